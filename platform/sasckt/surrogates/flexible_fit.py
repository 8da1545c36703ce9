"""Choosing the flexible Gaussian process's variances, lengths and warp by their posterior.

The optimizer's vector θ holds the logs of six variances (the four trend terms, Matérn, noise),
the log of a common length, the warp's bend, and each parameter's deviation from that length.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from sasckt.arrays import Array, Indices, squared_distances
from sasckt.surrogates.trend import BOWL, OFFSET, Frame

JITTER = 1e-13
MATERN, NOISE, _LENGTH, _BEND, _SPREADS = 4, 5, 6, 7, 8
_NONE = -20.0  # The log variance of a term that is left out.
_EVALUATIONS = 25
_VAGUE = 1e3  # A standard error of this many times the values' range says as little as any.


@dataclass(frozen=True)
class Prior:
    """Log-normal beliefs, in units of the standardized values and of the data's radius."""

    variances: tuple[float, ...] = (0.3, 0.2, 0.1, 0.1, 0.3, 1e-3)
    log_deviations: tuple[float, ...] = (3, 2, 3, 3, 3, 5)
    length: float = 0.7
    shortest: float = 0.02
    length_spread: float = 0.7  # Between parameters.


NOISY = Prior(variances=(0.3, 0.2, 0.1, 0.1, 0.3, 0.1), log_deviations=(3, 2, 3, 3, 3, 2))
# Very short lengths would pass for noise.
_EXACT = Prior(
    (0.3, 0.2, 0.1, 0.1, 0.3, 1e-7), (3, 2, 3, 3, 3, 0.5), shortest=0.3, length_spread=0.5
)


@dataclass(frozen=True)
class Hyper:
    variances: Array  # (6,)
    lengths: Array  # (f,)
    knee: float  # Of the warp.


def fit_hyper(
    frame: Frame, y: Array, owner: Indices, prior: Prior, errors: Array | None = None
) -> Hyper:
    """`owner` (f,) numbers the parameter of each feature; a choice's columns share a length.

    `errors` (n,) are the standard errors of `y`, as `known_errors` reads them. The fitted noise is
    then what they leave unexplained.
    """
    posterior = Posterior(frame, y, owner, prior, known_errors(errors))
    return posterior.hyper(posterior.mode())


def noise_evidence(frame: Frame, y: Array, owner: Indices) -> tuple[float, Hyper]:
    """The log of the odds for noisy against exact results, and the best fit with noise."""
    exact, noisy = (Posterior(frame, y, owner, prior) for prior in (_EXACT, NOISY))
    mode = noisy.mode(4)
    return float(exact.cost(exact.mode(4)) - noisy.cost(mode)), noisy.hyper(mode)


def known_errors(errors: Array | None) -> Array | None:
    """None if no error is known. Otherwise one that is not, NaN, is taken to be a typical one."""
    if errors is None or not (errors > 0).any():
        return None
    return np.where(np.isnan(errors), np.nanmedian(errors), errors)


class _Warped(NamedTuple):
    """Each `_slope` is a derivative by the warp's bend."""

    z: Array  # (n,)
    z_slope: Array
    jacobian: float  # Its log.
    jacobian_slope: float
    noise: Array | float = 0.0  # (n,) the variances that the told errors stand for.
    noise_slope: Array | float = 0.0


class Posterior:
    """Minus the log posterior of θ, including the Jacobian of the warp."""

    def __init__(
        self, frame: Frame, y: Array, owner: Indices, prior: Prior, errors: Array | None = None
    ) -> None:
        self._u, self._owner, self._prior = frame.data.u, owner, prior
        self._trend = frame.covariances().reshape(4, -1)
        self._bowl = BOWL * (frame.data.bowl - frame.data.bowl.mean())
        self._range = float(np.ptp(y)) or 1.0
        self._gaps = (y - y.min()) / self._range
        self._errors = (
            None if errors is None else np.minimum(errors, _VAGUE * self._range) / self._range
        )
        # The warp's knee stays above the median. A sharper one turns the best points into a
        # spike, and the search then creeps. The Jacobian would reward that, so it is floored too.
        positive = np.sort(self._gaps[self._gaps > 0])
        self._median = float(positive[len(positive) // 2]) if len(positive) else 1.0
        self._floored = np.maximum(self._gaps, self._median)
        spreads = int(owner.max()) + 1
        self._centre = np.r_[np.log([*prior.variances, prior.length]), 0, np.zeros(spreads)]
        self._precision = 1 / np.r_[prior.log_deviations, 1, np.inf, np.ones(spreads)] ** 2

    def start(self) -> Array:
        theta: Array = self._centre.copy()
        if self._prior is not _EXACT:
            theta[NOISE] = math.log(0.01)
        theta[_BEND] = max(0.0, math.log(0.3 / self._median))
        return theta

    def mode(self, effort: int = 1) -> Array:
        """The most probable θ, after `effort` times the usual number of steps."""
        general = self.start()
        # An exact quadratic is a sharp optimum, far from the general start. So try it directly.
        quadratic = general.copy()
        quadratic[: _BEND + 1] = [0, 0, 0, 0, _NONE, _NONE, general[_LENGTH], 0]
        bowl = quadratic.copy()
        bowl[2:MATERN] = _NONE
        start = min(general, quadratic, bowl, key=self.cost)
        stride = np.where(np.arange(len(start)) <= NOISE, 2.0, 1.0)  # Variances have further to go.

        def scaled(theta: Array) -> tuple[float, Array]:
            cost, gradient = self.cost_and_gradient(theta * stride)
            return cost, gradient * stride

        options = {"maxfun": effort * _EVALUATIONS, "ftol": 1e-4 / effort**2, "maxls": 5 * effort}
        options["maxiter"] = options["maxfun"]
        bounds = self.bounds() / stride[:, None]
        found = minimize(
            scaled, start / stride, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return np.asarray(found.x * stride)

    def bounds(self) -> Array:
        fixed = [(-25, 0.5), (math.log(self._prior.shortest), 3), (0, math.log1p(1 / self._median))]
        return np.array([(-25, 7)] * NOISE + fixed + [(-5, 5)] * (len(self._centre) - _SPREADS))

    def hyper(self, theta: Array) -> Hyper:
        knee = self._range / math.expm1(theta[_BEND]) if theta[_BEND] > 1e-6 else math.inf
        return Hyper(np.exp(theta[:_LENGTH]), self._lengths(theta), knee)

    def cost(self, theta: Array) -> float:
        return self.cost_and_gradient(theta, wanted=False)[0]

    def cost_and_gradient(self, theta: Array, wanted: bool = True) -> tuple[float, Array]:
        n, variances = len(self._gaps), np.exp(theta[:_LENGTH])
        scaled = self._u / self._lengths(theta)
        squared = 5 * squared_distances(scaled, scaled)
        root = np.sqrt(squared)
        decay = np.exp(-np.minimum(root, 60))
        slope = (1 + root) * decay
        matern = slope + squared * decay / 3
        covariance = (variances[:MATERN] @ self._trend).reshape(n, n)
        covariance += variances[MATERN] * matern + OFFSET
        covariance.flat[:: n + 1] += variances[NOISE] + JITTER * n**0.5 * covariance.diagonal()
        warped = self._warp(theta[_BEND])
        covariance.flat[:: n + 1] += warped.noise
        lower, failed = lapack.dpotrf(covariance.T, lower=1, clean=1, overwrite_a=1)
        if failed:
            return 1e10, np.zeros_like(theta)
        z = warped.z - self._bowl
        weights = lapack.dpotrs(lower, z, lower=1)[0]
        gradient: Array = (theta - self._centre) * self._precision
        cost = (z @ weights + gradient @ (theta - self._centre)) / 2 - warped.jacobian
        cost += np.log(lower.diagonal()).sum()
        if not wanted:
            return cost, gradient
        inverse = lapack.dtrtri(lower, lower=1, overwrite_c=1)[0]
        by_entry = inverse.T @ inverse - np.outer(weights, weights)  # Twice ∂cost/∂covariance.
        by_variance = [*self._trend @ by_entry.ravel(), np.vdot(by_entry, matern), by_entry.trace()]
        gradient[:_LENGTH] += variances * by_variance / 2
        if self._errors is not None:
            gradient[_BEND] += (by_entry.diagonal() * warped.noise_slope).sum() / 2
        by_entry *= slope
        by_length = by_entry.sum(axis=1) @ scaled**2 - (by_entry @ scaled * scaled).sum(axis=0)
        by_length *= variances[MATERN] * 5 / 3
        gradient[_LENGTH] += by_length.sum()
        gradient[_BEND] += weights @ warped.z_slope - warped.jacobian_slope
        gradient[_SPREADS:] += np.bincount(self._owner, by_length) * self._prior.length_spread
        return cost, gradient

    def _lengths(self, theta: Array) -> Array:
        lengths: Array = np.exp(theta[_LENGTH] + theta[_SPREADS:] * self._prior.length_spread)
        return lengths[self._owner]

    def _warp(self, bend: float) -> _Warped:
        """The values as standardized log(1 + gap·(e^bend − 1))."""
        n, gaps, steepness = len(self._gaps), self._gaps, math.expm1(max(bend, 1e-7))
        bent = np.log1p(gaps * steepness)
        bent -= bent.sum() / n
        deviation = math.sqrt(bent @ bent / n) or steepness
        z = bent / deviation
        slope = gaps * (steepness + 1) / (1 + gaps * steepness)
        slope -= slope.sum() / n
        widening = z @ slope / n if gaps.any() else steepness + 1
        stretched = 1 + self._floored * steepness
        jacobian = n * math.log(steepness / deviation) - np.log(stretched).sum()
        jacobian_slope = (steepness + 1) * (n / steepness - (self._floored / stretched).sum())
        z_slope = (slope - z * widening) / deviation
        warped = _Warped(z, z_slope, jacobian, jacobian_slope - n * widening / deviation)
        if self._errors is None:
            return warped
        noise = (self._errors * steepness / (1 + gaps * steepness) / deviation) ** 2
        growth = (steepness + 1) / steepness / (1 + gaps * steepness) - widening / deviation
        return warped._replace(noise=noise, noise_slope=2 * noise * growth)
