"""The search on a model of the target's scores whose prior is a mix of a panel of sources.

Real relatives agree on which parameters matter and which regions are bad, far more than on an
optimum. The model keeps what they agree on, and learns from the target where they differ.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from sasckt.arrays import Array, Rng
from sasckt.problem.domain import Domain
from sasckt.search.history import History
from sasckt.search.score_search import ScoreSearch, maximize
from sasckt.surrogates.mean import KernelMean
from sasckt.surrogates.ramps import Geometry
from sasckt.transfer.auto.constants import TransferDefaults
from sasckt.transfer.auto.pooled import pool
from sasckt.transfer.sources.source import Source

_TIE_BREAK = 0.05
# Of the scores. The model of a converged run is all but flat, except for a spike where it ended.
_LEAST_UNIT = 0.25


class Panel:
    """The k sources of a blend, on one scale: over the domain, they vary by about 1 around 0."""

    def __init__(self, sources: Sequence[Source], domain: Domain, pooling: bool) -> None:
        self._sources = sources
        # A user's own regressor is used as it is.
        is_ours = all(isinstance(source.mean, KernelMean) for source in sources)
        self._pooled = pooled = pool(sources, domain) if pooling and is_ours else None
        self.geometry = Geometry(domain, pooled.lengths if pooled else None)
        self.shared = pooled.shared if pooled else 0.5  # Of the sources' variance.
        self.optima = np.vstack([[s.offer, *s.x[s.y.argsort()[:2]]] for s in sources])
        typical = self._raw(self.geometry.typical)
        self._level = typical.mean(axis=0)
        self._unit = max(float(np.sqrt(typical.var(axis=0).mean())), _LEAST_UNIT)
        # A list of points is scored again at each step.
        self._listed = self.geometry.typical[:0], typical[:0]

    def predict(self, features: Array) -> Array:
        """(m, k)"""
        if np.array_equal(features, self._listed[0]):
            return self._listed[1]
        scaled: Array = (self._raw(features) - self._level) / self._unit
        if len(features) > len(self._listed[0]):
            self._listed = features, scaled
        return scaled

    def _raw(self, features: Array) -> Array:
        if self._pooled is not None:
            return self._pooled.predict(features)
        return np.column_stack([source.warped(features) for source in self._sources])


def blend(
    panel: Panel, shares: Array, history: History, constants: TransferDefaults, rng: Rng
) -> Array:
    """The most promising point (d,). `shares` (k,) weigh the panel's sources, and sum to 1."""
    expectation = partial(_expectation, panel, shares, constants)
    search = ScoreSearch(history, panel.geometry, constants.scores, constants.margin, expectation)
    promise, leaders = search.promise, search.leaders
    if history.domain.listing is not None and 0 < history.count < constants.portfolio:
        served = panel.predict(history.domain.features(history.tried)).min(axis=0)
        promise = partial(_service, panel, shares, served)
    optima = np.where(np.isnan(panel.optima), leaders[0] if len(leaders) else 0.5, panel.optima)
    return maximize(promise, history, leaders if len(leaders) else optima, optima, rng).point


def _expectation(
    panel: Panel, shares: Array, constants: TransferDefaults, features: Array
) -> tuple[Array, Array]:
    """The sources' mean, which the target may scale, and how each source differs from it."""
    each = panel.predict(features)
    mean = each @ shares
    mixes = (each - mean[:, None]) * np.sqrt(constants.mix_variance * shares)
    return mean, np.column_stack([math.sqrt(constants.scale_variance) * mean, mixes])


def _service(panel: Panel, shares: Array, served: Array, features: Array) -> Array:
    """How well each point would serve the sources whose best score so far is `served` (k,).

    A few results cannot tell which source the target is like, so the first trials cover them all.
    """
    each = panel.predict(features)
    service: Array = -(np.minimum(each, served) + _TIE_BREAK * each) @ shares
    return service
