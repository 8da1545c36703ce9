"""The four adapters that the paper compares with SDA. `docs/paper.md` defines them.

Each learns a map from one task's points to another's. Both come as (m, d), best first.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh, lstsq, orth

from sasckt.arrays import Array

Map = Callable[[Array], Array]

_RIDGE = 1e-6
_TCA_TRADEOFF = 0.5  # μ, the weight of the components' norm.


def autoencoder(start: Array, end: Array) -> Map:
    """The linear map with a bias that best rebuilds each point from the one of the same rank."""
    before, after = start.mean(axis=0), end.mean(axis=0)
    matrix = lstsq(start - before, end - after, cond=_RIDGE)[0]
    return lambda points: after + (points - before) @ matrix


def affine(start: Array, end: Array) -> Map:
    """Match the mean and deviation of the better halves, coordinate by coordinate."""
    start, end = _better_half(start), _better_half(end)
    stretch = (end.std(axis=0) + _RIDGE) / (start.std(axis=0) + _RIDGE)
    return lambda points: end.mean(axis=0) + (points - start.mean(axis=0)) * stretch


def subspace(start: Array, end: Array) -> Map:
    """Project on the principal subspace of one better half, and from there on the other's."""
    start, end = _better_half(start), _better_half(end)
    ours, theirs = _principal_axes(start), _principal_axes(end)
    alignment = ours @ theirs.T
    return lambda points: (
        end.mean(axis=0) + (points - start.mean(axis=0)) @ ours.T @ alignment @ theirs
    )


def transfer_components(start: Array, end: Array) -> Map:
    """TCA with a linear kernel: the directions with much variance, in which the means agree.

    A point goes to the one with the same components that is nearest to the other task's mean.
    """
    start, end = _better_half(start), _better_half(end)
    pooled, middle = np.vstack([start, end]), end.mean(axis=0)
    pooled -= pooled.mean(axis=0)
    gap = start.mean(axis=0) - middle
    discrepancy = len(pooled) * np.outer(gap, gap) + _TCA_TRADEOFF * np.eye(len(gap))
    axes = orth(eigh(pooled.T @ pooled, discrepancy)[1][:, -_rank(pooled) :])
    return lambda points: middle + (points - middle) @ axes @ axes.T


def _better_half(points: Array) -> Array:
    return points[: max(2, len(points) // 2)]


def _rank(points: Array) -> int:
    """How many directions a subspace keeps: half of them, if the points span as many."""
    return max(1, min(points.shape[1] // 2, len(points) - 1))


def _principal_axes(points: Array) -> Array:
    axes: Array = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2]
    return axes[: _rank(points)]


ADAPTERS: dict[str, Callable[[Array, Array], Map]] = {
    "tca": transfer_components,
    "autoencoder": autoencoder,
    "affine": affine,
    "subspace": subspace,
}
