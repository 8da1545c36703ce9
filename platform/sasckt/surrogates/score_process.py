"""A cautious Gaussian process of a run's scores, for responses with plateaus, cliffs and noise.

It never takes results as exact, and learns little from any one of them. Past tasks may give it a
mean and some directions in which the target is likely to differ. n results, m points.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sasckt.arrays import Array, squared_distances
from sasckt.surrogates.informed_process import InformedProcess, PriorAt
from sasckt.surrogates.kernels import matern
from sasckt.surrogates.matern_evidence import misfit, most_probable
from sasckt.surrogates.ramps import Geometry
from sasckt.surrogates.scores import scores_of

# From features (m, f) to a mean (m,) and a basis (m, b), as in `PriorAt`.
Expectation = Callable[[Array], tuple[Array, Array]]

_OFFSET = 2.0  # The deviation of the level, which scores say nothing about.
_FEWEST_TO_FIT, _FIT_STEPS = 5, 6


@dataclass(frozen=True)
class ScorePrior:
    """In units in which the sources' scores vary by 1 over the domain."""

    bowl: float = 0.15  # How much worse the bounds are thought to be than mid-range.
    slope_variance: float = 0.16
    own_variance: float = 1.0  # Of the Matérn part,
    own_length: float = 0.7  # whose lengths are this share of the geometry's.
    length_spread: float = 0.7  # How far the results may move each parameter's log length.
    noise_variance: float = 0.12


class ScoreProcess(InformedProcess):
    """Fitted to features x (n, f) and their values y (n,). `fitted` are their noise-free scores."""

    def __init__(
        self,
        x: Array,
        y: Array,
        geometry: Geometry,
        prior: ScorePrior,
        expectation: Expectation | None = None,
    ) -> None:
        self._geometry, self._constants, self._expectation = geometry, prior, expectation
        self._stretch = np.ones(len(geometry.owner))
        at_results = self._prior_at(x)
        z = self._on_priors_scale(at_results, y)
        own, noise, self._stretch = self._fit_hyper(at_results, z)
        super().__init__(self._prior_at, x, own, np.full(len(z), noise))
        self.fitted = self.fit(z)

    def _prior_at(self, features: Array) -> PriorAt:
        geometry, constants = self._geometry, self._constants
        inputs, mean = geometry.inputs(features), constants.bowl * geometry.bowl(features)
        slopes = inputs * (math.sqrt(constants.slope_variance) / geometry.radius)
        columns = [np.full(len(mean), _OFFSET), slopes]
        if self._expectation is not None:
            expected, basis = self._expectation(features)
            mean, columns = mean + expected, [*columns, basis]
        inputs /= constants.own_length * self._stretch
        return PriorAt(mean, np.column_stack(columns), inputs)

    def _on_priors_scale(self, prior: PriorAt, y: Array) -> Array:
        """The scores, with the level and the spread that the prior expects at these points."""
        if len(y) == 0:
            return y
        own = self._constants.own_variance * matern(squared_distances(prior.inputs, prior.inputs))
        covariance = prior.basis @ prior.basis.T + own
        noise = self._constants.noise_variance * (1 - 1 / len(y))
        variance = prior.mean.var() + covariance.trace() / len(y) - covariance.mean() + noise
        scores: Array = prior.mean.mean() + scores_of(y) * math.sqrt(max(variance, 0))
        return scores

    def _fit_hyper(self, prior: PriorAt, z: Array) -> tuple[float, float, Array]:
        """The variances of the Matérn part and of the noise, and the factors on the lengths."""
        constants, owner = self._constants, self._geometry.owner
        parameters = np.eye(owner.max() + 1)[owner]
        factors = np.column_stack([np.full(len(owner), 0.5), constants.length_spread * parameters])
        rest, residuals = prior.basis @ prior.basis.T, z - prior.mean

        def hyper(theta: Array) -> tuple[float, float, Array]:
            own, noise = np.exp(theta[:2]) * [constants.own_variance, constants.noise_variance]
            return own, noise, np.exp(factors @ theta[2:])

        def cost(theta: Array) -> tuple[float, Array]:
            own, noise, stretch = hyper(theta)
            fit = misfit(prior.inputs / stretch, residuals, own, rest, noise)
            return fit.cost, np.r_[fit.by_variance.sum(), fit.by_noise, fit.by_length @ factors]

        theta = np.zeros(2 + factors.shape[1])
        if len(z) >= _FEWEST_TO_FIT and np.ptp(z) > 0:
            theta = most_probable(cost, len(theta), _FIT_STEPS)
        return hyper(theta)
