"""What a task's replays show: the evaluations that the other tasks saved."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import stdtrit

from sasckt.arrays import Array
from sasckt.backtest.measured_task import Table
from sasckt.backtest.replay import Replay


@dataclass(frozen=True)
class Estimate:
    """A mean with its 95% interval, which is NaN if there was only one value."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Array, limit: float) -> Self:
        """By Student's t, for counts that lie between `-limit` and `limit`."""
        mean, count = float(values.mean()), len(values)
        if count < 2:
            return cls(mean, math.nan, math.nan)
        # A few whole numbers may agree by chance, which must not look like certainty.
        deviation = max(float(values.std(ddof=1)), 0.5) if values.any() else 0.0
        margin = float(stdtrit(count - 1, 0.975)) * deviation / math.sqrt(count)
        return cls(mean, max(mean - margin, -limit), min(mean + margin, limit))


def evaluations_to_same_result(
    cold: Array, warm: Array, good_enough: float = -math.inf
) -> tuple[float, int, int]:
    """The best loss that both runs reached, and how many evaluations each needed for it.

    The rule treats both alike, so a useless past saves nothing on average. A run that found
    nothing feasible is counted at its whole budget, against the other's first feasible design.
    """
    loss = min(max(cold[-1], warm[-1], good_enough), np.finfo(float).max)
    cold_count, warm_count = (min(int((run > loss).sum()) + 1, len(run)) for run in (cold, warm))
    return max(cold[-1], warm[-1]), cold_count, warm_count


@dataclass(frozen=True, eq=False)
class Comparison:
    """One task's replays, in the order of their seeds."""

    table: Table
    replays: Sequence[Replay]

    @property
    def evaluations_cold(self) -> float:
        return float(self._races[:, 1].mean())

    @property
    def evaluations_warm(self) -> float:
        return float(self._races[:, 2].mean())

    @cached_property
    def saved(self) -> Estimate:
        return Estimate.of(self._races[:, 1] - self._races[:, 2], len(self.replays[0].cold) - 1)

    @property
    def result(self) -> float:
        """The result that both runs reached, in the median replay."""
        return self._median_result(self._races[:, 0])

    @property
    def best_cold(self) -> float:
        return self._median_result([replay.cold[-1] for replay in self.replays])

    @property
    def best_warm(self) -> float:
        return self._median_result([replay.warm[-1] for replay in self.replays])

    @cached_property
    def regrets(self) -> Array:
        """(replays, 2, budget), without the past and then with it."""
        return self.table.regrets(np.array([[r.cold, r.warm] for r in self.replays]))

    @cached_property
    def _races(self) -> Array:
        level = self.table.good_enough
        return np.array([evaluations_to_same_result(r.cold, r.warm, level) for r in self.replays])

    def _median_result(self, losses: Sequence[float] | Array) -> float:
        """The better of the two middle ones, so that it is a result that a run really had."""
        return self.table.result(float(np.sort(losses)[(len(losses) - 1) // 2]))
