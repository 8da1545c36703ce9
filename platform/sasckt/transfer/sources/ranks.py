"""Spearman's rank correlation, from scratch or kept up to date point by point."""

import numpy as np
from scipy.stats import rankdata

from sasckt.arrays import Array


def rank_correlation(predictions: Array, values: Array) -> Array:
    """SSRC of each row of predictions (k, n) with values (n,). Ties share their average rank."""
    return _correlate(rankdata(predictions, axis=-1), values)


def _correlate(ranks: Array, values: Array) -> Array:
    """0 where either side is constant. Ranks are halves, so the sums are exact in any order."""
    count = len(values)
    middle = (count + 1) / 2
    target = rankdata(values) - middle
    squares = np.einsum("...n,...n->...", ranks, ranks) - count * middle**2
    scale = np.sqrt(squares * (target @ target))
    correlation: Array = np.divide(ranks @ target, scale, out=np.zeros_like(scale), where=scale > 0)
    return correlation


class RankTable:
    """k sources' predictions at the target's points, with their ranks. A new point costs O(k·n)."""

    def __init__(self, sources: int) -> None:
        self._count = 0
        self.lowest = np.full(sources, np.inf)
        self._values = np.empty((64, sources))
        self._doubled_ranks = np.empty((64, sources), dtype=np.int32)

    @property
    def predictions(self) -> Array:
        """(k, n)"""
        return self._values[: self._count].T

    def append(self, predictions: Array) -> None:
        count = self._count
        if count == len(self._values):
            self._values = np.vstack([self._values, self._values[: count // 2]])
            self._doubled_ranks = np.vstack(
                [self._doubled_ranks, self._doubled_ranks[: count // 2]]
            )
        earlier = self._values[:count]
        rise = (earlier > predictions).view(np.int8) + (earlier >= predictions).view(np.int8)
        self._doubled_ranks[:count] += rise
        self._doubled_ranks[count] = 2 * (count + 1) - rise.sum(axis=0, dtype=np.int32)
        self._values[count] = predictions
        self.lowest = np.minimum(self.lowest, predictions)
        self._count += 1

    def correlation(self, values: Array) -> Array:
        """SSRC (k,) with the target's values (n,)."""
        if self._count < 2:
            return np.zeros(len(self.lowest))
        return _correlate(
            np.multiply(self._doubled_ranks[: self._count].T, 0.5, dtype=float), values
        )
