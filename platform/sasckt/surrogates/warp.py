"""A monotone map of objective values to a scale on which they are easier to model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sasckt.arrays import Array, standardize

_PENALTY = 300  # A value this many times further from the best than the next is a penalty.


@dataclass(frozen=True)
class Warp:
    """z = (log(1 + (y − low)/knee) − mean)/deviation. An infinite knee leaves out the log.

    Below `low` the curve continues as a straight line, so every value has an image.
    """

    low: float
    knee: float
    mean: float
    deviation: float

    @classmethod
    def fit(cls, values: Array, knee: float = math.inf) -> "Warp":
        """The warp that gives `values` mean 0 and deviation 1."""
        low = float(values.min())
        _, mean, deviation = standardize(cls(low, knee, 0.0, 1.0).forward(values))
        return cls(low, knee, mean, deviation)

    def forward(self, values: Array) -> Array:
        bent = values - self.low
        if math.isfinite(self.knee):
            ratio = bent / self.knee
            bent = np.log1p(np.maximum(ratio, 0)) + np.minimum(ratio, 0)
        return (bent - self.mean) / self.deviation

    def slope(self, values: Array) -> Array:
        """The derivative of `forward`, which turns a standard error into warped units."""
        if not math.isfinite(self.knee):
            return np.full(len(values), 1 / self.deviation)
        return 1 / (self.knee + np.maximum(values - self.low, 0)) / self.deviation

    def inverse(self, warped: Array) -> Array:
        return unwarp(warped, self.low, self.knee, self.mean, self.deviation)


def unwarp(warped: Array, low: Any, knee: Any, mean: Any, deviation: Any) -> Array:
    """The inverse of a warp, or of many at once if its fields are given as arrays."""
    bent = warped * deviation + mean
    unbent = np.expm1(np.clip(bent, 0, 300)) + np.minimum(bent, 0)
    curved = np.isfinite(knee)
    values: Array = low + np.where(curved, np.where(curved, knee, 0) * unbent, bent)
    return values


def taming_warp(values: Array) -> Warp:
    """A plain rescaling, or a log where a few huge values would flatten all the others."""
    gaps = values - values.min()
    typical = float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0
    wild = gaps.max() > 1e4 * typical or gaps.max() > 100 * max(np.quantile(gaps, 0.9), typical)
    return Warp.fit(values, typical if wild else math.inf)


def cap_penalties(x: Array, values: Array) -> Array:
    """Bring values that stand far above all others, such as a penalty of 1e9, down to them.

    A jump above a tight cluster of points is a search that has converged, and is left alone.
    """
    gaps = values - values.min()
    steps = np.unique(gaps)[3:]
    for jump in np.flatnonzero(steps[1:] > _PENALTY * steps[:-1]):
        ordinary = gaps <= steps[jump]
        if x[ordinary].var(axis=0).sum() > 0.05 * x.var(axis=0).sum():
            excess = np.log(np.maximum(gaps / steps[jump], 1))
            return np.where(
                ordinary, values, values.min() + steps[jump] * (1 + excess / excess.max() / 2)
            )
    return values
