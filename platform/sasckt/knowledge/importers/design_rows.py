"""Rows of a table as designs of a given space."""

import logging
from collections.abc import Sequence

from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import is_no_number
from sasckt.knowledge.importers.choices import ChoiceFinder, escape, expected_words
from sasckt.knowledge.importers.numbers import read_numbers
from sasckt.knowledge.importers.reading import read_file
from sasckt.knowledge.importers.table import Dialect, Table
from sasckt.problem.parameters import Parameter, Value
from sasckt.problem.space import Params, Space
from sasckt.storage.files import Location

_log = logging.getLogger("sasckt")


def read_designs(path: Location, space: Space) -> list[Params]:
    """One design for each row of a table file. Other columns are ignored."""
    table = read_file(path, Dialect(expected=expected_words(space)))
    designs = designs_in(table, space, range(len(table)))
    for note in dict.fromkeys(table.notes):
        _log.warning("%s: %s", table.where, note)
    return designs


def designs_in(table: Table, space: Space, rows: Sequence[int]) -> list[Params]:
    """A parameter that is fixed or has a condition needs no column. The designs then lack it."""
    if not rows:
        return []
    found = {name: parameter_column(table, name) for name in space}
    if missing := [n for n, p in space.items() if not (found[n] or p.when or p._levels == 1)]:
        raise InputError(
            f"{table.where} has no column for {missing}. It has {list(table.columns)}. "
            "Add or rename a column."
        )
    columns = {n: values_in(table, column, space[n], rows) for n, column in found.items() if column}
    return [{name: values[i] for name, values in columns.items()} for i in range(len(rows))]


def parameter_column(table: Table, name: str) -> str | None:
    return table.find(name) or table.find(escape(name)) or table.find(f"params_{name}")


def values_in(table: Table, column: str, parameter: Parameter, rows: Sequence[int]) -> list[Value]:
    """The cells as values that the parameter allows, or an error that names the cell.

    A blank is None if the parameter has a condition, which the caller must then judge.
    """
    cells = table.columns[column]
    found: Sequence[Value]
    if parameter._choices:
        find = ChoiceFinder(parameter, escaped=table.separator is not None)
        found = [m[0] if len(m := find(cells[row])) == 1 else cells[row] for row in rows]
    else:
        numbers = zip(rows, read_numbers(table, column, rows), strict=True)
        found = [cells[row] if number is None else number for row, number in numbers]
    values: list[Value] = []
    for row, value in zip(rows, found, strict=True):
        try:
            absent = parameter.when and value not in parameter._choices and is_no_number(cells[row])
            values.append(None if absent else parameter._check(value))
        except InputError as error:
            problem = "it is blank." if cells[row] is None else error
            raise table.problem(row, column, f"{problem} Mend it, or drop the row.") from None
    return values
