"""The charts of outcome constraints, and of the front of several objectives."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from sasckt.arrays import Array, bounded
from sasckt.problem.standing import Design
from sasckt.report.axes import Scale, linear, magnified, number, value_scale
from sasckt.report.chart import Chart
from sasckt.report.facts import Run, Step
from sasckt.report.plots import MOST_TIPS, NARROW, PANEL, WIDE, Panel, evaluations, height, results
from sasckt.search.hypervolume import hypervolume, reference_point

_MOST_VOLUMES = 100  # Changes of a run's front at which its hypervolume is worked out.


def limit_panels(run: Run) -> list[Panel]:
    """Each outcome constraint's metric as the run went on, with its limit."""
    made = []
    for limit in run.goal.limits:
        values, steps = run.results(limit.metric), run.complete
        bounds = [bound for bound in (limit.low, limit.high) if math.isfinite(bound)]
        sign = 1.0 if math.isfinite(limit.high) else -1.0
        x, y = evaluations([run], NARROW), value_scale(values, sign, keep=bounds)
        chart = Chart(f"{limit.metric} in the order of finishing", x, y, *PANEL, int(sign > 0))
        for bound in bounds:
            chart.level("limit", bound, limit.text)
        results(chart, run, limit.metric, steps, [step.count for step in steps], tips=False)
        met = sum(limit.low <= value <= limit.high for value in values)
        made.append(Panel(f"{limit.text}: met by {met:,} of {len(values):,}", chart))
    return made


def front(run: Run, width: int) -> Chart:
    """The second of two objectives against the first."""
    return _pair(run, run.objectives[0], run.objectives[1], (width, height(width)))


def front_panels(run: Run) -> list[Panel]:
    pairs = combinations(run.objectives, 2)
    return [Panel(f"{y} (up) against {x}", _pair(run, x, y, (320, 240))) for x, y in pairs]


class Volumes:
    """The hypervolume over time of runs with the same objectives, from one reference point.

    It is a share of the box between that point and the best value of each objective.
    """

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs, self._count = runs, len(runs[0].objectives)
        fronts = self._points([design for run in runs for design in run.standing.front])
        tried = self._points([design for run in runs for design in run.standing.designs])
        limits = np.max([run.goal.upper[: self._count] for run in runs], axis=0)
        self._reference = np.where(np.isfinite(limits), limits, reference_point(fronts, tried))
        self._ideal = fronts.min(axis=0)
        self._curves = {run: self._curve(run) for run in runs}

    @property
    def reference(self) -> str:
        run = self._runs[0]
        values = self._reference * run.goal.signs[: self._count]
        return ", ".join(f"{n} = {number(v)}" for n, v in zip(run.objectives, values, strict=True))

    def last(self, run: Run) -> str:
        return f"{self._curves[run][1][-1]:.1f}%" if run.steps else "–"

    def chart(self, styles: Mapping[Run, str], width: int) -> Chart:
        most = max(max(volumes, default=0) for _, volumes in self._curves.values())
        y = linear(0, most or 100, 4)
        y = Scale(y.place, [(at, f"{text}%") for at, text in y.ticks])
        chart = Chart("Hypervolume over time", evaluations(self._runs, width), y, width, 220)
        for run, (counts, volumes) in self._curves.items():
            chart.staircase(f"curve {styles.get(run, '')}", counts, volumes, run.name)
        return chart

    def _curve(self, run: Run) -> tuple[list[int], list[float]]:
        pairs = zip(run.steps[1:], run.steps, strict=False)
        changes = [step for step, before in pairs if step.front != before.front]
        stride = max(math.ceil(len(changes) / _MOST_VOLUMES), 1)
        steps = [*run.steps[:1], *changes[::stride], *run.steps[-1:]]
        return [step.count for step in steps], [self._volume(step) for step in steps]

    def _volume(self, step: Step) -> float:
        extent = self._reference - self._ideal
        if not step.front or (extent <= 0).any():
            return 0.0
        # The mean of a repeated design may once have been better than any is now.
        shares = np.maximum((self._points(step.front) - self._ideal) / extent, 0)
        return 100 * hypervolume(shares, np.ones(self._count))

    def _points(self, designs: Sequence[Design]) -> Array:
        return bounded(np.array([design.outcomes[: self._count] for design in designs]))


def _pair(run: Run, across: str, up: str, size: tuple[int, int]) -> Chart:
    corners = sorted((design.metrics[across], design.metrics[up]) for design in run.standing.front)
    x, y = run.scale_of(across), run.scale_of(up)
    if corners:
        heights = [corner[1] for corner in corners]
        y = magnified(y, min(heights), max(heights))
    if size[0] < WIDE:
        x = Scale(x.place, x.ticks[:: math.ceil(len(x.ticks) / 4)])
    chart = Chart(f"{up} against {across}", x, y, *size, int(run.sign_of(up) > 0))
    if len(run.objectives) == 2 and corners:
        # From the best in `across`, each value of `up` holds until the next design is reached.
        chart.staircase("curve front", *np.array(corners[:: int(run.sign_of(across))]).T)
    values = run.results(across)
    inside = np.abs(x.place(values) - 0.5) <= 0.5 + 1e-9
    steps = [step for step, is_in in zip(run.complete, inside, strict=True) if is_in]
    tips = size[0] != NARROW and len(steps) <= MOST_TIPS
    results(chart, run, up, steps, np.array(values)[inside].tolist(), tips=tips)
    return chart
