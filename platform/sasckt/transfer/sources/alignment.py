"""A past task in the terms of the new one, as far as their spaces and goals overlap."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from sasckt.arrays import Array, bounded
from sasckt.names import find_name
from sasckt.problem.goal import UNNAMED, Goal, Limit, sign_of
from sasckt.problem.parameters import Parameter
from sasckt.problem.space import Space
from sasckt.storage.task import Task


def counterparts(task: Task, names: Iterable[str]) -> dict[str, str]:
    """For each of `names` that the task has as a parameter, what it calls it."""
    wanted = list(names)
    unmatched = [name for name in task.space if name not in wanted]
    found = {name: name if name in task.space else find_name(name, unmatched) for name in wanted}
    return {name: theirs for name, theirs in found.items() if theirs is not None}


def align(task: Task, space: Space, mode: str) -> Array:
    """The task's rows (n, d) in the unit box of `space`, which they may overshoot.

    Parameters match by name, and by physical value unless `mode` is "unit". NaN stands for a
    parameter that the task lacks or left blank, and for a choice that is gone.
    """
    x = np.full((len(task), len(space)), np.nan)
    for name, theirs in counterparts(task, space).items():
        own = task.space[theirs]
        scale = own if by_position(mode, space[name], own) else space[name]
        x[:, space.names.index(name)] = positions(scale, task.params[theirs], own)
    return x


def by_position(mode: str, ours: Parameter, theirs: Parameter) -> bool:
    return mode == "unit" and not ours._choices and not theirs._choices


def positions(scale: Parameter, values: Sequence[Any], own: Parameter) -> Array:
    """Where the values of a task's parameter `own` lie on `scale`."""
    found = scale._match(values)
    if None not in own._choices:
        found[[value is None for value in values]] = np.nan  # A blank, not the choice None.
    return found


def align_outcomes(task: Task, goal: Goal) -> Array:
    """The task's metrics (n, m) as the goal's outcomes, with NaN for those that it lacks.

    Metrics match by name. A run with one objective that the task lacks takes the task's own.
    """
    outcomes = task.outcomes(goal.metrics) * goal.signs
    if stands_in(task, goal):
        outcomes[:, 0] = sign_of(task.direction) * task.values
    outcomes = bounded(np.where(np.isinf(outcomes), np.nan, outcomes))
    if limits := kept_limits(task, goal):
        own = Goal(goal.objectives, limits)
        others = task.outcomes(own.metrics[1:])
        known = ~np.isnan(outcomes[:, 0])
        outcomes[known, 0] = own.merit(np.column_stack([outcomes[:, 0], others])[known])
    return outcomes


def kept_limits(task: Task, goal: Goal) -> tuple[Limit, ...]:
    """The task's own limits that still hold, because the run states none.

    Its best design is then its best feasible one, as it was when it ran.
    """
    objective = task.objective if stands_in(task, goal) else goal.metrics[0]
    limits = task.goal.limits if goal.is_plain else ()
    return tuple(limit for limit in limits if limit.metric not in (objective, *goal.metrics))


def stands_in(task: Task, goal: Goal) -> bool:
    """Whether the task's own objective, in its own direction, is read as the run's."""
    name, *limited = goal.metrics
    if len(goal.objectives) > 1 or find_name(task.objective, limited) is not None:
        return False
    return name == UNNAMED or task.column(name) is None
