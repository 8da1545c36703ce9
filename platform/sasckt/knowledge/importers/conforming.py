"""A column as values of a parameter that is already known."""

from collections.abc import Sequence
from typing import Any

from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import (
    Cell,
    has_digits,
    is_blank,
    is_no_number,
    is_numeral,
    readings,
)
from sasckt.knowledge.importers.choices import ChoiceFinder
from sasckt.knowledge.importers.inference import Column, parameter_numbers
from sasckt.knowledge.importers.numbers import scaled
from sasckt.knowledge.importers.table import Table
from sasckt.knowledge.importers.units import read_quantities, split_unit
from sasckt.problem.parameters import Parameter, Value, label, parse_parameter


def conform(table: Table, column: str, rows: Sequence[int], parameter: Parameter) -> Column:
    """The cells as values of a given parameter. Those outside it are kept, with a note."""
    if parameter._choices:
        return _conform_choice(table, column, rows, parameter)
    assert parameter._bounds is not None
    low, high = parameter._bounds
    numbers = _in_its_scale(table, column, rows, parameter)
    own = {number: _own(parameter, number) for number in set(numbers) if number is not None}
    pairs = [(row, n) for row, n in zip(rows, numbers, strict=True) if n is not None]
    if outside := [row for row, n in pairs if own[n] is None and not low <= n <= high]:
        table.notes.append(f"{column}: outside {low:g} to {high:g} in {table.cite(outside)}; kept.")
    whole = all(number.is_integer() and abs(number) <= 1e15 for number in own)
    if parameter._stored_type == "int" and not whole:
        table.notes.append(f"{column}: not all its values are whole, so it is stored as a float.")
        return changed(parameter, type="float", step=None), [*numbers]
    if between := [row for row, n in pairs if own[n] is None and low <= n <= high]:
        table.notes.append(f"{column}: between its steps in {table.cite(between)}; kept.")
    kind = int if parameter._stored_type == "int" else float
    # Only a step is snapped to, since a plain range needs no rounding.
    typed = {n: kind(n if v is None or not parameter._levels else v) for n, v in own.items()}
    return parameter, [None if number is None else typed[number] for number in numbers]


def is_readable(cell: Cell, parameter: Parameter) -> bool:
    """Whether `conform` can take the cell without changing the parameter's kind."""
    if parameter._choices or not (is_numeral(cell) or has_digits(cell)):
        return True
    numbers = readings(part[0] if (part := split_unit(cell)) else cell)
    return any(parameter._stored_type != "int" or number.is_integer() for number in numbers)


def changed(parameter: Parameter, **fields: Any) -> Parameter:
    """A copy with other fields, which are named as in a job file."""
    return parse_parameter(parameter._to_json() | fields)


def _own(parameter: Parameter, number: float) -> Any:
    try:
        return parameter._check(number)
    except InputError:
        return None


def _in_its_scale(
    table: Table, column: str, rows: Sequence[int], parameter: Parameter
) -> list[float | None]:
    """The column's numbers. "2%" is 2, unless the parameter's range shows that it means 0.02."""
    numbers = parameter_numbers(table, column, rows)
    quantities = read_quantities([table.columns[column][row] for row in rows], column)
    if quantities is None or quantities.unit != "%" or parameter._bounds is None:
        return numbers
    low, high = parameter._bounds
    fractions = [None if number is None else scaled(number, 0.01) for number in numbers]
    inside = [sum(n is not None and low <= n <= high for n in ns) for ns in (numbers, fractions)]
    if inside[1] <= inside[0]:
        return numbers
    table.notes[:] = [note for note in table.notes if not note.startswith(f"{column}: read ")]
    table.notes.append(f"{column}: read its percentages as fractions, which fit the space.")
    return fractions


def _conform_choice(table: Table, column: str, rows: Sequence[int], parameter: Parameter) -> Column:
    cells = [table.columns[column][row] for row in rows]
    numeric = parameter._bounds is not None
    if numeric and read_quantities(cells, column) is not None:
        numbers = zip(cells, _in_its_scale(table, column, rows, parameter), strict=True)
        cells = [cell if number is None else number for cell, number in numbers]
    find = ChoiceFinder(parameter)
    known: dict[tuple[type, Cell], Value] = {}
    extra: dict[str, Value] = {}
    values = []
    for row, cell in zip(rows, cells, strict=True):
        if (key := (type(cell), cell)) not in known:
            found = find(cell)
            if len(found) > 1 and cell is not None:
                raise table.problem(row, column, f"{cell!r} may be any of {found}. Write which.")
            if found or is_blank(cell) or (numeric and is_no_number(cell)):
                known[key] = found[0] if found else None
            else:
                new = _new_choice(table, cell, numeric)
                known[key] = extra.setdefault(label(new), new)
        values.append(known[key])
    if not extra:
        return parameter, values
    table.notes.append(f"{column}: not among the choices, and kept: {list(extra)[:10]}.")
    # The place of a new word in an order is not known.
    ordered = None if numeric and parameter._ordered else False
    return changed(
        parameter, choices=[*parameter._choices, *extra.values()], ordered=ordered
    ), values


def _new_choice(table: Table, cell: Cell, numeric: bool) -> Value:
    """Among numbers it is a number too, so that a run can place it between its own."""
    numbers = readings(cell) if numeric else set()
    if len(numbers) > 1 and "." in str(cell) and "," not in {table.decimal, *table.marks}:
        numbers = {min(numbers, key=abs)}
    if len(numbers) == 1:
        number = numbers.pop()
        return int(number) if number.is_integer() and abs(number) <= 1e15 else number
    return label(cell) if is_no_number(cell) else cell
