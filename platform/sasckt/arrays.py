"""Array types, and the array helpers that every layer needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Rng = np.random.Generator


def squared_distances(a: Array, b: Array) -> Array:
    """Squared Euclidean distances between the rows of a (m, d) and b (n, d), as (m, n)."""
    result: Array = a @ b.T
    result *= -2
    result += np.einsum("ij,ij->i", a, a)[:, None]
    result += np.einsum("ij,ij->i", b, b)
    np.maximum(result, 0, out=result)
    return result


def standardize(values: Array) -> tuple[Array, float, float]:
    """Values with mean 0 and deviation 1, then that mean and deviation (1 if all are equal)."""
    size = float(np.abs(values).max()) or 1.0  # Dividing first keeps squares of 1e200 finite.
    scaled = values / size
    mean = float(scaled.mean()) * size
    deviation = float(scaled.std()) * size if np.ptp(scaled) > 0 else 1.0
    return (values - mean) / deviation, mean, deviation


def bounded(values: Array) -> Array:
    """A copy that models can take. Solvers give the largest float as a penalty, which overflows."""
    return np.clip(values, -1e250, 1e250)


def thin_out(x: Array, least_squared_distance: float) -> Indices:
    """Each row of (n, d) that is not that near an earlier kept one."""
    far = squared_distances(x, x) >= least_squared_distance
    kept = np.ones(len(x), dtype=bool)
    for row in np.flatnonzero(far.sum(axis=1) < len(x) - 1).tolist():
        if kept[row]:
            kept[row + 1 :] &= far[row, row + 1 :]
    return np.flatnonzero(kept)


def best_and_spread(order: Indices, count: int, best: int) -> Indices:
    """At most `count` of the rows in `order`, sorted: its first `best`, and others evenly apart."""
    if len(order) > count:
        order = order[np.r_[:best, np.linspace(best, len(order) - 1, count - best).astype(int)]]
    return np.sort(order)
