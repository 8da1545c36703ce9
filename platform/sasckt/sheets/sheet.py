"""The sheet: a row for each trial, with its number, parameters, result and a note."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import xlsxwriter

from sasckt.checks import is_number
from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import Cell, readings
from sasckt.knowledge.importers.choices import escape, expected_words, unescape
from sasckt.knowledge.importers.designs import parameter_column
from sasckt.knowledge.importers.reading import read_file
from sasckt.knowledge.importers.table import Dialect, Table
from sasckt.names import fold
from sasckt.problem.parameters import label
from sasckt.problem.space import Space

_SUFFIXES = (".csv", ".tsv", ".xlsx")


@dataclass(frozen=True)
class Headings:
    """The columns beside the parameters."""

    trial: str
    value: str
    note: str


@dataclass(frozen=True)
class Sheet:
    """What to write. `rows` have a cell for each of `header`."""

    header: list[str]
    rows: list[list[Cell]] = field(default_factory=list)
    separator: str | None = None
    decimal: str = "."


def headings_for(space: Space) -> Headings:
    """The usual ones, with an underscore added where a parameter has taken the name."""
    taken = {fold(name) for name in space}

    def free(name: str) -> str:
        return free(f"{name}_") if name in taken else name

    return Headings(free("trial"), free("value"), free("note"))


def read_sheet(path: Path, space: Space, metric: str | None, dialect: Dialect) -> Table:
    """The sheet, with our own columns under their usual names, and a blank one if it is missing."""
    ours = headings_for(space)
    expected = [ours.trial, ours.value, *expected_words(space)]
    table = read_file(path, replace(dialect, expected=expected))
    names = {column: name for name in space if (column := parameter_column(table, name))}
    others = {ours.trial: "number", ours.value: metric, ours.note: "notes"}
    for name, other in others.items():
        column = table.find(name) or table.find(other or name)
        if column is not None and column not in names:
            names[column] = name
    if ours.value not in names.values():
        raise InputError(
            f"{path} has no column {ours.value!r} for the results. "
            f"Its columns are: {', '.join(table.columns)}."
        )
    columns = {names.get(column, column): cells for column, cells in table.columns.items()}
    for name in (ours.trial, ours.note):
        columns.setdefault(name, [None] * len(table))
    return replace(table, columns=columns)


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: the sheet's name must end in {', '.join(_SUFFIXES)}.")


def as_typed(cell: Cell, table: Table) -> Cell:
    """A cell of the user's, to be written again as it was."""
    return cell if table.separator is None else unescape(cell)


def sheet_bytes(sheet: Sheet, path: Path) -> bytes:
    rows: list[Sequence[Cell]] = [sheet.header, *sheet.rows]
    if path.suffix.lower() == ".xlsx":
        return _workbook(rows)
    separator = sheet.separator or ("\t" if path.suffix.lower() == ".tsv" else ",")
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(
        [_csv_cell(cell, separator, sheet.decimal) for cell in row] for row in rows
    )
    # Excel needs the byte-order mark to read UTF-8, and scripts are better off without it.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _csv_cell(cell: Cell, separator: str, decimal: str) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0").replace(".", decimal)
        doubtful = len(readings(text)) > 1 and (separator, decimal) != (",", ".")
        return f"{text}0" if doubtful else text  # "1,2340" cannot be taken for 1234.
    if isinstance(cell, str) and not readings(cell):
        return escape(cell)
    return "" if cell is None else label(cell)


def _workbook(rows: list[Sequence[Cell]]) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        page = book.add_worksheet("trials")
        page.freeze_panes(1, 1)
        page.set_row(0, None, book.add_format({"bold": True}))
        page.set_column(0, len(rows[0]) - 1, 16)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if is_number(cell) and readings(cell):
                    page.write_number(i, j, cell)
                elif cell is not None:
                    page.write_string(i, j, label(cell))  # Never a formula, nor a link.
    return content.getvalue()
