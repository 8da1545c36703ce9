"""Cheap, made-up tasks of any size, and the sizes that the scale benchmark uses."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sasckt.arrays import Array, Rng
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.knowledge.task_store import file_name
from sasckt.problem.space import Space
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.storage.task import Task


@dataclass(frozen=True)
class Size:
    dim: int = 50
    rows: int = 500  # Of each source, and of the target.
    counts: tuple[int, int, int] = (50, 500, 5000)  # Of sources. Most sections use the second.
    repeats: int = 15
    workers: int = 16
    waves: int = 20  # Evaluations for each of those workers.
    seeds: int = 5
    budget: int = 96


FULL = Size()
QUICK = Size(dim=4, rows=30, counts=(2, 4, 8), repeats=3, workers=2, waves=3, seeds=1, budget=18)


class RandomSearch:
    """A backbone that costs nothing, which leaves the platform's own time."""

    def propose(self, history: History, rng: Rng) -> Proposal:
        return Proposal(rng.random(history.domain.dim))


def unit_space(dim: int) -> Space:
    return Space({f"x{j}": (0.0, 1.0) for j in range(dim)})


def past_run(seed: int, size: Size, rows: int | None = None) -> tuple[Array, Array]:
    """Points (n, d) that close in on the optimum of a rippled bowl, and their values (n,)."""
    rng, rows = np.random.default_rng(seed), rows or size.rows
    optimum = rng.uniform(0.3, 0.7, size.dim)
    reach = np.geomspace(0.4, 0.05, rows)[:, None]
    x = np.clip(optimum + reach * rng.normal(size=(rows, size.dim)), 0, 1)
    z = x - optimum
    return x, (z**2 + 0.01 * (1 - np.cos(20 * z))).sum(axis=1)


def knowledge_base(scratch: Path, count: int, size: Size) -> KnowledgeBase:
    """The tasks 1 to `count`. Seed 0 is left for the target."""
    kb, space = KnowledgeBase(scratch / f"kb-{count}"), unit_space(size.dim)
    for seed in range(len(kb) + 1, count + 1):
        x, y = past_run(seed, size)
        params = dict(zip(space, x.T.tolist(), strict=True))
        task = Task(f"past-{seed}", space, "minimize", params, y)
        path = scratch / f"kb-{count}" / file_name(task.name)
        if seed == 1:
            kb._put(task)
        else:
            path.write_bytes(task.to_bytes())  # Thousands of synced writes would take minutes.
    return kb


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_ms(work: Callable[[], object], repeats: int) -> float:
    return 1000 * float(np.median([timed(work) for _ in range(repeats)]))
