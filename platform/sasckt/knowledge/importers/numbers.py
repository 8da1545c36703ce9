"""A column as numbers. "1,234" is read only where the table shows what its comma means."""

import re
from collections.abc import Sequence

from sasckt.knowledge.importers.cells import Cell, as_number, decimal_marks, is_no_number, readings
from sasckt.knowledge.importers.table import Table

_WITH_UNIT = re.compile(r"([$€£¥]?)\s*(.*\d)(\s*[%‰$€£¥]|\s*°[CF]?|\s+[^\W\d][\w/]{0,7}|)")


def read_numbers(
    table: Table, column: str, rows: Sequence[int], *, typed: bool = False
) -> list[float | None]:
    """The number in each of `rows`, or None for a blank or a word.

    Text with digits that is no number is refused: it holds a value that would be lost. In a
    column that was `typed` by hand, other columns cannot vouch for a thousands separator.
    """
    cells = table.columns[column]
    if not typed and (bare := without_unit([cells[row] for row in rows])) is not None:
        table.notes.append(f"{column}: read {cells[rows[0]]!r} as the number without its unit.")
        cells = list(cells)
        for row, cell in zip(rows, bare, strict=True):
            cells[row] = cell
    own = decimal_marks(cells)
    if own == {","} and "." in table.marks and not table.decimal:
        _note(table, f"{column}: read with decimal commas, though other columns have points.")
    numbers = []
    for row in rows:
        cell = cells[row]
        number = as_number(cell, table.decimal or ".")
        if isinstance(cell, str) and not table.decimal and ("," in cell or _maybe_grouped(cell)):
            found = readings(cell)
            number = (
                _settle(table, column, row, cell, own, typed)
                if len(found) > 1
                else next(iter(found), None)
            )
        if number is None and has_digits(cell):
            raise table.problem(
                row, column, f"{cell!r} is not a number. Write a plain one, or clear the cell."
            )
        numbers.append(number)
    return numbers


def has_digits(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(re.search(r"\d", cell)) and not is_no_number(cell)


def without_unit(cells: Sequence[Cell]) -> list[Cell] | None:
    """The cells without their common unit, as in "55 %" or "$5"; None if they have none."""
    units, bare = set(), list[Cell]()
    for cell in cells:
        found = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
        if found and (unit := found[1] + found[3].strip()) and readings(found[2]):
            units.add(unit)
            bare.append(found[2])
        elif is_no_number(cell):
            bare.append(None)
        else:
            return None
    return bare if len(units) == 1 else None


def _note(table: Table, note: str) -> None:
    if note not in table.notes:
        table.notes.append(note)


def _maybe_grouped(cell: str) -> bool:
    return cell[-4:-3] in (".", "．") or not cell.isascii()


def _settle(table: Table, column: str, row: int, cell: str, own: set[str], typed: bool) -> float:
    """Choose between the two readings of a cell such as "1,234"."""
    shown = "," if "," in cell or "，" in cell else "."
    marks = own or table.marks
    if not marks and shown == "." and table.separator != ";":
        marks = {"."}
        if table.separator == "\t":
            _note(table, f"{column}: took '.' for the decimal mark. If it is not, give --decimal.")
    if len(marks) != 1 or (typed and not own and marks != {shown}):
        small, large = sorted(readings(cell), key=abs)
        raise table.problem(
            row,
            column,
            f"{cell!r} may be {small:g} or {large:g}. "
            "Say which is the decimal mark, with --decimal . or --decimal ,",
        )
    if shown not in marks:
        _note(table, f"{column}: took {shown!r} for a thousands separator. If not, give --decimal.")
    number = as_number(cell, next(iter(marks)))
    assert number is not None
    return number
