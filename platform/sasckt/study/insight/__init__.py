"""What a run has learnt: its best design, predictions, and which parameters matter.

Importing this needs only NumPy. SciPy is loaded when a model is fitted, and pandas for a table.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sasckt.arrays import Array
from sasckt.errors import InputError, unknown
from sasckt.problem.domain import Domain
from sasckt.problem.space import Space
from sasckt.search.history import History
from sasckt.storage.run_folder import StoredRun
from sasckt.study.insight.estimates import Effect, LeftOut, Recommendation
from sasckt.study.insight.observations import NoAnswer, Results
from sasckt.study.insight.sensitivity import total_sobol_shares
from sasckt.study.ledger import Ledger

if TYPE_CHECKING:
    import pandas as pd

    from sasckt.study.insight.model import Model, Predictor

__all__ = ["Effect", "Informed", "Insight", "LeftOut", "NoAnswer", "Recommendation"]

# Gives a model of that metric's column of `History.outcomes`, or None if it has no better one.
Informed = Callable[[History, str], "Predictor | None"]

_FEWEST = 3  # Results that a model needs.
_EFFECT_POINTS = 41


class Insight:
    """The answers about one state of a run. `metric` is by default the first objective.

    `informed` may give a model that knows the sources too. Without it, or where it gives None, a
    metric's model is fitted to the run's own results, once.
    """

    def __init__(self, run: StoredRun, informed: Informed | None = None) -> None:
        self._run, self._informed = run, informed
        # Without the constraints, which a run that is read from its folder does not have either.
        self._domain = Domain(Space(dict(run.space)))
        self._results = cache(lambda metric: Results.of(run, self._domain, metric))
        self._is_noisy, self._model = cache(self._judge_noise), cache(self._fit)
        self._recommendation = cache(self._recommend)

    def is_noisy(self, metric: str | None = None) -> bool:
        """Whether it is declared, shown by errors or repeats, or else found by the model."""
        return self._is_noisy(self._named(metric))

    def recommend(self, metric: str | None = None) -> Recommendation:
        """The best feasible design for an objective; with exact results, the best trial."""
        name, objectives = self._named(metric), dict(self._run.goal.objectives)
        if name not in objectives:
            raise unknown("metric: the objective", name, objectives)
        return self._recommendation(name)

    def predict(self, designs: Any, metric: str | None = None) -> "pd.DataFrame":
        """The `mean` and the `deviation` of each design's true value."""
        import pandas as pd

        from sasckt.study.insight.queries import read_designs

        name, space = self._named(metric), self._domain.space
        checked, index = read_designs(designs, space)
        sign = self._model(name).results.sign
        mean, deviation = (
            self._estimate(name, space.encode(checked)) if checked else np.empty((2, 0))
        )
        return pd.DataFrame({"mean": sign * mean, "deviation": deviation}, index=index)

    def shares(self, metric: str | None = None) -> dict[str, float]:
        """Each parameter's share in the model's variation over the space, the largest first."""
        model = self._model(self._named(metric))
        varies = model.results.spread > 0
        shares = total_sobol_shares(lambda points: varies * model.quick_mean(points), self._domain)
        names = self._domain.space.names
        return {names[j]: float(shares[j]) for j in np.argsort(-shares, kind="stable")}

    def importance(self, metric: str | None = None) -> "pd.Series[float]":
        import pandas as pd

        return pd.Series(self.shares(metric), name="importance").rename_axis("parameter")

    def effect(self, name: str, metric: str | None = None) -> Effect:
        """The metric along one parameter, with the others held at the recommended design."""
        space, model = self._domain.space, self._model(self._named(metric))
        if name not in space:
            raise unknown("parameter", name, space.names)
        parameter = space[name]
        if 0 < parameter._levels <= _EFFECT_POINTS or not parameter._ordered:
            values = list(parameter._values)
        else:
            values = list(dict.fromkeys(map(parameter._decode, np.linspace(0, 1, _EFFECT_POINTS))))
        points = np.repeat(space.encode([self._anchor(name)]), len(values), axis=0)
        points[:, space.names.index(name)] = parameter._encode(values)
        mean, deviation = model.predict(self._domain.snap(points))
        mean = mean * model.results.sign
        return Effect(values, mean, mean - 2 * deviation, mean + 2 * deviation)

    def leave_one_out(self, metric: str | None = None) -> LeftOut:
        """How well the run's own model predicts its results. In a long run, a sample of them."""
        model = self._model(self._named(metric))
        results, rows = model.results, model.rows
        predicted, *band = results.sign * model.leave_one_out()
        observed = results.sign * results.y[rows]
        return LeftOut(results.numbers[rows].tolist(), observed, predicted, *np.sort(band, axis=0))

    def _named(self, metric: str | None) -> str:
        if not isinstance(metric, str | None):
            raise InputError(f"metric must be the name of one metric, not {metric!r:.200}.")
        return self._run.goal.metrics[0] if metric is None else metric

    @cached_property
    def _history(self) -> History:
        run = self._run
        return Ledger(self._domain, run.goal, run.trials).history(run.manifest["budget"], run.noisy)

    def _judge_noise(self, metric: str) -> bool:
        results = self._results(metric)
        if self._run.noisy is not None or results.show_noise():
            return self._run.noisy is not False
        if not np.isfinite(results.neighbour_scatter) or results.look_exact():
            return False
        from sasckt.study.insight.model import finds_noise

        # An experiment that gives a noisy objective probably gives other noisy metrics too.
        return finds_noise(results, expected=metric != self._named(None) and self.is_noisy())

    def _fit(self, metric: str) -> "Model":
        from sasckt.study.insight.model import Model

        results = self._results(metric)
        if len(results.y) < _FEWEST:
            raise NoAnswer(
                f"A model of {metric!r} needs {_FEWEST} results, and this run has "
                f"{len(results.y)}. Evaluate more designs first."
            )
        informed = None
        if self._informed is not None and metric in self._run.goal.metrics:
            informed = self._informed(self._history, metric)
        return Model(results, self._is_noisy(metric), informed)

    def _estimate(self, metric: str, points: Array) -> tuple[Array, Array]:
        """As the model predicts, except that an exact result is simply known."""
        results = self._results(metric)
        mean, deviation = self._model(metric).predict(points)
        if not self._is_noisy(metric):
            for at, point in enumerate(points):
                if rows := results.by_design.get(point.tobytes()):
                    mean[at], deviation[at] = results.y[rows].mean(), 0.0
        return mean, deviation

    def _recommend(self, metric: str) -> Recommendation:
        run, results = self._run, self._results(metric)
        if len(results.y) == 0:
            raise NoAnswer("There is nothing to recommend yet, since no trial has a result.")
        if not any(map(self._is_noisy, [metric, *(limit.metric for limit in run.goal.limits)])):
            return self._best_trial(metric)
        from sasckt.study.insight.recommendation import best_tried, refine

        point = best_tried(self._estimate, run.goal, metric, results.x)
        if point is None:
            raise self._nothing_feasible()
        # Only a tried design is sure to meet the constraints, or to be one of the candidates.
        is_box = not any(
            map(run.manifest.get, ("constraints", "constraint_functions", "candidates"))
        )
        if is_box and self._is_noisy(metric):
            point = refine(self._estimate, metric, point, self._history)
        rows = results.by_design.get(point.tobytes(), [])
        params = run.trials[results.numbers[rows[0]]].params if rows else run.space.decode(point)
        [mean], [deviation] = self._estimate(metric, point[None])
        value = float(results.sign * mean)
        return Recommendation(dict(params), value, float(deviation), metric, True, len(rows))

    def _best_trial(self, metric: str) -> Recommendation:
        column = self._run.goal.metrics.index(metric)
        best = min(self._run.standing.front, key=lambda d: d.outcomes[column], default=None)
        if best is None:
            raise self._nothing_feasible()
        return Recommendation(best.params, best.metrics[metric], 0.0, metric, False, best.count)

    def _nothing_feasible(self) -> NoAnswer:
        limits = " and ".join(limit.text for limit in self._run.goal.limits)
        miss = self._run.standing.nearest_miss
        nearest = "" if miss is None else f" The nearest miss is trial {miss.number}."
        return NoAnswer(
            f"No design so far is likely to meet {limits}.{nearest} Try more, or relax a limit."
        )

    def _anchor(self, name: str) -> dict[str, Any]:
        """The recommended design, or else the best one in which that parameter applies."""
        results = self._results(self._named(None))
        ranked: list[int] = results.numbers[results.y.argsort()].tolist()
        designs = [self._run.trials[number].params for number in ranked]
        with suppress(NoAnswer):
            designs.insert(0, self.recommend().params)
        return next((design for design in designs if name in design), designs[0])
