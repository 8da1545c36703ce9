"""When each evaluation ran, and where."""

import statistics
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from sasckt.arrays import Array
from sasckt.problem.trial import Trial
from sasckt.report.axes import Scale, linear, number
from sasckt.report.chart import Chart, Mark
from sasckt.report.facts import Run
from sasckt.report.plots import MOST_TIPS, WIDE

_MOST_NAMED_LANES = 32
_LONGEST_NAME = 24
_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


@dataclass(frozen=True)
class Span:
    """A trial's time, in seconds from the start of the run and without its pauses."""

    trial: Trial
    start: float
    end: float


@dataclass(frozen=True)
class Timeline:
    chart: Chart
    unit: str
    length: float  # These three are in seconds.
    typical: float | None
    paused: float
    by_worker: bool


def duration(seconds: float) -> str:
    unit, size = _unit(seconds)
    return f"{number(seconds / size, 3)} {unit}"


def timeline(run: Run, width: int = WIDE) -> Timeline | None:
    spans, paused = _spans([trial for trial in run.trials if trial.state != "withdrawn"])
    if not spans:
        return None
    lanes = _lanes(spans, by_worker=True)
    if len(lanes) > _MOST_NAMED_LANES:
        lanes = _lanes(spans, by_worker=False)
    length = max(span.end for span in spans)
    unit, size = _unit(length)

    def rows(numbers: Any) -> Array:
        shares: Array = 1 - (np.asarray(numbers, dtype=float) + 0.5) / len(lanes)
        return shares

    names = [(float(rows([row])[0]), name) for row, (name, _) in enumerate(lanes) if name]
    is_wide = width == WIDE
    has_tips = is_wide and len(spans) <= MOST_TIPS
    pitch = max(1, min(22, 640 // len(lanes)))
    x, y = linear(0, length / size or 1, 8 if is_wide else 4), Scale(rows, names * is_wide)
    chart = Chart("Evaluations over time", x, y, width, pitch * len(lanes) + 48)
    paths: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for row, (_, lane) in enumerate(lanes):
        starts, heights = chart.pixels([span.start / size for span in lane], [row] * len(lane))
        ends, _ = chart.pixels([span.end / size for span in lane], [row] * len(lane))
        for span, start, end, height in zip(lane, starts, ends, heights, strict=True):
            trial = span.trial
            style = trial.origin if trial.state == "complete" else trial.state
            tip = f"trial {trial.number}: {duration(span.end - span.start)}"
            box = f"M{start:g} {height - 0.35 * pitch:.1f}h{max(end - start - 0.5, 1):.1f}"
            paths[style, tip * has_tips] += [f"{box}v{0.7 * pitch:.1f}H{start:g}z"]
    chart.marks = [Mark(f"{style} bar", "".join(p), tip) for (style, tip), p in paths.items()]
    lengths = [span.end - span.start for span in spans if span.trial.state != "running"]
    typical = statistics.median(lengths) if lengths else None
    return Timeline(chart, unit, length, typical, paused, bool(names))


def _spans(trials: list[Trial]) -> tuple[list[Span], float]:
    """The trials by start, and the seconds cut out because nothing ran, as before a resume."""
    times = [(t, start, t.finished) for t in trials if (start := t.started or t.asked) is not None]
    if not times:
        return [], 0
    # Nothing on disk says whether an open trial is still being worked on.
    latest = max(end or start for _, start, end in times)
    longest = max((end - start for _, start, end in times if end is not None), default=0)
    spans, reached = [], min(start for _, start, _ in times)
    first, paused = reached, 0.0
    for trial, start, end in sorted(times, key=lambda time: time[1]):
        if start - reached > max(600, 10 * longest):
            paused += start - reached
        end = max(start, end or latest)
        spans.append(Span(trial, start - first - paused, end - first - paused))
        reached = max(reached, end)
    return spans, paused


def _lanes(spans: list[Span], *, by_worker: bool) -> list[tuple[str, list[Span]]]:
    """Rows in which no two spans overlap, each with its worker's name."""
    workers: defaultdict[str, list[list[Span]]] = defaultdict(list)
    for span in spans:
        lanes = workers[(span.trial.worker or "") * by_worker]
        free = next((lane for lane in lanes if lane[-1].end <= span.start), None)
        if free is None:
            lanes.append([span])
        else:
            free.append(span)
    names = sorted(workers, key=lambda name: (not name, len(name), name))
    return [(_short(name), lane) for name in names for lane in workers[name]]


def _short(worker: str) -> str:
    return worker if len(worker) <= _LONGEST_NAME else f"…{worker[1 - _LONGEST_NAME :]}"


def _unit(seconds: float) -> tuple[str, int]:
    return next(((unit, size) for unit, size in _UNITS if seconds >= 2 * size), _UNITS[-1])
