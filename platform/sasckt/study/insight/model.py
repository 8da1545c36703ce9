"""A model of one metric, which answers in that metric's own units."""

from functools import cached_property
from typing import Protocol

import numpy as np

from sasckt.arrays import Array, Indices, squared_distances
from sasckt.study.insight.results import NEGLIGIBLE, Results
from sasckt.surrogates.flexible import FlexibleProcess
from sasckt.surrogates.flexible_fit import NOISE, NOISY, Prior, fit_hyper, noise_evidence
from sasckt.surrogates.trend import Frame
from sasckt.surrogates.warp import Warp, cap_penalties

_MOST_POINTS = 300
_CHUNK = 4096  # Points that are predicted at once, which bounds the memory.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_CONVINCING = 2.0  # The log of the odds in favour of noise at which it is believed.


class Predictor(Protocol):
    """A `FlexibleProcess`, or a model that the sources inform as well."""

    @property
    def warp(self) -> Warp: ...

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The warped mean and deviation (m,) of the noise-free function at features (m, f)."""


class Model:
    """Values are in the sign of `Results.y`, and points in the unit box."""

    def __init__(self, results: Results, noisy: bool, informed: Predictor | None = None) -> None:
        self.results, self._noisy, self._informed = results, noisy, informed

    @cached_property
    def rows(self) -> Indices:
        """Those of the results that the run's own model holds."""
        return training_rows(self.results, self._noisy)

    @cached_property
    def own(self) -> FlexibleProcess:
        return _fit(self.results, self.rows, self._noisy)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and the deviation (m,) of the true value at points (m, d)."""
        model = self._informed or self.own
        chunks = np.array_split(points, len(points) // _CHUNK + 1)
        features = self.results.domain.features
        mean, deviation = np.hstack([model.predict(features(chunk)) for chunk in chunks])
        if not self._noisy and self._informed is None:
            # What the model takes for noise is then fine detail of the function itself.
            deviation = np.sqrt(deviation**2 + self.own.noise)
        values = model.warp.inverse(mean[:, None] + deviation[:, None] * _NODES)
        middle = values @ _WEIGHTS
        scale = np.ptp(values, axis=1) + np.finfo(float).tiny  # Keeps the squares finite.
        return middle, scale * np.sqrt(
            ((values - middle[:, None]) / scale[:, None]) ** 2 @ _WEIGHTS
        )

    def leave_one_out(self) -> Array:
        """(3, len(rows)): each result as predicted from the others, and two deviations around."""
        mean, deviation = self.own.leave_one_out()
        return self.own.warp.inverse(mean + np.array([[0], [-2], [2]]) * deviation)


def finds_noise(results: Results) -> bool:
    """Whether noise explains the results clearly better than a function without any does."""
    frame, y, _ = _data(results, training_rows(results, noisy=True))
    log_odds, hyper = noise_evidence(frame, y, results.domain.owner)
    deviation = np.sqrt(hyper.variances[NOISE]) / Warp.fit(y, hyper.knee).slope(y).max()
    return bool(log_odds > _CONVINCING and deviation > NEGLIGIBLE * results.spread)


def training_rows(results: Results, noisy: bool) -> Indices:
    """All rows, or in a long run those nearest to the best design and others from all its stages.

    Choosing them by their values would keep the lucky ones.
    """
    count = len(results.y)
    if count <= _MOST_POINTS:
        return np.arange(count)
    even = np.linspace(0, count - 1, _MOST_POINTS // 2).astype(int)
    x = results.domain.features(results.x)
    values = _fit(results, even, noisy).mean.predict(x) if noisy else results.y
    gaps = squared_distances(x[values.argmin()][None], x)[0]
    gaps[even] = -1
    return np.sort(gaps.argsort(kind="stable")[:_MOST_POINTS])


def _data(results: Results, rows: Indices) -> tuple[Frame, Array, Array]:
    x = results.domain.features(results.x[rows])
    return Frame(x, results.domain.numeric), cap_penalties(x, results.y[rows]), results.errors[rows]


def _fit(results: Results, rows: Indices, noisy: bool) -> FlexibleProcess:
    frame, y, errors = _data(results, rows)
    prior = NOISY if noisy and not (errors > 0).any() else Prior()
    return FlexibleProcess(
        frame, y, fit_hyper(frame, y, results.domain.owner, prior, errors), errors
    )
