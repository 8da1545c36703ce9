"""What does not match between a past task and the run, in sentences for the user."""

from collections.abc import Iterable, Iterator

import numpy as np

from sasckt.names import first_few
from sasckt.problem.goal import UNNAMED
from sasckt.problem.parameters import label
from sasckt.storage.task import Task
from sasckt.transfer.sources.alignment import (
    align,
    align_outcomes,
    counterparts,
    kept_limits,
    stands_in,
)
from sasckt.transfer.sources.spec import SourceSpec
from sasckt.transfer.sources.todays_rows import Rows

_MOST_NAMED = 6


def mismatches(task: Task, spec: SourceSpec, rows: Rows) -> list[str]:
    return [*_of_parameters(task, spec, rows), *_of_metrics(task, spec)]


def _of_parameters(task: Task, spec: SourceSpec, rows: Rows) -> Iterator[str]:
    space, shared = spec.space, counterparts(task, spec.space)
    x = dict(zip(space, align(task, space, spec.align).T, strict=True))
    lacking = [name for name, p in space.items() if name not in shared and p._levels != 1]
    others = [name for name in task.space if name not in (*shared.values(), *rows.moved)]
    varied = [name for name in others if len(set(task.params[name])) > 1]
    if lacking:
        cure = " If it has another name there, add the task again with `rename`." * bool(others)
        yield f"It lacks {_listed(lacking)}, and so says nothing about that.{cure}"
    if varied:
        yield (
            f"It also varied {_listed(varied)}, which counts as noise. To read it at today's "
            "values, give them in `context`."
        )
    if rows.moved:
        yield f"It is read at today's {_listed(rows.moved)}."
    beyond: dict[str, list[str]] = {"All": [], "Most": []}
    for name, theirs in shared.items():
        if theirs in rows.moved:
            continue
        values = task.params[theirs]
        given = np.array([value is not None for value in values])
        if (unknown := np.flatnonzero(given & np.isnan(x[name]))).size:
            examples = _listed(dict.fromkeys(label(values[row]) for row in unknown.tolist()))
            effect = "those rows count less"
            if np.isnan(x[name]).all():
                effect = "it is not used. Add the task again with today's values"
            yield f"Its {name!r} has {examples}, which today's does not, so {effect}."
        elif (outside := np.abs(x[name] - 0.5) > 0.5 + 1e-9).mean() > 0.5:
            beyond["All" if outside.all() else "Most"].append(name)
    for share, names in beyond.items():
        if names:
            yield f"{share} of its rows lie outside today's range of {_listed(names)}."


def _of_metrics(task: Task, spec: SourceSpec) -> Iterator[str]:
    goal = spec.goal
    blank = np.asarray(np.isnan(align_outcomes(task, goal)).all(axis=0))
    if blank.any():
        lacking = _listed(name for name, gone in zip(goal.metrics, blank, strict=True) if gone)
        yield f"It has no {lacking}. If its table has that, add it again with `metrics`."
    if limits := kept_limits(task, goal):
        yield f"This run states no limits, so it keeps its own: {_listed(c.text for c in limits)}."
    if stands_in(task, goal) and UNNAMED not in (task.objective, goal.metrics[0]):
        yield f"Its objective {task.objective!r} is read as {goal.metrics[0]!r}."


def _listed(names: Iterable[str]) -> str:
    return first_few([repr(name) for name in names], _MOST_NAMED)
