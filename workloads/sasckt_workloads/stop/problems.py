"""The twelve sequential transfer optimization problems (Xue et al., arXiv 2304.08503)."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sasckt.arrays import Array
from sasckt.checks import whole_number
from sasckt.problem.space import Params, Space
from sasckt_workloads.stop.families import FAMILIES

MAX_SOURCES = 100_000

# The sources' similarities, from u evenly spaced over [0, 1]: high, mixed and low.
SIMILARITIES: dict[str, Callable[[Array], Array]] = {
    "h1": np.ones_like,
    "h2": lambda u: (1 + np.sqrt(u)) / 2,
    "m1": lambda u: u,
    "m2": np.sqrt,
    "m3": lambda u: 1 - np.sqrt(1 - u),
    "m4": lambda u: np.where(u <= 0.5, np.sqrt(u / 2), 1 - np.sqrt((1 - u) / 2)),
    "l1": np.zeros_like,
    "l2": lambda u: (1 - np.sqrt(1 - u)) / 2,
}


@dataclass(frozen=True, eq=False)
class StopTask:
    """An objective to minimize. Every task's space is the unit box, where the tasks meet.

    A noisy family's noise depends on `seed` and the point alone, so a resumed run repeats it.
    """

    family: str
    optimum: Array
    seed: int = 0

    @cached_property
    def space(self) -> Space:
        return Space({f"x{j + 1}": (0.0, 1.0) for j in range(len(self.optimum))})

    def __call__(self, params: Params) -> float:
        return self.value(np.array([params[name] for name in self.space], dtype=float))

    def value(self, point: Array) -> float:
        family = FAMILIES[self.family]
        value = family.value(2 * family.bound * (point - self.optimum))
        if family.noisy:
            digest = hashlib.sha256(str(self.seed).encode() + point.tobytes()).digest()
            value += int.from_bytes(digest[:6]) / 2**48
        return value


@dataclass(frozen=True)
class Problem:
    """A target task and its sources. The optima are drawn once, from the problem's number."""

    number: int
    family: str
    same_family: bool
    similarity: str
    dim: int

    def target(self, seed: int = 0) -> StopTask:
        """The task to solve. `seed` changes its noise, and nothing else."""
        optimum = np.random.default_rng([self.number, 0]).random(self.dim)
        optimum[optimum.argmin()] = 0.0
        return StopTask(self.family, optimum, seed)

    def sources(self, count: int = 50) -> list[StopTask]:
        """The past tasks, from the least similar to the most."""
        whole_number("sources", count, 1, MAX_SOURCES)
        target = self.target().optimum
        others = [name for name in FAMILIES if name != self.family]
        rng = np.random.default_rng([self.number, 1])
        tasks = []
        for seed, similarity in enumerate(
            SIMILARITIES[self.similarity](np.linspace(1, 0, count)[::-1])
        ):
            away = rng.random(self.dim) - target
            optimum = np.clip(target + (1 - similarity) * away / np.abs(away).max(), 0, 1)
            family = self.family if self.same_family else others[rng.integers(len(others))]
            tasks.append(StopTask(family, optimum, seed))
        return tasks


PROBLEMS = (
    Problem(1, "sphere", True, "h1", 50),
    Problem(2, "ellipsoid", False, "h2", 25),
    Problem(3, "schwefel", True, "h2", 30),
    Problem(4, "quartic", False, "h1", 50),
    Problem(5, "ackley", True, "m1", 25),
    Problem(6, "rastrigin", False, "m2", 50),
    Problem(7, "griewank", True, "m3", 25),
    Problem(8, "levy", False, "m4", 30),
    Problem(9, "sphere", True, "l1", 25),
    Problem(10, "rastrigin", False, "l2", 30),
    Problem(11, "ackley", True, "l2", 50),
    Problem(12, "ellipsoid", False, "l1", 50),
)


def problem(number: int) -> Problem:
    """STOP 1 to 12."""
    return PROBLEMS[whole_number("problem", number, 1, len(PROBLEMS)) - 1]
