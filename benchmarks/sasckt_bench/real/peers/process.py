"""RGPE's Gaussian process. It is not the platform's, so that the peer does not change with it."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from sasckt.arrays import Array, squared_distances
from sasckt_bench.real.families import Family

_LOG_LENGTHS, _LOG_VARIANCE, _LOG_NOISE = (-4.0, 5.0), (-4.0, 3.0), (-12.0, 1.0)


class Process:
    """A Matérn 5/2 process of standardized values, with a length for each parameter.

    `theta` (d + 2,) holds the logarithms of the lengths, the variance and the noise's variance.
    Two different choices are a distance of 1 apart.
    """

    def __init__(self, family: Family, codes: Array, y: Array, theta: Array) -> None:
        self._family, self.theta, self._y = family, theta, y
        widths = [len(column.choices) or 1 for column in family.columns]
        stretch = np.array([0.5**0.5 if column.choices else 1.0 for column in family.columns])
        self._scales = (stretch / np.exp(theta[:-2])).repeat(widths)
        self._x = family.one_hot(codes) * self._scales
        self._inverse = np.linalg.inv(self._cross(codes) + np.exp(theta[-1]) * np.eye(len(y)))
        self._weights = self._inverse @ y

    def mean(self, codes: Array) -> Array:
        return self._cross(codes) @ self._weights

    def predict(self, codes: Array) -> tuple[Array, Array]:
        """The mean and the deviation, without the noise."""
        cross = self._cross(codes)
        variance = np.exp(self.theta[-2]) - ((cross @ self._inverse) * cross).sum(axis=1)
        return cross @ self._weights, np.sqrt(np.maximum(variance, 1e-12))

    def left_out_means(self) -> Array:
        """Each value as predicted from the others."""
        return np.asarray(self._y - self._weights / np.diag(self._inverse))

    def _cross(self, codes: Array) -> Array:
        x = self._family.one_hot(codes) * self._scales
        r = np.sqrt(5 * squared_distances(x, self._x))
        return np.asarray(np.exp(self.theta[-2] - r) * (1 + r + r**2 / 3))


def fit_theta(family: Family, codes: Array, y: Array) -> Array:
    """The most probable `theta`, under BoTorch's log-normal priors for lengths and noise."""
    count, dim = codes.shape
    gaps = codes[:, None] - codes[None]
    unordered = np.array([bool(column.choices) for column in family.columns])
    squares = np.where(unordered, gaps != 0, gaps**2).reshape(-1, dim)
    spreads = np.array([3.0] * dim + [1.0, 1.0])  # Variances of the logarithms.
    # A log-normal density has its mode one variance below the mean of the logarithm.
    modes = np.array([2**0.5 + np.log(dim) / 2 - 3] * dim + [0.0, -4.0 - 1])

    def loss(theta: Array) -> tuple[float, Array]:
        rates, (variance, noise) = np.exp(-2 * theta[:-2]), np.exp(theta[-2:])
        r = np.sqrt(5 * squares @ rates).reshape(count, count)
        decay = variance * np.exp(-r)
        kernel = decay * (1 + r + r**2 / 3)
        factor = cho_factor(kernel + noise * np.eye(count), check_finite=False)
        inverse = cho_solve(factor, np.eye(count), check_finite=False)
        weights = inverse @ y
        slope = (inverse - np.outer(weights, weights)) / 2
        by_lengths = 5 / 3 * ((slope * decay * (1 + r)).ravel() @ squares) * rates
        gradient = np.append(by_lengths, [(slope * kernel).sum(), noise * np.trace(slope)])
        misfit = y @ weights / 2 + np.log(np.diag(factor[0])).sum()
        pull = (theta - modes) / spreads
        return misfit + pull @ (theta - modes) / 2, gradient + pull

    bounds = [_LOG_LENGTHS] * dim + [_LOG_VARIANCE, _LOG_NOISE]
    found = minimize(loss, modes, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-4)
    return np.asarray(found.x)
