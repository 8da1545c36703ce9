"""From a user's table to tasks, with an account of every row and column."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sasckt.errors import InputError
from sasckt.knowledge.importers.choices import expected_words
from sasckt.knowledge.importers.layouts import Layout, recognize
from sasckt.knowledge.importers.meaning import (
    Meaning,
    choose_parameters,
    find_column,
    read_parameters,
)
from sasckt.knowledge.importers.numbers import read_numbers
from sasckt.knowledge.importers.origins import Origin, open_origin
from sasckt.knowledge.importers.roles import find_objective
from sasckt.knowledge.importers.rows import (
    find_status,
    finished_rows,
    in_running_order,
    split,
    with_a_design,
)
from sasckt.knowledge.importers.summary import ImportSummary
from sasckt.knowledge.importers.table import Dialect, Table
from sasckt.names import find_name
from sasckt.problem.goal import sign_of
from sasckt.problem.parameters import Choice, Parameter
from sasckt.problem.space import Space
from sasckt.storage.task import Task


class MissingDirection(InputError):
    """The table does not say whether its objective was minimized or maximized."""

    def __init__(self, message: str, objective: str = "") -> None:
        super().__init__(message)
        self.objective = objective


def import_tasks(
    name: str, given: Any, meaning: Meaning, dialect: Dialect
) -> tuple[list[Task], ImportSummary]:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"A task's name must be text, such as 'wing-2025', not {name!r:.60}.")
    name = name.encode(errors="backslashreplace").decode()  # It may come from a file's name.
    named = (meaning.objective, meaning.task_column, *meaning.parameters, *meaning.rename)
    expected = [*(str(word) for word in named if word), *expected_words(meaning.space)]
    origin = open_origin(given, replace(dialect, expected=expected))
    if not len(origin.table):
        raise InputError(f"{origin.table.where} has no rows of results.")
    layout = recognize(origin.table.columns, meaning.layout)
    origin = _renamed(origin, layout, meaning.rename)
    table = origin.table
    if layout.name == "scikit-learn":
        _restore_none(table)
    objective = find_objective(table, layout, meaning.objective)
    direction = _direction(origin, layout, objective, meaning.direction)
    task_column = meaning.task_column and find_column(
        table, layout, "task column", meaning.task_column
    )
    status = find_status(table, layout)
    if status and not layout.parameter and find_name(status, [*meaning.space, *meaning.parameters]):
        status = None

    dropped: Counter[str] = Counter()
    rows = finished_rows(table, layout, status, dropped)
    results = zip(rows, read_numbers(table, objective, rows), strict=True)
    values = {row: value for row, value in results if value is not None}
    if blank := [row for row in rows if row not in values]:
        dropped[f"no number for {objective} ({table.cite(blank)})"] = len(blank)
    rows = in_running_order(table, layout, list(values)) if values else []
    groups = {name: rows} if rows else {}
    if task_column:
        groups = {f"{name}/{k}": r for k, r in split(table, task_column, rows, dropped).items()}
    _check_some_left(table, groups, dropped)

    free = [column for column in table.columns if column not in (objective, task_column, status)]
    chosen, left_out = choose_parameters(
        origin, layout, meaning, objective, free, list(groups.values())
    )
    # In a run's own space a blank may be the choice None, which is a design like any other.
    if not _has_none({**origin.space, **meaning.space}):
        groups = with_a_design(table, chosen.values(), groups, dropped)
        _check_some_left(table, groups, dropped)
    rows = [row for group in groups.values() for row in group]
    columns = read_parameters(origin, layout, meaning, chosen, rows)
    space = Space({name: parameter for name, (parameter, _) in columns.items()})
    tasks, start = [], 0
    for task, group in groups.items():
        params = {name: cells[start : start + len(group)] for name, (_, cells) in columns.items()}
        y = np.array([values[row] for row in group])
        tasks.append(Task(task, space, direction, params, y, objective))
        start += len(group)
    sizes = {task.name: len(task) for task in tasks}
    return tasks, ImportSummary(
        table.where,
        layout.name,
        objective,
        direction,
        dict(space),
        sizes,
        dict(dropped),
        left_out,
        list(dict.fromkeys(table.notes)),
    )


def _check_some_left(table: Table, groups: Mapping[str, Any], dropped: Counter[str]) -> None:
    if not groups:
        reasons = "; ".join(f"{count}: {reason}" for reason, count in dropped.items())
        raise InputError(f"{table.where} has no finished trial. Dropped were {reasons}.")


def _has_none(space: Mapping[str, Parameter]) -> bool:
    return any(isinstance(p, Choice) and None in p.choices for p in space.values())


def _renamed(origin: Origin, layout: Layout, rename: Mapping[str, str]) -> Origin:
    table, new, space = origin.table, {}, dict(origin.space)
    for old, name in rename.items():
        column = find_column(table, layout, "rename", old)
        short = layout.parameter_name(column)
        # The prefix is what marks a parameter, so it stays.
        new[column] = column.removesuffix(short) + layout.parameter_name(name)
        if short in origin.space:
            space[layout.parameter_name(name)] = origin.space[short]
    columns = {new.get(column, column): cells for column, cells in table.columns.items()}
    if len(columns) < len(table.columns):
        raise InputError(f"{table.where}: rename would give two columns the same name.")
    directions = {new.get(column, column): d for column, d in origin.directions.items()}
    return Origin(replace(table, columns=columns), space, directions)


def _restore_none(table: Table) -> None:
    """scikit-learn leaves both None and "not used" blank, but `params` tells them apart."""
    for row, text in enumerate(table.columns.get(table.find("params") or "", [])):
        for name in re.findall(r"'(\w+)': None\b", str(text)):
            if (column := table.find(f"param_{name}")) is not None:
                table.columns[column][row] = "None"


def _direction(origin: Origin, layout: Layout, objective: str, given: str | None) -> str:
    known = origin.directions.get(objective)
    scores = layout.name == "scikit-learn" and objective.lower().startswith("mean_test_")
    hint = " In scikit-learn's scores, higher is always better." * scores
    direction = known if given is None else given
    if direction is None:
        raise MissingDirection(
            f"{origin.table.where} does not say the direction of {objective!r}. Give "
            f"--direction minimize or --direction maximize (direction= in Python).{hint}",
            objective,
        )
    sign_of(direction)
    if direction != (known or ("maximize" if scores else direction)):
        origin.table.notes.append(f"The run did not {direction} {objective}; stored as told.{hint}")
    return direction
