"""The sheet: a row for each trial, with its number, parameters, results and a note."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from sasckt.checks import is_number
from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import Cell, readings
from sasckt.knowledge.importers.choices import escape, expected_words
from sasckt.knowledge.importers.design_rows import parameter_column
from sasckt.knowledge.importers.reading import read_file
from sasckt.knowledge.importers.table import Dialect, Table
from sasckt.names import fold
from sasckt.problem.goal import UNNAMED, Goal
from sasckt.problem.parameters import label
from sasckt.problem.space import Space

_SUFFIXES = (".csv", ".tsv", ".xlsx")
_ERROR_ENDINGS = ("se", "sem", "stderr", "standard_error")


@dataclass(frozen=True)
class Headings:
    """The columns beside the parameters. `values` and `errors` have one for each metric."""

    trial: str
    values: dict[str, str]
    errors: dict[str, str]
    note: str

    def __iter__(self) -> Iterator[str]:
        return iter((self.trial, *self.values.values(), *self.errors.values(), self.note))


@dataclass(frozen=True)
class Sheet:
    """What to write. `rows` have a cell for each of `header`."""

    header: list[str]
    rows: list[list[Cell]] = field(default_factory=list)
    separator: str | None = None
    decimal: str = "."


def headings_for(space: Space, goal: Goal) -> Headings:
    """The usual ones, with an underscore added where a name is taken. A lone metric is "value"."""
    taken = {fold(name) for name in space}

    def claim(name: str) -> str:
        while fold(name) in taken:
            name += "_"
        taken.add(fold(name))
        return name

    values = {name: claim(name if len(goal.metrics) > 1 else UNNAMED) for name in goal.metrics}
    errors = {name: claim(f"{heading}_se") for name, heading in values.items()}
    return Headings(claim("trial"), values, errors, claim("note"))


def read_sheet(path: Path, space: Space, ours: Headings, dialect: Dialect) -> Table:
    """The sheet, with our columns under their usual names. The trial and the note may be blank."""
    expected = [ours.trial, *ours.values.values(), *expected_words(space)]
    table = read_file(path, replace(dialect, expected=expected))
    names = {column: name for name in space if (column := parameter_column(table, name))}
    spellings = _other_spellings(ours)
    # Every usual name is looked for first, since it may be another column's second spelling.
    for heading, spelling in [*zip(ours, ours, strict=True), *spellings]:
        column = table.find(spelling) or table.find(escape(spelling))
        if column is not None and column not in names and heading not in names.values():
            names[column] = heading
    for heading in ours.values.values():
        if heading not in names.values():
            raise InputError(
                f"{path} has no column {heading!r} for the results. "
                f"Its columns are: {', '.join(table.columns)}."
            )
    columns = {names.get(column, column): cells for column, cells in table.columns.items()}
    for name in (ours.trial, ours.note):
        columns.setdefault(name, [None] * len(table))
    return replace(table, columns=columns)


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: the sheet's name must end in {', '.join(_SUFFIXES)}.")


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


def _other_spellings(ours: Headings) -> Iterator[tuple[str, str]]:
    """Each of our headings with a name that a user may have given it instead."""
    yield from ((ours.trial, "number"), (ours.note, "notes"))
    for index, (metric, heading) in enumerate(ours.values.items()):
        for name in (heading, metric, *[UNNAMED] * (index == 0)):
            yield heading, name
            yield from ((ours.errors[metric], f"{name}_{ending}") for ending in _ERROR_ENDINGS)
        if len(ours.values) == 1:
            yield ours.errors[metric], "standard_error"


def _csv_cell(cell: Cell, separator: str, decimal: str) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0").replace(".", decimal)
        doubtful = len(readings(text)) > 1 and (separator, decimal) != (",", ".")
        return f"{text}0" if doubtful else text  # "1,2340" cannot be taken for 1234.
    if isinstance(cell, str) and not readings(cell):
        return escape(cell)
    return "" if cell is None else label(cell)


def _workbook(rows: list[Sequence[Cell]]) -> bytes:
    import xlsxwriter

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
