"""A model of one metric, which answers in that metric's own units."""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from sasckt.arrays import Array, Indices, squared_distances
from sasckt.search.goal_models import Warping
from sasckt.study.insight.observations import NEGLIGIBLE, Results
from sasckt.surrogates.flexible import FlexibleProcess
from sasckt.surrogates.flexible_fit import NOISE, NOISY, Prior, fit_hyper, noise_evidence
from sasckt.surrogates.flexible_sample import sample_hypers
from sasckt.surrogates.trend import Frame
from sasckt.surrogates.warp import Warp, cap_penalties

_MOST_POINTS = 300
_DRAWS = 12  # Of the hyperparameters, for noisy results,
_MOST_SAMPLED = 150  # unless there are more results than this, which settle them.
_CHUNK = 4096  # Points that are predicted at once, which bounds the memory.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
# Noise is believed if the log of the odds for it exceeds the first, and if that times its share of
# the results' spread exceeds the second. Slight noise is more often a kink that the model misses.
_CONVINCING = 1.5, 0.5


class Predictor(Protocol):
    """A `FlexibleProcess`, or a model that the sources inform as well."""

    @property
    def warp(self) -> Warping: ...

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
        chunks = np.array_split(points, len(points) // _CHUNK + 1)
        mean, deviation = np.hstack([self._mix(self._members, chunk) for chunk in chunks])
        return mean, deviation

    def quick_mean(self, points: Array) -> Array:
        """Nearly the mean of `predict`, from one model."""
        return self._mix([self._informed or self.own], points)[0]

    def leave_one_out(self) -> Array:
        """(3, len(rows)): each result as predicted from the others, and two deviations around."""
        mean, deviation = self.own.leave_one_out()
        return self.own.warp.inverse(mean + np.array([[0], [-2], [2]]) * deviation)

    @cached_property
    def _members(self) -> Sequence[Predictor]:
        if self._informed or not self._noisy or len(self.rows) > _MOST_SAMPLED:
            return [self._informed or self.own]
        frame, y, errors = _data(self.results, self.rows)
        hypers = sample_hypers(
            frame, y, self.results.domain.owner, _prior(True, errors), errors, _DRAWS
        )
        return [FlexibleProcess(frame, y, hyper, errors) for hyper in hypers]

    def _mix(self, members: Sequence[Predictor], points: Array) -> tuple[Array, Array]:
        """The moments of the members' predictions once unwarped, by Gauss-Hermite quadrature."""
        features, nodes = self.results.domain.features(points), []
        # With exact results, what the model takes for noise is fine detail of the function itself.
        detail = 0.0 if self._noisy or self._informed else self.own.noise
        for member in members:
            mean, deviation = member.predict(features)
            nodes.append(
                member.warp.inverse(mean + np.sqrt(deviation**2 + detail) * _NODES[:, None])
            )
        values, weights = np.vstack(nodes), np.tile(_WEIGHTS, len(members)) / len(members)
        middle = weights @ values
        scale = np.ptp(values, axis=0) + np.finfo(float).tiny  # Keeps the squares finite.
        return middle, scale * np.sqrt(weights @ ((values - middle) / scale) ** 2)


def finds_noise(results: Results, expected: bool) -> bool:
    """Whether noise explains the results clearly better than a function without any does.

    Where noise is `expected`, it need only explain them at least as well.
    """
    frame, y, _ = _data(results, training_rows(results, noisy=True))
    log_odds, hyper = noise_evidence(frame, y, results.domain.owner)
    deviation = np.sqrt(hyper.variances[NOISE]) / Warp.fit(y, hyper.knee).slope(y).max()
    share = float(deviation) / results.spread
    if share <= NEGLIGIBLE:
        return False
    return log_odds > (0 if expected else max(_CONVINCING[0], _CONVINCING[1] / share))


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


def _prior(noisy: bool, errors: Array) -> Prior:
    return NOISY if noisy and not (errors > 0).any() else Prior()


def _fit(results: Results, rows: Indices, noisy: bool) -> FlexibleProcess:
    frame, y, errors = _data(results, rows)
    hyper = fit_hyper(frame, y, results.domain.owner, _prior(noisy, errors), errors)
    return FlexibleProcess(frame, y, hyper, errors)
