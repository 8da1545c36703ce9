"""The charts of results: against evaluations, against each parameter, and across runs."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import rankdata

from sasckt.arrays import Array
from sasckt.problem.parameters import Parameter
from sasckt.report.axes import Scale, linear, magnified, parameter_scale, value_scale
from sasckt.report.chart import Chart, Mark, Shape
from sasckt.report.facts import Run, SourceRecord, Step, shared_scale

WIDE, NARROW = 1000, 340  # A full-width chart is drawn twice, for a desk and for a phone.
PANEL = (320, 190)
PANELS = 12  # Parameters on view; the others are folded away.
MOST_TIPS = 600  # Trials up to which each point has a tooltip.
_MOST_POINTS = 60_000  # In all of a run's parameter panels together.
_STRIP_WIDTH, _STRIP_BARS = 360, 90


@dataclass(frozen=True)
class Panel:
    caption: str
    chart: Chart


def convergence(run: Run, width: int) -> Chart:
    x, y = evaluations([run], width), _around_the_curve(run)
    chart = Chart("Results in the order of finishing", x, y, width, height(width), _worse(run.sign))
    _best_so_far(chart, run, "curve")
    tips = width == WIDE and len(run.steps) <= MOST_TIPS
    results(chart, run, run.metric, run.steps, [step.count for step in run.steps], tips=tips)
    return chart


def comparison(runs: Sequence[Run], styles: Mapping[Run, str], width: int) -> Chart:
    """The best value so far of runs that share a direction."""
    x, y = evaluations(runs, width), shared_scale(runs)
    title = "The best value so far of each run"
    chart = Chart(title, x, y, width, height(width), _worse(runs[0].sign))
    if chart.is_off([s.best for run in runs for s in run.steps if s.is_record]).any():
        chart.fence_strip()
    for run in runs:
        style = styles[run]
        _best_so_far(chart, run, f"curve {style}")
        given = [s for s in run.steps if s.trial.source is not None and s.is_record]
        tips = [f"{run.name}: {tip(run, step)}" for step in given]
        chart.scatter(style, "diamond", [s.count for s in given], [s.best for s in given], tips)
    return chart


def panels(run: Run) -> tuple[list[Panel], int]:
    """Each parameter that can vary against the value, and how many trials each panel shows."""
    steps = run.steps
    if len(steps) * len(run.space) > _MOST_POINTS:
        stride = math.ceil(len(steps) * len(run.space) / _MOST_POINTS)
        steps = [step for step in steps if step.count % stride == 0 or step is run.best]
    names = list(run.space)
    if len(names) > PANELS:
        points = run.space.encode([step.trial.params for step in run.complete])
        effects = _effects(np.nan_to_num(points), rankdata(run.values))
        names = [names[j] for j in np.argsort(-effects, kind="stable")]
    made = []
    for name in names:
        parameter = run.space[name]
        if parameter._levels == 1:
            continue
        active = [step for step in steps if name in step.trial.params]
        scale, x = parameter_axis(parameter, [step.trial.params[name] for step in active])
        if parameter._choices:
            # Points of one choice are spread sideways, by the golden ratio, so that they show.
            spread = (np.array([step.count for step in active]) * 0.618 % 1 - 0.5) * 0.4
            x = x + spread / parameter._levels
        chart = Chart(f"{run.metric} against {name}", scale, run.scale, *PANEL, _worse(run.sign))
        results(chart, run, run.metric, active, x.tolist(), tips=False)
        notes = ["log"] * scale.is_log + ["where it applies"] * bool(parameter.when)
        made.append(Panel(f"{name} ({', '.join(notes)})" if notes else name, chart))
    return made, len(steps)


def parameter_axis(parameter: Parameter, values: Sequence[Any]) -> tuple[Scale, Array]:
    """An axis of shares with the parameter's labels, and the shares of these values."""
    scale = parameter_scale(parameter)
    room = 40 // max(len(scale.ticks), 1) if parameter._choices else 40
    ticks = [(at, t if len(t) <= room else f"{t[: room - 1]}…") for at, t in scale.ticks]
    return Scale(np.asarray, ticks, scale.is_log), scale.place(values)


def evaluations(runs: Sequence[Run], width: int) -> Scale:
    most = max(2, *(len(run.steps) for run in runs))
    return linear(1, most, 8 if width == WIDE else 4, whole=True)


def height(width: int) -> int:
    return 320 if width == WIDE else 260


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


def results(
    chart: Chart, run: Run, metric: str, steps: Sequence[Step], x: Sequence[Any], *, tips: bool
) -> None:
    """Mark each step's result, by its origin and by what became of it."""
    y = np.array([run.result(step.trial, metric) for step in steps], dtype=float)
    is_off = chart.is_off(y)
    chart.is_dense = len(steps) > chart.width / 2
    if (is_off | np.isnan(y)).any():
        chart.fence_strip()
    # Ties are many in a flat region, so one objective's halo goes to the best design alone.
    designs = run.standing.front if run.has_front else run.standing.front[:1]
    best = {trial.number for design in designs for trial in design.trials}
    groups: defaultdict[tuple[str, Shape], list[int]] = defaultdict(list)
    for index, step in enumerate(steps):
        style: str = step.trial.origin
        shape: Shape = "diamond" if style == "transfer" else "dot"
        if step.trial.value is None:
            style, shape = "failed", "cross"
        elif is_off[index]:
            shape = "up" if chart.worse else "down"
        elif step.trial.feasible is False:
            style, shape = f"{style} infeasible", "ring"
        groups[style, shape].append(index)
        if step.trial.number in best:
            groups["best many" if len(best) > 1 else "best", "dot"].append(index)
    layer = {"best": 0, "best many": 0, "transfer": 2}
    for (style, shape), rows in sorted(groups.items(), key=lambda g: layer.get(g[0][0], 1)):
        texts = [tip(run, steps[row]) for row in rows] if tips else []
        chart.scatter(style, shape, [x[row] for row in rows], y[rows], texts)


def tip(run: Run, step: Step) -> str:
    trial = step.trial
    shown = ", ".join(run.show(run.result(trial, name), name) for name in run.objectives)
    result = "failed" if trial.value is None else shown + ", infeasible" * (trial.feasible is False)
    return f"trial {trial.number}: {result} ({trial.source or trial.origin})"


def _around_the_curve(run: Run) -> Scale:
    """An axis that bad trials do not take over: the best-so-far line gets most of it."""
    curve = [step.best for step in run.steps if step.best is not None]
    if not curve:
        return run.scale
    settled = curve[min(2, len(curve) // 4) :]  # The very first results may be as bad as any.
    # The best third of the results is in view too, so that a tiny gain does not look like a leap.
    feasible = [step.trial.value for step in run.steps if step.trial.feasible is not False]
    ranked = sorted((v for v in feasible if v is not None), reverse=run.sign < 0)
    shown = [*settled, *ranked[: len(ranked) // 3 + 1]]
    scale = value_scale(run.values, run.sign, keep=settled)
    return magnified(scale, min(shown), max(shown))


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


def _worse(sign: float) -> int:
    return int(sign > 0)
