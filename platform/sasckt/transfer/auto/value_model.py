"""A model of one metric's values, whose prior is a mix of the sources that explain its results.

A relative's stress or cost is near the target's, but for a level and a small smooth departure. A
few results then tell it from a stranger, and fix that departure. n results, k sources.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import logsumexp, softmax

from sasckt.arrays import Array, bounded, squared_distances, standardize
from sasckt.backbones.goal.scales import MetricScale, ParameterScale
from sasckt.problem.domain import Domain
from sasckt.surrogates.cholesky import factor
from sasckt.surrogates.informed_process import InformedProcess, PriorAt
from sasckt.surrogates.kernels import matern
from sasckt.transfer.sources.source import Source

# The target's departure from a source, in deviations of that source over the domain: its size, and
# the variance of the noise over its own. Each pair is as likely as the others.
_DEPARTURES = [(size, noise) for size in (0.03, 0.1, 0.3, 1.0) for noise in (1e-4, 0.1, 2)]
_LEVEL = 1.0  # The deviation of the difference in level, in the same unit.
_SLOPE = 0.2  # That of the factor on the sources' values.
_LENGTH = 1.2  # Of the smooth part of a departure, in radii of the domain.
_OTHER_UNITS = -3.0  # The log of the odds that a source has the metric in other units.
_LEAST_FOR_UNITS = 4  # Results that it takes to tell.
_LEAST_SHARE = 0.03
_MOST_MIXED = 4
_SAMPLES = 64


@dataclass(frozen=True)
class Scaling:
    """The scales of the parameters and of the metric; the metric's is the model's warp."""

    inputs: ParameterScale
    metric: MetricScale
    unit: float
    level: float

    def forward(self, values: Array) -> Array:
        return _in_units(self.metric.forward(values) - self.level, self.unit)

    def inverse(self, warped: Array) -> Array:
        with np.errstate(over="ignore"):
            return bounded(self.metric.inverse(warped * self.unit + self.level))


class ValueModel(InformedProcess):
    """Of the values y (n,) at features x (n, f)."""

    def __init__(
        self,
        prior: Callable[[Array], PriorAt],
        warp: Scaling,
        x: Array,
        y: Array,
        own: float,
        noise: Array,
    ) -> None:
        super().__init__(prior, x, own, noise)
        self.warp, self._y = warp, y
        self.fit(warp.forward(y))

    def left_out_error(self) -> float:
        """The mean, in the metric's own units."""
        predicted = self.warp.inverse(self.warp.forward(self._y) - self.left_out())
        return float(np.abs(predicted - self._y).mean())


class Comparison:
    """How well each source explains the values y (n,) at features x (n, f).

    `evidence` (k,) is the log likelihood of the values under each, over that without any source.
    """

    def __init__(
        self, sources: Sequence[Source], domain: Domain, x: Array, y: Array, errors: Array
    ) -> None:
        self._sources, self._x, self._y, self._errors = sources, x, y, errors
        self._anywhere = domain.features(domain.sample(_SAMPLES, np.random.default_rng(0)))
        # Each source's values anywhere, and then at the results.
        values = np.array([source.predict(np.vstack([self._anywhere, x])) for source in sources])
        inputs = ParameterScale.options(domain)
        scales = [(inputs[0], MetricScale())]
        if len(y) and (y.min() > 0 or y.max() < 0):  # Such a metric may be a product of powers.
            scales.append((inputs[-1], MetricScale(0.0, float(np.abs(y).min()) / 10)))
        self._fits = [_Fits(self, *scale, values) for scale in scales]
        each = logsumexp([fits.likelihood for fits in self._fits], axis=(0, 2))
        self.evidence: Array = each - logsumexp([fits.alone for fits in self._fits])

    def model(self, prior: Array) -> ValueModel:
        """`prior` (k,) is the log of each source's weight, by all but this metric's own results."""
        fits = max(self._fits, key=lambda f: float(logsumexp(f.likelihood + prior[:, None])))
        # Half of the evidence, since the mean of several relatives is nearer than the nearest.
        shares = softmax((fits.likelihood.max(axis=1) + prior) / 2)
        mixed = np.argsort(-shares, kind="stable")[:_MOST_MIXED]
        mixed = mixed[shares[mixed] >= _LEAST_SHARE * shares.max()]
        shares = shares[mixed] / shares[mixed].sum()
        slopes, levels = fits.units[mixed, fits.likelihood[mixed].argmax(axis=1)].T
        typical = (fits.values[mixed, :_SAMPLES] * slopes[:, None] + levels[:, None]).T
        scaling = Scaling(
            fits.inputs, fits.metric, shares @ _spread(typical.T), np.median(typical @ shares)
        )

        def prior_at(features: Array, size: float) -> PriorAt:
            each = np.column_stack([self._sources[i].predict(features) for i in mixed])
            each = _in_units(fits.scaled(each) * slopes + levels - scaling.level, scaling.unit)
            mean, u = each @ shares, fits.positions(features)
            mixes, level = (each - mean[:, None]) * np.sqrt(shares), np.full(len(mean), _LEVEL)
            return PriorAt(
                mean, np.column_stack([_SLOPE * mean, level, mixes, size * u]), u / _LENGTH
            )

        z, at = scaling.forward(self._y), prior_at(self._x, 0.0)
        told = (
            _in_units(np.nan_to_num(self._errors) * fits.metric.slope(self._y), scaling.unit) ** 2
        )
        known = at.basis @ at.basis.T + np.diag(told)
        costs = [
            _cost(known + fits.departure(*pair), (z - at.mean)[None])[0] for pair in _DEPARTURES
        ]
        chances = softmax(-np.array(costs))
        size, noise = np.exp(chances @ np.log(_DEPARTURES)).tolist()
        prior_of, noises = partial(prior_at, size=size), size**2 * noise + told
        return ValueModel(prior_of, scaling, self._x, self._y, size**2, noises)


class _Fits:
    """On one pair of scales: each source's log `likelihood` (k, 2) in the run's own units and in
    those that suit it best, with the slopes and levels `units` (k, 2, 2) of both.
    """

    def __init__(
        self, data: Comparison, inputs: ParameterScale, metric: MetricScale, values: Array
    ) -> None:
        self.inputs, self.metric = inputs, metric
        self.values = self.scaled(values)
        anywhere = inputs.forward(data._anywhere)
        self._centre = anywhere.mean(axis=0)
        self._radius = float(np.sqrt(anywhere.var(axis=0).sum())) or 1.0
        u, y, count = self.positions(data._x), metric.forward(data._y), len(data._y)
        self._smooth = u @ u.T + matern(squared_distances(u, u) / _LENGTH**2)
        self.units = np.tile([1.0, 0.0], (len(values), 2, 1))
        self.likelihood, self.alone = np.tile([0, -np.inf], (len(values), 1)), 0.0
        if count == 0:
            return
        at, (_, mean, deviation) = self.values[:, _SAMPLES:], standardize(y)
        if count >= _LEAST_FOR_UNITS:
            slopes = _in_units(deviation, np.array([standardize(row)[2] for row in at]), 1e30)
            self.units[:, 1] = np.column_stack([slopes, mean - slopes * at.mean(axis=1)])
            self.likelihood[:, 1] = _OTHER_UNITS
        slopes, levels = np.moveaxis(self.units, 2, 0)
        spreads = (_spread(self.values[:, :_SAMPLES])[:, None] * slopes).ravel() + 1e-300
        residuals = (y - at[:, None] * slopes[..., None] - levels[..., None]).reshape(-1, count)
        # Without a source, the values' own spread stands for that of a source.
        spreads = np.r_[spreads, 2 * deviation if count > 1 else np.median(spreads)]
        residuals = _in_units(np.vstack([residuals, y - mean]), spreads[:, None])
        costs = [_cost(_LEVEL**2 + self.departure(*pair), residuals) for pair in _DEPARTURES]
        logs = logsumexp(-np.array(costs), axis=0) - count * np.log(spreads)
        logs += np.log(metric.slope(data._y)).sum()
        self.likelihood, self.alone = self.likelihood + logs[:-1].reshape(-1, 2), float(logs[-1])

    def scaled(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            return bounded(self.metric.forward(values))

    def positions(self, features: Array) -> Array:
        positions: Array = (self.inputs.forward(features) - self._centre) / self._radius
        return positions

    def departure(self, size: float, noise: float) -> Array:
        covariance: Array = size**2 * (self._smooth + noise * np.eye(len(self._smooth)))
        return covariance


def _in_units(values: Array | float, unit: Array | float, most: float = 1e6) -> Array:
    """A source may be wrong by any factor, and must then only be unlikely."""
    with np.errstate(over="ignore"):
        ratios: Array = np.clip(np.divide(values, unit), -most, most)
    return ratios


def _spread(values: Array) -> Array:
    """The deviation of each row, by its quartiles, since a model may run wild in a corner."""
    low, high = np.quantile(values, [0.16, 0.84], axis=1)
    spread: Array = np.maximum((high - low) / 2, 1e-9 * (np.abs(low) + np.abs(high))) + 1e-300
    return spread


def _cost(covariance: Array, residuals: Array) -> Array:
    """Minus the log likelihood of each row of residuals (r, n), but for a constant."""
    if len(covariance) == 0:
        return np.zeros(len(residuals))
    lower = factor(covariance, 1e-10)
    whitened = solve_triangular(lower, residuals.T, lower=True, check_finite=False)
    # Student's law in place of the normal one, so that no single misfit decides all.
    cost: Array = (len(lower) + 4) / 2 * np.log1p((whitened**2).sum(axis=0) / 4)
    return cost + math.fsum(np.log(lower.diagonal()))
