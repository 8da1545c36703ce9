"""The defaults' Gaussian process: a quadratic trend plus a Matérn kernel, on warped values.

n points, f features. All predictions are in warped units; `warp` leads back.
"""

import logging
import math

import numpy as np
from scipy.linalg import blas, lapack

from sasckt.arrays import Array, squared_distances
from sasckt.surrogates.flexible_fit import JITTER, MATERN, NOISE, Hyper, known_errors
from sasckt.surrogates.kernels import matern
from sasckt.surrogates.mean import KernelMean
from sasckt.surrogates.trend import BOWL, OFFSET, Frame, Terms
from sasckt.surrogates.warp import Warp

_log = logging.getLogger("sasckt")

_LEAST_VARIANCE = 1e-14
_VAGUE = 1e3  # A standard error this large, in warped units, says as little as any.


class FlexibleProcess:
    """Fitted to the frame's data and their values y (n,), with standard `errors` (n,) if known.

    `fitted` (n,) are those values with the noise taken out, and `mean` is the model's mean.
    `noise` is the variance of a further result about the function, in warped units.
    """

    def __init__(self, frame: Frame, y: Array, hyper: Hyper, errors: Array | None = None) -> None:
        self._frame, self.hyper = frame, hyper
        self.warp = Warp.fit(y, hyper.knee)
        self._trend = hyper.variances[:MATERN] * frame.term_scales
        self._level = -BOWL * float(frame.data.bowl.mean())
        noises = np.full(len(y), hyper.variances[NOISE])
        if (errors := known_errors(errors)) is not None:
            noises += np.minimum(errors * self.warp.slope(y), _VAGUE) ** 2
        self.noise = float(noises[0] if errors is None else np.median(noises))
        self._solve(frame.data, self.warp.forward(y), noises)

    def believe(self, pending: Array) -> None:
        """Take the predictions at points (p, f) as results, so that a search looks elsewhere."""
        pairs = zip(self._data, self._frame.terms(pending), strict=True)
        z = np.r_[self._z, self.mean.predict(pending)]
        noises = np.r_[self._noises, np.full(len(pending), self.noise)]
        self._solve(Terms(*map(np.concatenate, pairs)), z, noises)

    def covariance(self, first: Array, second: Array) -> Array:
        """Of the noise-free function, between features (a, f) and (b, f), as (a, b)."""
        terms = [self._frame.terms(x) for x in (first, second)]
        left, right = (self._whitened(self._prior_covariance(t, self._data)) for t in terms)
        covariance: Array = self._prior_covariance(*terms) - left.T @ right
        return covariance

    def leave_one_out(self) -> tuple[Array, Array]:
        """The mean and the deviation (n,) of each result, noise included, given all the others."""
        precisions = lapack.dpotri(self._lower, lower=1)[0].diagonal()
        return self._z - self._weights / precisions, precisions**-0.5

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and the deviation (m,) of the noise-free function at features (m, f)."""
        terms = self._frame.terms(x)
        covariance = self._prior_covariance(terms, self._data)
        mean = self._level + BOWL * terms.bowl + covariance @ self._weights
        whitened = self._whitened(covariance)
        variance = self._prior_variance(terms) - np.einsum("ij,ij->j", whitened, whitened)
        return mean, np.sqrt(np.maximum(variance, _LEAST_VARIANCE))

    def predict_with_gradients(self, point: Array) -> tuple[float, float, Array, Array]:
        """The mean and the deviation at one point (f,), then the gradient of each."""
        frame, data, lengths = self._frame, self._data, self.hyper.lengths
        linear, bowls, axes, products = self._trend
        u, squares, bowl = terms = frame.terms(point)
        offsets = u / lengths - self._centres
        squared = 5 * (offsets * offsets).sum(axis=1)
        root = np.sqrt(squared)
        decay = self.hyper.variances[MATERN] * np.exp(-root)
        slope, inner = (1 + root) * decay, data.u @ u
        covariance = slope + squared * decay / 3 + inner * (linear + products * inner)
        covariance += data.squares @ (axes * squares) + data.bowl * (bowls * bowl) + OFFSET
        solved = lapack.dpotrs(self._lower, covariance, lower=1)[0]
        # The gradients of weights·covariance and of solved·covariance, together.
        both = np.array([self._weights, solved])
        curved = 2 * u * frame.numeric
        slopes = (both * slope) @ offsets * (-5 / 3 / lengths)
        slopes += (both * (linear + 2 * products * inner)) @ data.u
        slopes += curved * (
            axes * both @ data.squares + (bowls * frame.bowl_scale * both @ data.bowl)[:, None]
        )
        mean = self._level + BOWL * bowl + covariance @ self._weights
        mean_slope = (slopes[0] + BOWL * frame.bowl_scale * curved) / frame.radius
        variance = float(self._prior_variance(terms) - solved @ covariance)
        if variance <= _LEAST_VARIANCE:
            return float(mean), math.sqrt(_LEAST_VARIANCE), mean_slope, np.zeros_like(u)
        own = u * (linear + 2 * products * (u @ u))
        own += curved * (bowls * bowl * frame.bowl_scale + axes * squares)
        deviation = math.sqrt(variance)
        return float(mean), deviation, mean_slope, (own - slopes[1]) / (deviation * frame.radius)

    def _whitened(self, covariance: Array) -> Array:
        """L⁻¹·covarianceᵀ (n, m), for a covariance (m, n) with the data, which it overwrites."""
        return np.asarray(blas.dtrsm(1.0, self._lower, covariance.T, lower=1, overwrite_b=1))

    def _solve(self, data: Terms, z: Array, noises: Array) -> None:
        self._data, self._z, self._noises = data, z, noises
        self._centres = data.u / self.hyper.lengths
        covariance, jitter = self._prior_covariance(data, data), JITTER * math.sqrt(len(z))
        while True:
            noise = noises + jitter * covariance.diagonal()
            self._lower, failed = lapack.dpotrf((covariance + np.diag(noise)).T, lower=1, clean=1)
            if not failed:
                break
            if jitter > 1:
                raise np.linalg.LinAlgError("The model was given values that are not finite.")
            jitter *= 100
            _log.debug("The covariance did not factorize; the jitter is now %g.", jitter)
        self._weights = lapack.dpotrs(self._lower, z - self._level - BOWL * data.bowl, lower=1)[0]
        self.fitted: Array = z - noise * self._weights
        self.mean = self._export_mean()

    def _prior_covariance(self, terms: Terms, others: Terms) -> Array:
        """Between m points and n others, (m, n)."""
        (linear, bowls, axes, products), lengths = self._trend, self.hyper.lengths
        covariance = matern(squared_distances(terms.u / lengths, others.u / lengths))
        covariance *= self.hyper.variances[MATERN]
        inner = terms.u @ others.u.T
        covariance += inner * (linear + products * inner) + OFFSET
        own = np.column_stack([axes * terms.squares, bowls * terms.bowl])
        covariance += own @ np.column_stack([others.squares, others.bowl]).T
        return covariance

    def _prior_variance(self, terms: Terms) -> Array:
        linear, bowls, axes, products = self._trend
        inner = (terms.u**2).sum(axis=-1)
        variance: Array = inner * (linear + products * inner) + bowls * terms.bowl**2
        variance += axes * (terms.squares**2).sum(axis=-1) + OFFSET + self.hyper.variances[MATERN]
        return variance

    def _export_mean(self) -> KernelMean:
        frame, data, weights, lengths = self._frame, self._data, self._weights, self.hyper.lengths
        linear, bowls, axes, products = self._trend
        diagonal = (
            BOWL + bowls * weights @ data.bowl
        ) * frame.bowl_scale + axes * weights @ data.squares
        quadratic = (data.u.T * (products * weights)) @ data.u + np.diag(diagonal * frame.numeric)
        return KernelMean(
            "matern",
            origin=frame.origin,
            scale=1 / (frame.radius * lengths),
            centres=self._centres,
            weights=self.hyper.variances[MATERN] * weights,
            constant=np.array(self._level + OFFSET * weights.sum()),
            linear=linear * (weights @ data.u) * lengths,
            quadratic=quadratic * np.outer(lengths, lengths),
        )
