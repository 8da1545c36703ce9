"""One optimization problem with its past tasks, and the record of one optimizer's run on it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sasckt.arrays import Array, squared_distances
from sasckt.problem.domain import Domain
from sasckt.problem.space import Params, Space
from sasckt.storage.task import Task


@dataclass(frozen=True, eq=False)
class Case:
    """`measure` gives a design's value to minimize, and its true regret as a share of the median
    design's. With `candidates`, only those designs exist.
    """

    space: Space
    measure: Callable[[Params], tuple[float, float]]
    sources: Callable[[], Sequence[Task]]
    candidates: Sequence[Params] | None = None


def make_task(name: str, space: Space, designs: Sequence[Params], values: Array) -> Task:
    params = {key: [design[key] for design in designs] for key in space}
    return Task(name, space, "minimize", params, values)


class Recorder:
    """The objective as every optimizer gets it. It counts each call."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._rows: list[dict[str, Any]] = []
        self._best = (np.inf, np.nan)
        self._domain = Domain(case.space)
        self._untried = list(case.candidates or ())
        self._features = self._domain.features(case.space.encode(self._untried))
        self._clock = time.process_time()

    def __len__(self) -> int:
        return len(self._rows)

    def evaluate(self, design: Params) -> tuple[Params, float]:
        """The design that was evaluated and its value. In a table, the nearest untried row."""
        thinking = time.process_time() - self._clock
        if self._case.candidates is not None:
            wanted = self._domain.features(self._case.space.encode([design]))
            nearest = int(squared_distances(wanted, self._features).argmin())
            design = self._untried.pop(nearest)
            self._features = np.delete(self._features, nearest, axis=0)
        value, regret = self._case.measure(design)
        # The user keeps the design that looked best, so noise can make the regret rise.
        self._best = min(self._best, (value, regret))
        self._rows.append({"evaluations": len(self) + 1, "regret": self._best[1], "cpu": thinking})
        self._clock = time.process_time()
        return design, value

    def table(self) -> pd.DataFrame:
        """A row for each evaluation. The first row's `cpu` seconds include the start-up."""
        return pd.DataFrame(self._rows)
