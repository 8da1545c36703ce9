"""A Gaussian process of the target whose prior is given, for example by the sources.

The target is the prior's mean, plus a random mix of its basis functions, plus a smooth function of
its own, plus noise. n results, m points, b basis functions.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from sasckt.arrays import Array, squared_distances
from sasckt.surrogates.cholesky import factor
from sasckt.surrogates.kernels import matern

_LEAST_VARIANCE = 1e-12


class PriorAt(NamedTuple):
    """The prior at some points."""

    mean: Array  # (m,)
    basis: Array  # (m, b), whose weights are independent and of variance 1.
    inputs: Array  # (m, f) of the target's own function, in units of its length.


class InformedProcess:
    """`own` and `noise` are variances. `prior` maps features (m, f) to the prior there."""

    def __init__(
        self, prior: Callable[[Array], PriorAt], x: Array, own: float, noise: Array
    ) -> None:
        self._prior, self._own, self._noise = prior, own, noise
        self._known = prior(x)
        self._weights: Array = np.zeros(len(x))
        self._factorize()

    def fit(self, z: Array) -> Array:
        """Take in the results (n,), and return them with the noise taken out."""
        if len(z):
            self._weights = cho_solve((self._lower, True), z - self._known.mean, check_finite=False)
        return z - self._noise * self._weights

    def left_out(self) -> Array:
        """How far each result (n,) lies from its prediction by the others."""
        inverse = cho_solve((self._lower, True), np.eye(len(self._lower)), check_finite=False)
        residuals: Array = self._weights / inverse.diagonal()
        return residuals

    def believe(self, pending: Array) -> None:
        """Take the predictions at features (p, f) as results, so that a search looks elsewhere."""
        self._known = PriorAt(
            *map(np.concatenate, zip(self._known, self._prior(pending), strict=True))
        )
        self._weights = np.r_[self._weights, np.zeros(len(pending))]
        least = self._noise.min(initial=self._own / 10)
        self._noise = np.r_[self._noise, np.full(len(pending), least)]
        self._factorize()

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and the deviation (m,) of the noise-free function at features (m, f)."""
        prior = self._prior(x)
        mean, variance = prior.mean, np.vecdot(prior.basis, prior.basis) + self._own
        if len(self._weights):
            across = self._across(prior)
            whitened = solve_triangular(self._lower, across.T, lower=True, check_finite=False)
            mean, variance = mean + across @ self._weights, variance - (whitened**2).sum(axis=0)
        return mean, np.sqrt(np.maximum(variance, _LEAST_VARIANCE * self._own))

    def _across(self, prior: PriorAt) -> Array:
        own = matern(squared_distances(prior.inputs, self._known.inputs))
        covariance: Array = prior.basis @ self._known.basis.T + self._own * own
        return covariance

    def _factorize(self) -> None:
        among = self._across(self._known) + np.diag(self._noise)
        self._lower = factor(among, _LEAST_VARIANCE * self._own) if len(among) else among
