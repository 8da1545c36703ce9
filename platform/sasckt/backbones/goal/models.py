"""A Gaussian process for each metric, on the scales that suit it."""

from dataclasses import dataclass

import numpy as np

from sasckt.arrays import Array, Indices, best_and_spread, bounded, squared_distances
from sasckt.backbones.goal.constants import GoalDefaults
from sasckt.backbones.goal.scales import Evidence, MetricScale, ParameterScale
from sasckt.search.history import History
from sasckt.search.hypervolume import undominated
from sasckt.surrogates.flexible import FlexibleProcess
from sasckt.surrogates.flexible_fit import Hyper, fit_hyper
from sasckt.surrogates.trend import Frame
from sasckt.surrogates.warp import Warp


@dataclass(frozen=True)
class Fit:
    """What is chosen for one metric at a checkpoint. `sign` is -1 if its high values are the good
    ones: the process expects values to rise far from its data, and so takes such a metric negated.
    """

    parameters: ParameterScale
    metric: MetricScale
    sign: float
    hyper: Hyper


@dataclass(frozen=True)
class ScaledWarp:
    """The metric's scale, and then the process's own warp."""

    fit: Fit
    inner: Warp

    def forward(self, values: Array) -> Array:
        return self.fit.sign * self.inner.forward(self.fit.sign * self.fit.metric.forward(values))

    def inverse(self, warped: Array) -> Array:
        return self.fit.metric.inverse(self.fit.sign * self.inner.inverse(self.fit.sign * warped))


class ScaledProcess:
    """The model of one metric's values (n,) at features x (n, f)."""

    def __init__(self, fit: Fit, x: Array, values: Array, history: History) -> None:
        frame = Frame(fit.parameters.forward(x), history.domain.numeric)
        self._fit = fit
        self._process = FlexibleProcess(frame, fit.sign * fit.metric.forward(values), fit.hyper)
        self.warp = ScaledWarp(fit, self._process.warp)

    def predict(self, x: Array) -> tuple[Array, Array]:
        mean, deviation = self._process.predict(self._fit.parameters.forward(x))
        return self._fit.sign * mean, deviation

    def believe(self, pending: Array) -> None:
        self._process.believe(self._fit.parameters.forward(pending))


class MetricModels:
    """Fits are made at fixed counts of results, so a new object finds the same ones."""

    def __init__(self, defaults: GoalDefaults | None = None) -> None:
        self._defaults = defaults or GoalDefaults()
        self._cached: dict[bool, tuple[object, list[Fit]]] = {}

    def build(self, history: History, local: bool = False) -> list[ScaledProcess]:
        """A new model for each of the goal's metrics."""
        x, outcomes = self._training_data(history, len(history.x), local)
        pairs = zip(self._fits(history, local), outcomes.T, strict=True)
        return [ScaledProcess(fit, x, values, history) for fit, values in pairs]

    def _fits(self, history: History, local: bool) -> list[Fit]:
        count = _checkpoint(len(history.x), self._defaults.refit_growth)
        key = history.goal, history.x[:count].tobytes(), history.outcomes[:count].tobytes()
        if local not in self._cached or self._cached[local][0] != key:
            self._cached[local] = (
                key,
                self._fit(history, *self._training_data(history, count, local)),
            )
        return self._cached[local][1]

    def _fit(self, history: History, x: Array, outcomes: Array) -> list[Fit]:
        domain, goal, defaults = history.domain, history.goal, self._defaults
        options = ParameterScale.options(domain)
        evidence = Evidence(x, domain, options if defaults.log_parameters else options[:1])
        fits = []
        for j, values in enumerate(outcomes.T):
            scales = MetricScale.options(values) if defaults.log_metrics else [MetricScale()]
            parameters, metric = evidence.best(values, scales)
            sign = -1.0 if j >= len(goal.objectives) and np.isinf(goal.upper[j]) else 1.0
            frame = Frame(parameters.forward(x), domain.numeric)
            hyper = fit_hyper(frame, sign * metric.forward(values), domain.owner, defaults.prior)
            fits.append(Fit(parameters, metric, sign, hyper))
        return fits

    def _training_data(self, history: History, count: int, local: bool) -> tuple[Array, Array]:
        """The features and the outcomes of the first `count` results, or of a part of them."""
        outcomes = bounded(history.outcomes[:count])
        rows = _chosen_rows(history, outcomes, self._defaults.most_points)
        if local:
            x = history.domain.features(history.x[:count])
            best = history.goal.merit(outcomes).argmin()
            rows = np.sort(
                squared_distances(x[best][None], x)[0].argsort()[
                    : self._defaults.local_count * history.domain.dim + 6
                ]
            )
        return history.domain.features(history.x[rows]), outcomes[rows]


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


def _checkpoint(count: int, growth: float) -> int:
    """The latest count at which a fit is due: after that share of growth, or 40 results."""
    due = 2
    while (following := due + min(max(1, int(growth * due)), 40)) <= count:
        due = following
    return due
