"""Where a run stands: its best design and its front, with each design judged by its mean."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sasckt.arrays import Array
from sasckt.problem.goal import Goal, Limit
from sasckt.problem.parameters import label
from sasckt.problem.trial import Trial, in_finishing_order


@dataclass(frozen=True, eq=False)
class Design:
    """A design with its complete trials. `outcomes` (m,) is their mean, as `Goal` lays it out."""

    goal: Goal
    trials: tuple[Trial, ...]
    outcomes: Array

    @property
    def params(self) -> dict[str, Any]:
        return dict(self.trials[0].params)

    @property
    def number(self) -> int:
        """That of its first trial to finish."""
        return self.trials[0].number

    @property
    def count(self) -> int:
        return len(self.trials)

    @property
    def value(self) -> float:
        """The mean of the first objective, in the user's sign."""
        return float(self.outcomes[0] * self.goal.signs[0])

    @property
    def metrics(self) -> dict[str, float]:
        """The mean of each of the goal's metrics, in the user's sign."""
        return dict(zip(self.goal.metrics, (self.outcomes * self.goal.signs).tolist(), strict=True))

    @property
    def broken(self) -> list[Limit]:
        return self.goal.broken(self.outcomes)


class Standing:
    """It takes finished trials one by one, so it also serves a progress line and a curve.

    `front` holds the feasible designs that no other beats in every objective, best first in the
    first objective. `without_gain` counts the trials since the last one that joined it.
    """

    def __init__(self, goal: Goal, trials: Iterable[Trial] = ()) -> None:
        self.goal = goal
        self.front: list[Design] = []
        self.without_gain = 0
        self._designs: dict[frozenset[tuple[str, str]], Design] = {}
        for trial in in_finishing_order(list(trials)):
            self.add(trial)

    @property
    def designs(self) -> list[Design]:
        """Every design that has a result, in the order of their first results."""
        return list(self._designs.values())

    @property
    def best(self) -> Design | None:
        """The best feasible design; with several objectives, by the first of them."""
        return self.front[0] if self.front else None

    @property
    def nearest_miss(self) -> Design | None:
        """While nothing is feasible, the design that comes closest."""
        if self.front or not (designs := self.designs):
            return None
        return designs[int(self.goal.violation(_outcomes(designs)).argmin())]

    @property
    def front_trials(self) -> list[int]:
        """The numbers of the trials of the front's designs."""
        return [trial.number for design in self.front for trial in design.trials]

    def add(self, trial: Trial) -> bool:
        """Count a finished trial, and say whether it is a gain: a design new to the front."""
        gain = trial.state == "complete" and self._add_result(trial)
        self.without_gain = 0 if gain or not self.front else self.without_gain + 1
        return gain

    def _add_result(self, trial: Trial) -> bool:
        key = frozenset((name, label(value)) for name, value in trial.params.items())
        earlier, before = self._designs.get(key), self.front
        trials = (trial,) if earlier is None else (*earlier.trials, trial)
        design = self._designs[key] = Design(self.goal, trials, mean_of(self.goal.outcomes(trials)))
        if earlier is not None and earlier in before:
            self.front = self._undominated(self.designs)  # Its fall may let others back in.
            return False
        if len(self.goal.objectives) == 1 and before and design.outcomes[0] > before[0].outcomes[0]:
            return False  # The usual case, which needs no sorting.
        self.front = self._undominated([*before, design])
        count = len(self.goal.objectives)
        ties = any((other.outcomes[:count] == design.outcomes[:count]).all() for other in before)
        return design in self.front and not ties

    def _undominated(self, designs: Sequence[Design]) -> list[Design]:
        outcomes = _outcomes(designs)
        rows = np.flatnonzero(self.goal.undominated(outcomes))
        order = np.lexsort(outcomes[rows, : len(self.goal.objectives)].T[::-1])
        return [designs[row] for row in rows[order]]


def mean_of(repeats: Array) -> Array:
    """The mean of the rows of (n, m). It is exact where they agree, and never overflows."""
    mean: Array = (repeats / len(repeats)).sum(axis=0)
    return np.where((repeats == repeats[0]).all(axis=0), repeats[0], mean)


def _outcomes(designs: Sequence[Design]) -> Array:
    return np.array([design.outcomes for design in designs])
