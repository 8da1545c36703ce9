"""A model of the target's ranks: a weighted mix of some sources, plus a Gaussian process.

It needs no gradients, so it serves choices, candidate lists and any source surrogate.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import ndtri
from scipy.stats import rankdata

from sasckt.arrays import Array, squared_distances
from sasckt.search.acquisition import log_expected_improvement
from sasckt.search.history import History
from sasckt.surrogates.kernels import matern
from sasckt.surrogates.mean import KernelMean
from sasckt.transfer.sources.source import Source

# Variances, where each source's predictions have a variance of 1 over the box.
_SCALE, _MIX, _OFFSET, _OWN, _NOISE = 0.09, 0.7, 4.0, 0.3, 0.3
_SHORTER = 0.4  # What the sources miss is rougher than what they model.
_MOST_POINTS = 150


def blend_scores(
    sources: Sequence[Source], shares: Array, history: History, points: Array
) -> Array:
    """The log expected improvement of points (m, d); before any result, minus their mean."""
    rows = np.argsort(history.y, kind="stable")[:_MOST_POINTS]
    n = len(rows)
    x = history.domain.features(np.vstack([history.x[rows], history.pending, points]))
    known = len(x) - len(points)
    each = np.column_stack(
        [(s.mean.predict(x) - s.regret_scale.middle) / s.regret_scale.spread for s in sources]
    )
    mean = each @ shares
    basis = np.column_stack(
        [math.sqrt(_SCALE) * mean, (each - mean[:, None]) * np.sqrt(_MIX * shares)]
    )
    if known == 0:
        return -mean
    scaled = (
        x * np.array([_inverse_lengths(s, x.shape[1]) for s in sources]).T.dot(shares) / _SHORTER
    )
    covariance = basis @ basis[:known].T + _OWN * matern(squared_distances(scaled, scaled[:known]))
    covariance += _OFFSET
    among = covariance[:known] + _NOISE * np.eye(known)
    best = mean[:known].min()
    if n:
        # Normal scores of the ranks, stretched to the spread that the prior expects here.
        z = ndtri(rankdata(history.y[rows]) / (n + 1))
        expected = mean[:n].var() + among[:n, :n].trace() / n - among[:n, :n].mean()
        z *= math.sqrt(max(expected, 0)) / (z.std() or 1)
        mean -= mean[:n].mean()
        mean += covariance[:, :n] @ cho_solve(cho_factor(among[:n, :n]), z - mean[:n])
        best = mean[:known].min()
    explained = (covariance[known:] * cho_solve(cho_factor(among), covariance[known:].T).T).sum(
        axis=1
    )
    variance = (basis[known:] ** 2).sum(axis=1) + _OWN + _OFFSET - explained
    return log_expected_improvement(mean[known:], np.sqrt(np.maximum(variance, 1e-12)), best)


def _inverse_lengths(source: Source, size: int) -> Array:
    """The source's own, and 1 for features that it lacks."""
    scale = source.mean.scale if isinstance(source.mean, KernelMean) else np.ones(size)
    return np.where(scale > 0, scale, 1.0)
