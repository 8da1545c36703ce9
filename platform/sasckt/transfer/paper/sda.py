"""Surrogate-based domain adaptation: the shift θ that maximizes (1 − ‖θ‖∞)·SSRC at X − θ.

A rank statistic is flat almost everywhere. So shifts of several sizes climb a smooth stand-in:
the plain correlation of the linearized source with the target's ranks. The true score decides.
"""

from collections.abc import Callable

import numpy as np
from scipy.stats import rankdata

from sasckt.arrays import Array
from sasckt.transfer.sources.ranks import rank_correlation

_SIZES = np.array([0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.45, 0.6])[:, None]
_COMPETITIONS = 3
_CLIMBS = 30
_PROBE = 0.03  # Wide enough for a forest's steps to show as a slope.


def shift_penalty(shift: Array) -> float:
    """The paper's α."""
    return 1 - float(np.abs(shift).max())


def best_shift(predict: Callable[[Array], Array], x: Array, y: Array) -> Array:
    """θ (d,) for the target's points (n, d) and values (n,). It never scores below θ = 0."""
    ranks = rankdata(y) - (len(y) + 1) / 2
    best, predictions = np.zeros(x.shape[1]), predict(x)
    highest = max(float(rank_correlation(predictions[None], y)[0]), 0.0)
    for _ in range(_COMPETITIONS):
        probes = [predict(x - best - _PROBE * axis) for axis in np.eye(len(best))]
        slopes = (np.array(probes) - predictions) / _PROBE  # (d, n)
        shifts = _climb(predictions - best @ slopes, slopes, ranks, best)
        shifted = np.array([predict(x - shift) for shift in shifts])
        scores = rank_correlation(shifted, y) * [shift_penalty(shift) for shift in shifts]
        if scores[leader := scores.argmax()] <= highest:
            break
        best, predictions, highest = shifts[leader], shifted[leader], scores[leader]
    return best


def _climb(level: Array, slopes: Array, ranks: Array, start: Array) -> Array:
    """For each size, a shift within it at which level + θ·slopes correlates well with the ranks."""
    level, slopes = level - level.mean(), slopes - slopes.mean(axis=1, keepdims=True)
    shifts: Array = np.clip(start, -_SIZES, _SIZES)
    for stride in np.geomspace(0.7, 0.03, _CLIMBS):
        values = level + shifts @ slopes
        fit = (values @ ranks) / (np.vecdot(values, values) + 1e-300)
        uphill = (ranks - fit[:, None] * values) @ slopes.T
        uphill[(np.abs(shifts) == _SIZES) & (uphill * shifts > 0)] = 0
        uphill /= np.abs(uphill).max(axis=1, keepdims=True) + 1e-300
        shifts = np.clip(shifts + stride * _SIZES * uphill, -_SIZES, _SIZES)
    return shifts
