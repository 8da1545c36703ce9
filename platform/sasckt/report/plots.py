"""The charts of results: against evaluations, against each parameter, and across runs."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import rankdata

from sasckt.arrays import Array
from sasckt.problem.parameters import Choice
from sasckt.report.chart import Chart, Mark, Shape
from sasckt.report.facts import Run, SourceRecord, Step, shared_scale
from sasckt.report.scales import Scale, linear, parameter_scale

WIDTH = 1000
PANELS = 12  # Parameters on view; the others are folded away.
MOST_TIPS = 600  # Trials up to which each point has a tooltip.
_MOST_POINTS = 60_000  # In all of a run's parameter panels together.
_STRIP_WIDTH, _STRIP_BARS = 360, 90


@dataclass(frozen=True)
class Panel:
    name: str
    is_log: bool
    chart: Chart


def convergence(run: Run) -> Chart:
    x = linear(1, max(len(run.steps), 2), 8, whole=True)
    chart = Chart("Results in the order of finishing", x, run.scale, WIDTH, 320, _worse(run))
    _best_so_far(chart, run, "curve")
    tips = len(run.steps) <= MOST_TIPS
    _results(chart, run, run.steps, [step.count for step in run.steps], tips=tips)
    return chart


def comparison(runs: Sequence[Run], styles: Mapping[Run, str]) -> tuple[Chart, Scale]:
    """The best value so far of runs that share a direction."""
    y = shared_scale(runs)
    x = linear(1, max(2, *(len(run.steps) for run in runs)), 8, whole=True)
    chart = Chart("The best value so far of each run", x, y, WIDTH, 320, _worse(runs[0]))
    if chart.is_off([run.values[0] for run in runs if run.values]).any():
        chart.fence_strip()
    for run in runs:
        style = styles[run]
        _best_so_far(chart, run, f"curve {style}")
        given = [s for s in run.steps if s.trial.source is not None and s.is_record]
        tips = [f"{run.name}: {_tip(run, step)}" for step in given]
        chart.scatter(style, "diamond", [s.count for s in given], [s.best for s in given], tips)
    return chart, y


def panels(run: Run) -> tuple[list[Panel], int]:
    """Each parameter against the value, and how many trials each panel shows."""
    steps = run.steps
    if len(steps) * len(run.space) > _MOST_POINTS:
        stride = math.ceil(len(steps) * len(run.space) / _MOST_POINTS)
        steps = [step for step in steps if step.count % stride == 0 or step is run.best]
    names = list(run.space)
    if len(names) > PANELS:
        done = [step.trial.params for step in run.steps if step.trial.value is not None]
        effects = _effects(run.space.encode(done), rankdata(run.values))
        names = [names[j] for j in np.argsort(-effects, kind="stable")]
    made = []
    for name in names:
        parameter = run.space[name]
        scale = parameter_scale(parameter)
        x: Any = [step.trial.params[name] for step in steps]
        if isinstance(parameter, Choice):
            # Points of one choice are spread sideways, by the golden ratio, so that they show.
            spread = (np.array([step.count for step in steps]) * 0.618 % 1 - 0.5) * 0.4
            x = (scale.place(x) + spread / len(parameter.choices)).tolist()
            room = 40 // len(scale.ticks)
            ticks = [(at, t if len(t) <= room else f"{t[: room - 1]}…") for at, t in scale.ticks]
            scale = Scale(np.asarray, ticks)
        chart = Chart(f"{run.metric} against {name}", scale, run.scale, 320, 190, _worse(run))
        _results(chart, run, steps, x, tips=False)
        made.append(Panel(name, scale.is_log, chart))
    return made, len(steps)


def similarity_strip(source: SourceRecord, trials: int) -> list[Mark]:
    """Bars of similarity over the run, from -1 to 1 about y = 16, and the wins below them."""
    bars = min(trials, _STRIP_BARS)
    pitch = _STRIP_WIDTH / bars
    width = round(min(0.8 * pitch, 12), 1)
    groups = defaultdict(list)
    for number, similarity in source.similarity.items():
        groups[number * bars // trials].append(similarity)
    paths = {"alike": "", "unlike": ""}
    for bar, similarities in groups.items():
        mean = sum(similarities) / len(similarities)
        height = math.copysign(max(abs(14 * mean), 0.7), -mean)
        left = (bar + 0.5) * pitch - width / 2
        paths["unlike" if mean < 0 else "alike"] += f"M{left:.1f} 16v{height:.1f}h{width}V16z"
    wins = dict.fromkeys((number * bars // trials + 0.5) * pitch for number in source.wins)
    paths["transfer diamond"] = "".join(f"M{x:.1f} 20l4 4-4 4-4-4z" for x in wins)
    return [Mark(style, path) for style, path in paths.items() if path]


def _results(chart: Chart, run: Run, steps: Sequence[Step], x: list[Any], *, tips: bool) -> None:
    y = np.array([step.trial.value for step in steps], dtype=float)
    is_off = chart.is_off(y)
    chart.is_dense = len(steps) > chart.width / 2
    if (is_off | np.isnan(y)).any():
        chart.fence_strip()
    groups: defaultdict[tuple[str, Shape], list[int]] = defaultdict(list)
    for index, step in enumerate(steps):
        style: str = step.trial.origin
        shape: Shape = "diamond" if style == "transfer" else "dot"
        if step.trial.value is None:
            style, shape = "failed", "cross"
        elif is_off[index]:
            shape = "up" if run.sign > 0 else "down"
        groups[style, shape].append(index)
        if step is run.best:
            groups["best", "dot"].append(index)
    layer = {"best": 0, "transfer": 2}
    for (style, shape), rows in sorted(groups.items(), key=lambda g: layer.get(g[0][0], 1)):
        texts = [_tip(run, steps[row]) for row in rows] if tips else []
        chart.scatter(style, shape, [x[row] for row in rows], y[rows], texts)


def _best_so_far(chart: Chart, run: Run, style: str) -> None:
    steps = [step for step in run.steps if step.best is not None]
    chart.staircase(style, [s.count for s in steps], [s.best for s in steps], run.name)


def _effects(points: Array, ranks: Array) -> Array:
    """For each coordinate, the variance of the ranks that its fifths explain."""
    fifths = np.clip((points * 5).astype(int), 0, 4)
    centred = ranks - ranks.mean()
    return np.array(
        [(np.bincount(f, centred) ** 2 / np.bincount(f).clip(1)).sum() for f in fifths.T]
    )


def _tip(run: Run, step: Step) -> str:
    trial = step.trial
    result = "failed" if trial.value is None else run.show(trial.value)
    return f"trial {trial.number}: {result} ({trial.source or trial.origin})"


def _worse(run: Run) -> int:
    return int(run.sign > 0)
