"""The evidence for a Gaussian process with a Matérn 5/2 part, and its most probable settings."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from sasckt.arrays import Array, squared_distances
from sasckt.surrogates.cholesky import factor

_WIDEST = 4.0  # How many prior deviations a hyperparameter may move.


class Misfit(NamedTuple):
    """Minus the log evidence, and its derivatives by the logs of what it depends on."""

    cost: float
    by_variance: Array  # (n, n), by each entry of the Matérn part's variance.
    by_noise: float
    by_length: Array  # (f,)


def misfit(inputs: Array, z: Array, variance: Array | float, rest: Array, noise: float) -> Misfit:
    """For values z (n,) with the covariance `variance`·Matérn + `rest` (n, n) + `noise`·I.

    `inputs` (n, f) are in units of their lengths.
    """
    squared = 5 * squared_distances(inputs, inputs)
    root = np.sqrt(squared)
    decay = variance * np.exp(-np.minimum(root, 60))
    slope = (1 + root) * decay
    kernel = slope + squared * decay / 3
    lower = factor(kernel + rest, noise)
    whiten = lapack.dtrtri(lower, lower=1)[0]
    inverse = whiten.T @ whiten
    weights = inverse @ z
    by_entry = (inverse - np.outer(weights, weights)) / 2
    slope *= by_entry
    by_length = slope.sum(axis=1) @ inputs**2 - (slope @ inputs * inputs).sum(axis=0)
    cost = weights @ z / 2 + np.log(lower.diagonal()).sum()
    return Misfit(float(cost), by_entry * kernel, noise * by_entry.trace(), by_length * 10 / 3)


def most_probable(cost: Callable[[Array], tuple[float, Array]], size: int, steps: int) -> Array:
    """The mode (size,) under a standard normal prior, for minus a log evidence and its gradient."""

    def with_prior(theta: Array) -> tuple[float, Array]:
        value, gradient = cost(theta)
        return value + float(theta @ theta) / 2, gradient + theta

    options = {"maxiter": steps, "maxfun": steps + 4, "ftol": 1e-3}
    bounds = [(-_WIDEST, _WIDEST)] * size
    found = minimize(
        with_prior, np.zeros(size), jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return np.asarray(found.x)
