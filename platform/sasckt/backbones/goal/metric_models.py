"""A Gaussian process for each metric, on the scales that suit it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sasckt.arrays import Array, Indices, Mask, best_and_spread, bounded
from sasckt.backbones.goal.constants import GoalDefaults
from sasckt.backbones.goal.scales import Evidence, MetricScale, ParameterScale
from sasckt.search.history import History
from sasckt.search.hypervolume import undominated
from sasckt.search.refits import last_refit
from sasckt.surrogates.flexible import FlexibleProcess
from sasckt.surrogates.flexible_fit import NOISY, Hyper, Prior, fit_hyper
from sasckt.surrogates.trend import Frame
from sasckt.surrogates.warp import Warp, cap_penalties


@dataclass(frozen=True)
class Fit:
    """What is chosen for one metric at a checkpoint."""

    parameters: ParameterScale
    metric: MetricScale
    hyper: Hyper


@dataclass(frozen=True)
class ScaledWarp:
    """The metric's scale, and then the process's own warp.

    `sign` is -1 for a metric whose high values are the good ones. The process expects values to
    rise far from its data, and draws in the high ones, so it takes such a metric negated.
    """

    sign: float
    scale: MetricScale
    inner: Warp

    def forward(self, values: Array) -> Array:
        return self.sign * self.inner.forward(self.scale.forward(self.sign * values))

    def inverse(self, warped: Array) -> Array:
        return self.sign * self.scale.inverse(self.inner.inverse(self.sign * warped))


class Column(NamedTuple):
    """One metric's results (n,), negated if its high values are good."""

    sign: float
    values: Array
    errors: Array  # NaN where unknown.

    def on(self, scale: MetricScale) -> tuple[Array, Array]:
        return scale.forward(self.values), self.errors * scale.slope(self.values)


class ScaledProcess:
    """The model of one metric, from its results at features x (n, f)."""

    def __init__(self, fit: Fit, x: Array, column: Column, numeric: Mask) -> None:
        self._parameters, self._sign = fit.parameters, column.sign
        values, errors = column.on(fit.metric)
        frame = Frame(fit.parameters.forward(x), numeric)
        self._process = FlexibleProcess(frame, values, fit.hyper, errors)
        self.warp = ScaledWarp(column.sign, fit.metric, self._process.warp)

    def predict(self, x: Array) -> tuple[Array, Array]:
        mean, deviation = self._process.predict(self._parameters.forward(x))
        return self._sign * mean, deviation

    def believe(self, pending: Array) -> None:
        self._process.believe(self._parameters.forward(pending))


class MetricModels:
    """Fits are made at fixed counts of results, so a new object finds the same ones."""

    def __init__(self, defaults: GoalDefaults | None = None) -> None:
        self._defaults = defaults or GoalDefaults()
        self._key: object = None
        self._fits: list[Fit] = []

    def build(self, history: History) -> list[ScaledProcess]:
        """A new model for each of the goal's metrics."""
        count = last_refit(len(history.x), self._defaults.refit_growth)
        data = (array[:count].tobytes() for array in (history.x, history.outcomes, history.errors))
        if (key := (history.goal, history.is_noisy, *data)) != self._key:
            self._fits, self._key = self._fit(history, count), key
        x, columns = self._training_data(history, len(history.x))
        pairs = zip(self._fits, columns, strict=True)
        return [ScaledProcess(fit, x, column, history.domain.numeric) for fit, column in pairs]

    def _fit(self, history: History, count: int) -> list[Fit]:
        domain, defaults = history.domain, self._defaults
        x, columns = self._training_data(history, count)
        options = ParameterScale.options(domain)
        evidence = Evidence(x, domain, options if defaults.scale_parameters else options[:1])
        # Told errors account for the noise themselves, and say that the other metrics are exact.
        prior = NOISY if history.is_noisy and not (history.errors[:count] > 0).any() else Prior()
        fits = []
        for column in columns:
            scales = MetricScale.options(column.values)
            parameters, metric = evidence.best(
                column.values, scales if defaults.scale_metrics else scales[:1]
            )
            frame, (values, errors) = (
                Frame(parameters.forward(x), domain.numeric),
                column.on(metric),
            )
            fits.append(
                Fit(parameters, metric, fit_hyper(frame, values, domain.owner, prior, errors))
            )
        return fits

    def _training_data(self, history: History, count: int) -> tuple[Array, list[Column]]:
        """The features and each metric's results of the first `count` trials, or of a part."""
        goal, outcomes = history.goal, bounded(history.outcomes[:count])
        rows = _chosen_rows(history, outcomes, self._defaults.most_points)
        x, columns = history.domain.features(history.x[rows]), []
        for j in range(len(goal.metrics)):
            sign = -1.0 if j >= len(goal.objectives) and np.isinf(goal.upper[j]) else 1.0
            values, limit = sign * outcomes[rows, j], goal.upper[j] if sign > 0 else -goal.lower[j]
            capped = cap_penalties(x, values)
            if not ((capped <= limit) & (values > limit)).any():
                values = capped
            columns.append(Column(sign, values, history.errors[rows, j]))
        return x, columns


def _chosen_rows(history: History, outcomes: Array, most: int) -> Indices:
    """At most `most` rows: a quarter are the latest, a third the best, and the rest are spread."""
    if len(outcomes) <= most:
        return np.arange(len(outcomes))
    goal, older = history.goal, outcomes[: -(most // 4)]
    order = goal.merit(older).argsort(kind="stable")
    if len(goal.objectives) > 1:
        feasible = np.flatnonzero(goal.feasible(older))
        front = feasible[undominated(older[feasible, : len(goal.objectives)])]
        order = np.r_[front[::-1], order[~np.isin(order, front)]]
    kept = best_and_spread(order, most - most // 4, most // 3)
    return np.concatenate([kept, np.arange(len(older), len(outcomes))])
