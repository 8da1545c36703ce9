"""Designs as people type them: in the rows of a table, or as NAME=VALUE."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from sasckt.errors import InputError, unknown
from sasckt.knowledge.importers.cells import Cell, as_number, is_no_number, to_cell
from sasckt.knowledge.importers.choices import ChoiceFinder
from sasckt.knowledge.importers.design_rows import parameter_column, values_in
from sasckt.knowledge.importers.table import Table
from sasckt.names import find_name
from sasckt.problem.parameters import Parameter, Value, label
from sasckt.problem.space import Params, Space


def designs_of(
    table: Table, space: Space, rows: Sequence[int], known: Mapping[str, Value] | None = None
) -> list[Params]:
    """The design in each row. The cells of the parameters that are `known` are not read.

    A parameter that does not apply is blank, or has a filler such as "-". A fixed one may be blank.
    """
    designs: dict[int, Params] = {row: {} for row in rows}
    for name in space.conditions.order:
        parameter, column = space[name], parameter_column(table, name)
        unread = []
        for row, design in designs.items():
            cell = None if column is None else table.columns[column][row]
            if (parent := space.conditions.unmet(name, design)) is not None:
                if column is not None and not is_no_number(cell):
                    problem = f"it does not apply when {parent!r} is {design.get(parent)!r}."
                    raise table.problem(row, column, f"{problem} Leave it blank.")
            elif known and name in known:
                design[name] = known[name]
            elif cell is None and parameter._levels == 1:
                design[name] = parameter._values[0]
            else:
                unread.append(row)
        if unread:
            values = values_in(table, column or table.need("parameter", name), parameter, unread)
            for row, value in zip(unread, values, strict=True):
                designs[row][name] = value
    return [_allowed(table, space, row, design) for row, design in designs.items()]


def design_cells(space: Space, params: Params) -> dict[str, Cell]:
    """A blank is a parameter that does not apply, so the choice None is written out."""
    cells = {name: label(value) if value is None else value for name, value in params.items()}
    return dict.fromkeys(space) | cells


def known_name(option: str, typed: str, names: Collection[str]) -> str:
    if (name := find_name(typed, names)) is None:
        raise unknown(option, typed, names)
    return name


def split_assignments(option: str, texts: Iterable[str], names: Collection[str]) -> dict[str, str]:
    """Texts such as "temp=105", by name. A name or a value may itself have an equals sign."""
    assigned: dict[str, str] = {}
    for text in texts:
        cuts = [at for at, letter in enumerate(text) if letter == "="]
        if not cuts:
            raise InputError(f"{option}: {text!r} has no value. Write it as NAME=VALUE.")
        cut = next((at for at in cuts if find_name(text[:at], names) is not None), cuts[0])
        if (name := known_name(option, text[:cut], names)) in assigned:
            raise InputError(f"{option}: {name!r} is given twice. Give it one value.")
        assigned[name] = text[cut + 1 :]
    return assigned


def typed_values(option: str, texts: Mapping[str, str], space: Space) -> Params:
    """The parameters' own values for texts from the command line."""
    values = {}
    for name, text in texts.items():
        try:
            values[name] = _typed_value(space[name], to_cell(text))
        except InputError as error:
            raise InputError(f"{option}: {name}: {error}") from None
    return values


def _typed_value(parameter: Parameter, cell: Cell) -> Value:
    found = ChoiceFinder(parameter)(cell) if parameter._choices else []
    # A comma is refused: without a table around it, 1,234 may be either of two numbers.
    number = None if "," in str(cell) else as_number(cell, ".")
    meant = found[0] if len(found) == 1 else cell if number is None else number
    value: Value = parameter._check(meant)
    return value


def _allowed(table: Table, space: Space, row: int, design: Params) -> Params:
    try:
        return space.check(design)
    except InputError as error:
        raise InputError(f"{table.where}, row {table.lines[row]}: {error}") from None
