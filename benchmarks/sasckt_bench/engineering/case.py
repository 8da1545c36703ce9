"""A target task with its sources, and the record of one optimizer's run on it."""

import time
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from sasckt.arrays import Array, squared_distances
from sasckt.problem.space import Params
from sasckt_bench.engineering.instance import (
    Instance,
    engineering_instance,
    features,
    scrambled,
    stream,
)
from sasckt_bench.engineering.measured import TABLES, measured_instance, reassigned, task_count
from sasckt_bench.engineering.past import PastRun, past_run
from sasckt_bench.engineering.truth import Truth, solve

SOURCES = 10
RELATIVES = {"cold": 0, "related": 4, "strangers": 0}


@dataclass(frozen=True)
class Case:
    """The seed chooses the target. Of a table, each split has its own half of the tasks."""

    split: str
    problem: str
    seed: int
    data: str = ""

    @property
    def target(self) -> Instance:
        return self._task(-1)

    @property
    def truth(self) -> Truth:
        return _truth(self)

    def sources(self, scenario: str) -> list[PastRun]:
        """In random order. A table with fewer than five tasks has fewer relatives."""
        if scenario == "cold":
            return []
        relatives = RELATIVES[scenario]
        if self.problem in TABLES:
            relatives = min(relatives, task_count(self.data, self.problem) - 1)
        order = stream(self.problem, self.seed, "order").permutation(SOURCES).tolist()
        return [_source(self, number, number < relatives) for number in order]

    def _task(self, number: int) -> Instance:
        """One of the family's other tasks; number -1 is the target."""
        if self.problem not in TABLES:
            return engineering_instance(self.problem, (self.seed, number))
        tasks = list(range(task_count(self.data, self.problem)))
        targets = tasks[int(self.split == "tuning") :: 2]
        task = targets[self.seed % len(targets)]
        if number >= 0:
            others = stream(self.problem, self.seed).permutation([t for t in tasks if t != task])
            task = int(others[number % len(others)])
        return measured_instance(self.data, self.problem, task, (self.seed, number))


@cache
def _truth(case: Case) -> Truth:
    return solve(case.target)


@cache
def _source(case: Case, number: int, related: bool) -> PastRun:
    task, rng = case._task(number), stream(case.problem, case.seed, number, "run")
    if not related:
        task = scrambled(task, rng) if task.rows is None else reassigned(task, rng)
    return past_run(task, rng)


class Recorder:
    """The objective as every optimizer gets it. It counts the calls, and times the gaps."""

    def __init__(self, target: Instance) -> None:
        self._target, self._untried = target, target.rows
        self._outcomes: list[Array] = []
        self._seconds: list[float] = []
        self._clock = time.process_time()

    def __len__(self) -> int:
        return len(self._outcomes)

    def evaluate(self, design: Params) -> tuple[Params, Array]:
        """The design that was evaluated, and its outcomes. In a table, the nearest untried row."""
        self._seconds.append(time.process_time() - self._clock)
        space = self._target.space
        point = space.encode([design])
        if self._untried is not None:
            gaps = squared_distances(features(space, point), features(space, self._untried))[0]
            point = self._untried[[gaps.argmin()]]
            self._untried = np.delete(self._untried, gaps.argmin(), axis=0)
            design = design if gaps.min() < 1e-12 else space.decode(point[0])
        self._outcomes.append(self._target.measure(point)[0])
        self._clock = time.process_time()
        return design, self._outcomes[-1]

    def table(self, truth: Truth) -> pd.DataFrame:
        """A row for each evaluation: the regret so far, and the CPU seconds to choose it."""
        regrets = truth.regrets(np.array(self._outcomes))
        counts = np.arange(1, len(self) + 1)
        return pd.DataFrame({"evaluations": counts, "regret": regrets, "cpu": self._seconds})
