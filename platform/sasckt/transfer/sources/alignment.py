"""A past task in the coordinates of the new one, as far as the two spaces overlap."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sasckt.arrays import Array
from sasckt.names import find_name
from sasckt.problem.parameters import Choice, Parameter, label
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
        if isinstance(parameter, Choice):
            x[:, j] = _choice_positions(parameter, values)
            if not (isinstance(own, Choice) and None in own.choices):
                x[[value is None for value in values], j] = np.nan  # A blank, not the choice None.
        else:
            scale = own if mode == "unit" and not isinstance(own, Choice) else parameter
            x[:, j] = _number_positions(scale, values)
    return x


def _choice_positions(parameter: Choice, values: Sequence[Any]) -> Array:
    # A spreadsheet turns True into TRUE, so an exact label is preferred but not required.
    loosely = {label(choice).strip().casefold(): choice for choice in parameter.choices}
    exact = parameter._encode(values)
    loose = parameter._encode([loosely.get(label(v).strip().casefold(), v) for v in values])
    return np.where(np.isnan(exact), loose, exact)


def _number_positions(parameter: Parameter, values: Sequence[Any]) -> Array:
    try:
        numbers = np.array(values, dtype=float)
    except ValueError:
        numbers = np.array([_number_or_nan(value) for value in values])
    positions = parameter._encode(numbers.tolist())
    # Zero and less have no place on a log scale; they lie somewhere below the lower bound.
    return np.where(np.isfinite(numbers) & ~np.isfinite(positions), -0.25, positions)


def _number_or_nan(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return np.nan
