"""A goal's limits in the units of its models, and the chance of meeting them.

m metrics, s limits, n points. A limit with two ends counts as two.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr

from sasckt.arrays import Array, bounded
from sasckt.search.goal_models import Warping
from sasckt.search.history import History

_REMOTE = 1e6  # In warped units; a limit further off is as sure to be met, or missed.


class Limits:
    """An objective's upper limit is left out, since it ends the region in which a gain counts."""

    def __init__(self, history: History, warps: Sequence[Warping]) -> None:
        goal, k = history.goal, len(history.goal.objectives)
        ends = [(j, -1.0, low) for j, low in enumerate(goal.lower) if np.isfinite(low)]
        ends += [
            (j, 1.0, high) for j, high in enumerate(goal.upper) if np.isfinite(high) and j >= k
        ]
        ends.sort()
        self.metrics = np.array([j for j, _, _ in ends], dtype=int)  # (s,)
        self._sides = np.array([side for _, side, _ in ends]).reshape(-1, 1)
        bounds = [_bound(warps[j], history.outcomes[:, j], side, end) for j, side, end in ends]
        self._bounds = np.clip(bounds, -_REMOTE, _REMOTE).reshape(-1, 1)
        self._bands = np.flatnonzero(np.diff(self.metrics) == 0)

    def slack(self, means: Array) -> Array:
        """How far (s, n) the means (m, n) are inside each limit."""
        slack: Array = self._sides * (self._bounds - means[self.metrics])
        return slack

    def log_chance(self, safety: Array) -> Array:
        """That all are met (n,), from each slack in its deviations (s, n)."""
        logs = log_ndtr(safety)
        for low in self._bands.tolist():
            near, far = np.sort(safety[low : low + 2], axis=0)
            inside = log_ndtr(near)
            logs[low] = inside + np.log(-np.expm1(np.minimum(log_ndtr(-far) - inside, -1e-12)))
            logs[low + 1] = 0
        total: Array = logs.sum(axis=0)
        return total


def _bound(warp: Warping, values: Array, side: float, end: float) -> float:
    """A flag, a count or a clipped violation lies exactly on its limit, where a model would give
    it even odds. So such a limit is moved halfway to the nearest value that breaks it.
    """
    with np.errstate(over="ignore"):
        bound = float(warp.forward(bounded(np.array([end])))[0])
    if not (values == end).any():
        return bound
    gaps = side * (warp.forward(bounded(values[side * values > side * end])) - bound)
    return bound + side * float(gaps.min(initial=4.0)) / 2
