"""What a model of the run's results says, and how far it can be believed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import spearmanr

from sasckt.report.axes import Scale, linear, value_scale
from sasckt.report.chart import Chart, Shape
from sasckt.report.facts import Run
from sasckt.report.plots import PANEL, PANELS, Panel, parameter_axis
from sasckt.study.insight import Effect, Insight, LeftOut, NoAnswer, Recommendation

_FEWEST_RESULTS = 8  # With fewer, leaving one out says nothing about a model.
_GOOD, _FAIR = 0.8, 0.5  # Rank correlations between predictions and results.
_COVERED = 0.8  # Bands that hold a smaller share of the results are too narrow.


@dataclass(frozen=True)
class Check:
    """Leave-one-out predictions against results. `covered` of `count` lie within their band."""

    chart: Chart
    correlation: float
    covered: int
    count: int

    @property
    def is_poor(self) -> bool:
        return self.correlation < _FAIR

    @property
    def verdict(self) -> str:
        """The answer to "Can the model be believed?"."""
        if self.is_poor:
            return "No, so do not rely on this section."
        verdict = "Yes" if self.correlation >= _GOOD else "Roughly"
        return (
            verdict
            + ", but its bands are too narrow" * (self.covered < _COVERED * self.count)
            + "."
        )


@dataclass(frozen=True)
class Lesson:
    """All about one objective. `shares` are importances, largest first."""

    metric: str
    shares: list[tuple[str, float]]
    effects: list[Panel]
    check: Check


class Learnt:
    def __init__(self, run: Run) -> None:
        self._run, self._insight = run, Insight(run.stored)

    @cached_property
    def recommendation(self) -> Recommendation | None:
        """Only where results are noisy, and one design is the answer."""
        if self._run.has_front or self._run.best is None or not self._insight.is_noisy():
            return None
        try:
            return self._insight.recommend()
        except NoAnswer:
            return None

    @cached_property
    def lessons(self) -> list[Lesson]:
        run, lessons = self._run, []
        for metric in run.objectives:
            if len(run.values) >= _FEWEST_RESULTS and len(set(run.results(metric))) > 1:
                try:
                    lessons.append(self._lesson(metric))
                except NoAnswer:
                    continue
        return lessons

    def _lesson(self, metric: str) -> Lesson:
        run, insight = self._run, self._insight
        shares = [s for s in insight.shares(metric).items() if run.space[s[0]]._levels != 1]
        effects = {name: insight.effect(name, metric) for name, _ in shares[:PANELS]}
        y = _effect_scale(list(effects.values()))
        panels = [_effect_panel(run, metric, name, effect, y) for name, effect in effects.items()]
        return Lesson(metric, shares, panels, _check(insight.leave_one_out(metric), run, metric))


def _effect_scale(effects: list[Effect]) -> Scale:
    """One axis for all panels, so that a steep curve means a strong effect."""
    means = np.concatenate([effect.mean for effect in effects])
    edges = np.concatenate([np.r_[effect.low, effect.high] for effect in effects])
    low, high = float(means.min()), float(means.max())
    room = max(high - low, float(np.median([np.min(e.high - e.low) for e in effects]))) / 2
    return linear(max(float(edges.min()), low - room), min(float(edges.max()), high + room), 4)


def _effect_panel(run: Run, metric: str, name: str, effect: Effect, y: Scale) -> Panel:
    parameter = run.space[name]
    scale, x = parameter_axis(parameter, effect.values)
    chart = Chart(f"The effect of {name} on {metric}", scale, y, *PANEL)
    if parameter._choices or len(x) < 4:
        chart.whiskers("whisker", x, effect.low, effect.high)
        chart.scatter("backbone", "dot", x, effect.mean)
    else:
        chart.band("band", x, effect.low, effect.high)
        chart.line("curve backbone", x, effect.mean)
    return Panel(f"{name} (log)" if scale.is_log else name, chart)


def _check(left: LeftOut, run: Run, metric: str) -> Check:
    observed, predicted = np.asarray(left.observed), np.asarray(left.predicted)
    y = value_scale([*observed.tolist(), *predicted.tolist()], run.sign_of(metric))
    x = Scale(y.place, y.ticks[:: math.ceil(len(y.ticks) / 4)])
    title = f"Predicted against measured {metric}"
    chart = Chart(title, x, y, 320, 260, int(run.sign_of(metric) > 0))
    chart.is_dense = len(observed) > 160
    shown, is_off = ~chart.is_off(observed), chart.is_off(predicted)
    ends = np.sort(np.r_[observed[shown], predicted[~is_off]])[[0, -1]]
    chart.line("fence", ends, ends)
    chart.whiskers("whisker thin", observed[shown], left.low[shown], left.high[shown])
    chart.scatter("backbone", "dot", observed[shown & ~is_off], predicted[shown & ~is_off])
    beyond: Shape = "up" if chart.worse else "down"
    chart.scatter("backbone", beyond, observed[shown & is_off], predicted[shown & is_off])
    varies = len(set(predicted.tolist())) > 1 and len(set(observed.tolist())) > 1
    correlation = float(spearmanr(observed, predicted).statistic) if varies else 0.0
    covered = int(((left.low <= observed) & (observed <= left.high)).sum())
    return Check(chart, correlation, covered, len(observed))
