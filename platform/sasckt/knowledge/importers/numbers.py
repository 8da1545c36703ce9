"""A column as numbers. "1,234" is read only where the table shows what its comma means."""

from collections.abc import Sequence

from sasckt.knowledge.importers.cells import as_number, decimal_marks, has_digits, readings
from sasckt.knowledge.importers.table import Table
from sasckt.knowledge.importers.units import Quantities, read_quantities


def read_numbers(
    table: Table, column: str, rows: Sequence[int], *, typed: bool = False
) -> list[float | None]:
    """The number in each of `rows`, or None for a blank or a word.

    Text with digits that is no number is refused: it holds a value that would be lost. In a
    column that was `typed` by hand, other columns cannot vouch for a thousands separator.
    """
    cells = table.columns[column]
    quantities = None if typed else read_quantities([cells[row] for row in rows], column)
    if quantities is not None:
        _note_units(table, column, rows, quantities)
        cells = list(cells)
        for row, cell in zip(rows, quantities.numerals, strict=True):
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
    if quantities is None:
        return numbers
    pairs = zip(numbers, quantities.factors, strict=True)
    return [n if n is None or factor == 1 else scaled(n, factor) for n, factor in pairs]


def scaled(number: float, factor: float) -> float:
    """The product as a person would write it: 0.07 times 100 is 7."""
    return float(f"{number * factor:.15g}")


def _note_units(table: Table, column: str, rows: Sequence[int], quantities: Quantities) -> None:
    pairs = zip(rows, quantities.factors, strict=True)
    if converted := [row for row, factor in pairs if factor != 1]:
        _note(
            table,
            f"{column}: its units differ, so all were read in {quantities.unit}; "
            f"{table.columns[column][converted[0]]!r} and the like were converted "
            f"({table.cite(sorted(converted))}).",
        )
    elif not any(note.startswith(f"{column}: read ") for note in table.notes):
        row = next(row for row, cell in zip(rows, quantities.numerals, strict=True) if cell)
        cell = table.columns[column][row]
        _note(table, f"{column}: read {cell!r} as the number without its unit.")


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
