"""Which rows of a table are finished trials or failed ones, in which order, and of which task."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from sasckt.checks import is_number
from sasckt.knowledge.importers.cells import Cell, as_number, is_blank, readings
from sasckt.knowledge.importers.headings import REMARK, words_of
from sasckt.knowledge.importers.inference import infer
from sasckt.knowledge.importers.layouts import Layout, matching
from sasckt.knowledge.importers.statuses import Ending, ending_of
from sasckt.knowledge.importers.table import Table
from sasckt.names import fold
from sasckt.problem.parameters import Value, label

Statuses = Mapping[str, Mapping[Cell, Ending | None]]  # Columns, with what their cells mean.


@dataclass
class Rows:
    """The rows that still count as finished, the failed ones, and how many were dropped and why.

    A failed row is among the dropped, since it has no result.
    """

    finished: list[int]
    failed: list[int] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)

    def drop(self, rows: Collection[int], reason: str, *, failed: bool = False) -> None:
        gone = set(rows)
        if gone:
            self.dropped[reason] += len(gone)
            self.finished = [row for row in self.finished if row not in gone]
            self.failed += sorted(gone) * failed


def split_marks(table: Table, marks: Sequence[Cell]) -> list[tuple[str | None, Cell]]:
    """The user's marks of failure, each with its column if it is written as "column=value"."""
    pairs: list[tuple[str | None, Cell]] = []
    for mark in marks:
        name, sign, value = str(mark).partition("=")
        column = table.find(name.strip()) if sign else None
        pairs.append((column, value.strip() or None) if column else (None, mark))
    return pairs


def drop_marked(
    table: Table,
    rows: Rows,
    marks: Sequence[tuple[str | None, Cell]],
    objectives: Collection[str],
    statuses: Statuses,
) -> None:
    """A bare number marks a failure in an objective, and a bare word also in a status."""
    for named, mark in marks:
        worded = mark is not None and not readings(mark)
        found = False
        for column in [named] if named else [*objectives, *(statuses if worded else ())]:
            cells = table.columns[column]
            alike = {cell for cell in set(cells) if _is_mark(cell, mark)}
            marked = [row for row in rows.finished if cells[row] in alike]
            reason = f"{column} is {'blank' if mark is None else label(mark)}, a mark of failure"
            rows.drop(marked, f"{reason} ({table.cite(marked)})", failed=True)
            found |= bool(alike)
        if not found:
            table.notes.append(f"failed: no row has the mark {mark!r}.")


def _is_mark(cell: Cell, mark: Cell) -> bool:
    if mark is None or fold(str(mark)) == "nan":
        return is_blank(cell)
    return bool(readings(cell) & readings(mark)) or fold(str(cell)) == fold(str(mark))


def drop_by_status(table: Table, rows: Rows, statuses: Statuses) -> None:
    for column, endings in statuses.items():
        cells = table.columns[column]
        by_cell: dict[Cell, list[int]] = {}
        for row in rows.finished:
            by_cell.setdefault(cells[row], []).append(row)
        for cell, found in by_cell.items():
            if (ending := endings.get(cell)) in (Ending.FAILED, Ending.UNFINISHED):
                word = "blank" if cell is None else cell
                rows.drop(found, f"{column} is {word}", failed=ending is Ending.FAILED)
        if odd := sorted(label(c) for c in by_cell if c is not None and endings.get(c) is None):
            table.notes.append(
                f"{column}: rows that say {odd[:10]} were taken as finished. If one of these "
                f"marks a failure, give it as in --failed {f'{column}={odd[0]}'!r}. If the column "
                "is a parameter, list it in --parameters."
            )


def note_remarks(table: Table, rows: Sequence[int]) -> None:
    """A remark is free text, so a row whose remark speaks of failure is only named."""
    for column, cells in table.columns.items():
        if REMARK.fullmatch(words_of(column)):
            doubtful = {cell for cell in set(cells) if ending_of(cell) is Ending.FAILED}
            if found := [row for row in rows if cells[row] in doubtful]:
                table.notes.append(
                    f"{column}: {table.cite(sorted(found))} kept as finished, despite a remark "
                    f"that suggests a failure. If it is one, give "
                    f"--failed {f'{column}={cells[found[0]]}'!r}."
                )


def in_running_order(table: Table, layout: Layout, rows: list[int]) -> list[int]:
    """Oldest first, because transfer reads how fast a task converged from the order."""
    for column in matching(layout.order, table.columns) if rows else ():
        cells = table.columns[column]
        numbers = {row: n for row in rows if (n := as_number(cells[row], ".")) is not None}
        if len(numbers) == len(rows):
            return sorted(rows, key=numbers.__getitem__)
        if all(re.match(r"\d{4}-\d\d-\d\d", str(cells[row])) for row in rows):
            newest_first = str(cells[rows[0]]) > str(cells[rows[-1]])
            return sorted(rows[::-1] if newest_first else rows, key=lambda row: str(cells[row]))
    return rows[::-1] if layout.newest_first else rows


def task_values(table: Table, column: str, rows: Rows) -> dict[int, Value]:
    """The task column's value in each finished or failed row. Rows without one are dropped."""
    cells = table.columns[column]
    rows.drop([row for row in rows.finished if is_blank(cells[row])], f"{column} is blank")
    if not rows.finished:
        return {}
    _, values = infer(table, column, rows.finished, "choice")
    by_cell = {cells[row]: value for row, value in zip(rows.finished, values, strict=True)}
    numbers = [value for value in by_cell.values() if is_number(value)]
    if len(set(numbers)) < len(numbers):  # Versions 1.1 and 1.10 are two tasks.
        by_cell = {cell: cell for cell in by_cell}
    return {r: by_cell[cells[r]] for r in (*rows.finished, *rows.failed) if cells[r] in by_cell}


def drop_without_design(table: Table, rows: Rows, columns: Collection[str]) -> None:
    """Drop the rows in which every parameter is blank, such as a sum below the table."""
    cells = [table.columns[column] for column in columns]
    empty = sorted(row for row in rows.finished if all(c[row] is None for c in cells))
    rows.drop(empty, f"no parameter is set ({table.cite(empty)})")
    rows.failed = [row for row in rows.failed if any(c[row] is not None for c in cells)]
