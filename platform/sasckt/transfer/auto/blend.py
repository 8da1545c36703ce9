"""A model of the target's ranks, whose prior is a mix of a panel of sources, and the search on it.

Real relatives agree on which parameters matter and which regions are bad, far more than on an
optimum. The model keeps what they agree on, and learns from the target where they differ.
"""

import math
from collections.abc import Sequence

import numpy as np

from sasckt.arrays import Array, Rng, best_and_spread
from sasckt.problem.domain import Domain
from sasckt.search.acquisition import log_expected_improvement
from sasckt.search.history import History
from sasckt.search.model_search import best_admissible, listed_points, log_uniform, perturb
from sasckt.surrogates.mean import KernelMean
from sasckt.transfer.auto.constants import TransferDefaults
from sasckt.transfer.auto.informed_process import InformedProcess, PriorAt
from sasckt.transfer.auto.pooled import pool
from sasckt.transfer.sources.ranks import normal_scores
from sasckt.transfer.sources.source import Source

_MOST_POINTS = 150
_OFFSET = 2.0  # The deviation of the target's level, which ranks say nothing about.
_SAMPLES = 256
_DRAWS = 96  # Of each kind of point that a search scores.


class Panel:
    """The k sources of a blend, on one scale: over the domain, they vary by about 1 around 0."""

    def __init__(self, sources: Sequence[Source], domain: Domain, pooling: bool) -> None:
        self._sources = sources
        # A user's own regressor is used as it is.
        is_ours = all(isinstance(source.mean, KernelMean) for source in sources)
        self.pooled = pool(sources, domain) if pooling and is_ours else None
        features = domain.features(domain.sample(_SAMPLES, np.random.default_rng(0)))
        spread = float(np.sqrt(features.var(axis=0).sum())) or 1.0
        self.lengths: Array | float = self.pooled.lengths if self.pooled else spread
        self.shared = self.pooled.shared if self.pooled else 0.5  # Of the sources' variance.
        typical = self._raw(features)
        self._level, self._unit = typical.mean(axis=0), np.sqrt(typical.var(axis=0).mean()) + 1e-9
        self._listed = features[:0], typical[:0]  # A list of points is scored again at each step.
        self.optima = np.vstack([[s.offer, *s.x[s.y.argsort()[:2]]] for s in sources])

    def predict(self, features: Array) -> Array:
        """(m, k)"""
        if np.array_equal(features, self._listed[0]):
            return self._listed[1]
        scaled: Array = (self._raw(features) - self._level) / self._unit
        if len(features) > len(self._listed[0]):
            self._listed = features, scaled
        return scaled

    def _raw(self, features: Array) -> Array:
        if self.pooled is not None:
            return self.pooled.predict(features)
        return np.column_stack([s.warped(features) for s in self._sources])


class Blend:
    """`shares` (k,) weigh the panel's sources, and sum to 1."""

    def __init__(
        self, panel: Panel, shares: Array, history: History, constants: TransferDefaults
    ) -> None:
        self._panel, self._shares, self._constants = panel, shares, constants
        self._history, self._domain = history, history.domain
        rows = best_and_spread(history.y.argsort(kind="stable"), _MOST_POINTS, _MOST_POINTS // 2)
        noise = np.full(len(rows), constants.noise_variance)
        features = self._domain.features(history.x[rows])
        self._model = model = InformedProcess(self._prior, features, constants.own_variance, noise)
        fitted = model.fit(self._on_priors_scale(history.y[rows]))
        self._leaders = history.x[rows[fitted.argsort(kind="stable")[:3]]]
        if len(history.pending):
            pending = self._domain.features(history.pending[-_MOST_POINTS:])
            model.believe(pending)
            fitted = np.r_[fitted, model.predict(pending)[0]]
        self._best = float(fitted.min(initial=math.inf))

    def search(self, rng: Rng) -> Array:
        """The point (d,) with the greatest expected improvement; at first, the lowest mean."""
        history, domain = self._history, self._domain
        middle = self._leaders[0] if len(self._leaders) else np.full(domain.dim, 0.5)
        optima = np.where(np.isnan(self._panel.optima), middle, self._panel.optima)
        centre = middle if len(self._leaders) else optima[0]
        if (points := listed_points(history, centre, rng)) is not None:
            if (every := domain.listing) is not None and len(every) <= len(points) + history.count:
                points = every
            return best_point(history, points, self._score(points))
        starts = optima[rng.permutation(len(optima))[:_DRAWS]]
        near = self._around(self._leaders if len(self._leaders) else starts, rng)
        points = domain.snap(np.vstack([starts, domain.sample(_DRAWS, rng), near]))
        scores = self._score(points)
        for _ in range(2):
            more = domain.snap(self._around(points[np.argsort(-scores, kind="stable")[:6]], rng))
            points, scores = np.vstack([points, more]), np.r_[scores, self._score(more)]
        return best_point(history, points, scores)

    def _around(self, centres: Array, rng: Rng) -> Array:
        parents = centres[rng.integers(len(centres), size=_DRAWS)]
        steps = log_uniform(-1.7, -0.5, _DRAWS, rng)
        return perturb(self._domain, parents, steps, max(0.3, 2.5 / self._domain.dim), rng)

    def _score(self, points: Array) -> Array:
        mean, deviation = self._model.predict(self._domain.features(points))
        if self._best == math.inf:
            return -mean
        return log_expected_improvement(mean, deviation, self._best)

    def _prior(self, features: Array) -> PriorAt:
        each, constants = self._panel.predict(features), self._constants
        mean = each @ self._shares
        mixes = (each - mean[:, None]) * np.sqrt(constants.mix_variance * self._shares)
        scale, level = math.sqrt(constants.scale_variance) * mean, np.full(len(mean), _OFFSET)
        inputs = features / (self._panel.lengths * constants.own_length)
        return PriorAt(mean, np.column_stack([scale, level, mixes]), inputs)

    def _on_priors_scale(self, y: Array) -> Array:
        """Normal scores, with the level and the spread that the prior expects at these points."""
        if len(y) == 0:
            return y
        mean, covariance = self._model.at_results.mean, self._model.covariance
        variance = mean.var() + covariance.trace() / len(y) - covariance.mean()
        scores: Array = mean.mean() + normal_scores(y) * math.sqrt(max(variance, 0))
        return scores


def best_point(history: History, points: Array, scores: Array) -> Array:
    point: Array = points[best_admissible(history, points, scores)[0]]
    return point
