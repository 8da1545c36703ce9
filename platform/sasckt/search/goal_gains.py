"""The expected gain on the best feasible value, or on the hypervolume of the feasible front.

k objectives, m points to score. Means and deviations are (k, m), in the models' warped units.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from sasckt.arrays import Array
from sasckt.search.acquisition import log_expected_improvement
from sasckt.search.goal_models import Warping
from sasckt.search.hypervolume import open_boxes

_TAIL = 6.0  # Below minus this standard score, gains fall by a power law, so that none underflows.
_BELOW = np.array([4, 2, 1, 0.5, 0.25, 0.1])  # Knots under the front, in warped units.
_BETWEEN = 8


class ValueGain:
    """Expected improvement on the value `best`, in warped units."""

    def __init__(self, warp: Warping, best: float) -> None:
        self._warp, self._best = warp, float(warp.forward(np.array([best]))[0])

    def log_expected(self, means: Array, deviations: Array) -> Array:
        return log_expected_improvement(means[0], deviations[0], self._best)

    def in_own_units(self, log_gain: float) -> float:
        after, now = self._warp.inverse(np.array([self._best - math.exp(log_gain), self._best]))
        return float(now - after)


class VolumeGain:
    """Expected improvement of the hypervolume, in the objectives' own units.

    The objectives are independent, so in each open box the expected volume is a product of
    expected lengths. A length is the integral of the chance that the objective lies below each
    value. That is exact for a warp that is straight between knots, which include all corners.
    """

    def __init__(self, warps: Sequence[Warping], front: Array, reference: Array) -> None:
        lower, upper = open_boxes(front, reference)
        self._axes = [_Axis(*parts) for parts in zip(warps, lower.T, upper.T, strict=True)]

    def log_expected(self, means: Array, deviations: Array) -> Array:
        volumes = self._axes[0].lengths(means[0], deviations[0])
        for axis, mean, deviation in zip(self._axes[1:], means[1:], deviations[1:], strict=True):
            volumes *= axis.lengths(mean, deviation)
        logs: Array = np.log(volumes.sum(axis=0) + 1e-300)
        return logs

    def in_own_units(self, log_gain: float) -> float:
        return math.prod(axis.unit for axis in self._axes) * math.exp(log_gain)


class _Axis:
    """One objective's part in b boxes, whose ends `lower` and `upper` (b,) are in its own units."""

    def __init__(self, warp: Warping, lower: Array, upper: Array) -> None:
        ends = np.unique(np.r_[lower[np.isfinite(lower)], upper])
        first, last = warp.forward(ends[[0, -1]])
        extra = warp.inverse(np.r_[first - _BELOW, np.linspace(first, last, _BETWEEN + 2)[1:-1]])
        values = np.union1d(ends, extra)
        self.unit = float(values[-1] - values[0]) or 1.0
        self._knots = warp.forward(values)[:, None]
        slopes = np.diff(values) / self.unit / np.maximum(np.diff(self._knots[:, 0]), 1e-300)
        self._slopes = np.r_[slopes[0] if len(slopes) else 1.0, slopes][:, None]
        # Index 0 stands for minus infinity.
        self._from, self._to = (np.searchsorted(values, v, side="right") for v in (lower, upper))

    def lengths(self, mean: Array, deviation: Array) -> Array:
        """(b, m) how much of each box's side is expected to lie above the result."""
        shortfall = np.zeros((len(self._knots) + 1, len(mean)))
        shortfall[1:] = deviation * _expected_shortfall((self._knots - mean) / deviation)
        steps = np.maximum(shortfall[1:] - shortfall[:-1], 0) * self._slopes
        np.cumsum(steps, axis=0, out=shortfall[1:])
        lengths: Array = shortfall[self._to] - shortfall[self._from]
        return lengths


def _expected_shortfall(z: Array) -> Array:
    """By how much a standard normal is expected to fall short of z: φ(z) + z·Φ(z)."""
    usual = np.maximum(z, -_TAIL)
    density = np.exp(-0.5 * np.minimum(usual, 10) ** 2) / math.sqrt(2 * math.pi)
    decay = (_TAIL / np.maximum(-z, _TAIL)) ** 2
    shortfall: Array = (density + usual * ndtr(usual)) * decay * decay
    return shortfall
