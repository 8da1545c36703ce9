"""A past task in the coordinates of the new one, as far as the two spaces overlap."""

import numpy as np

from sasckt.arrays import Array
from sasckt.names import find_name
from sasckt.problem.space import Space
from sasckt.storage.task import Task


def align(task: Task, space: Space, mode: str) -> Array:
    """The task's rows (n, d) in the unit box of `space`, which they may overshoot.

    Parameters match by name, and by physical value unless `mode` is "unit". NaN stands for a
    parameter that the task lacks or left blank, and for a choice that is gone.
    """
    x = np.full((len(task), len(space)), np.nan)
    unmatched = [name for name in task.space if name not in space]
    for j, (name, parameter) in enumerate(space.items()):
        theirs = name if name in task.space else find_name(name, unmatched)
        if theirs is None:
            continue
        values, own = task.params[theirs], task.space[theirs]
        by_position = mode == "unit" and not parameter._choices and not own._choices
        x[:, j] = (own if by_position else parameter)._match(values)
        if None not in own._choices:
            x[[value is None for value in values], j] = np.nan  # A blank, not the choice None.
    return x
