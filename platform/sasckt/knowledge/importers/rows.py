"""Which rows of a table are finished trials, in which order, and of which task."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from sasckt.checks import is_number
from sasckt.knowledge.importers.cells import as_number, is_blank
from sasckt.knowledge.importers.inference import infer
from sasckt.knowledge.importers.layouts import Layout, matching
from sasckt.knowledge.importers.table import Table
from sasckt.names import fold
from sasckt.problem.parameters import label

_FINISHED = re.compile(r"completed?|finished|done|ok|success(ful)?|succeeded|terminated|pass(ed)?")
_UNFINISHED = re.compile(
    r"fail(ed|ure)?|error|crashed|killed|pruned|running|waiting|pending|scheduled|abandoned"
    r"|candidate|staged|early.stopped|cancell?ed|aborted|timeout|preempted|queued|planned"
    r"|invalid|bad|rejected|diverged"
)


def find_status(table: Table, layout: Layout) -> str | None:
    """The column that says how each trial ended. A `state` of "solid" is a parameter instead."""
    for column in matching(layout.status, table.columns):
        words = [_status(cell) for cell in set(table.columns[column])]
        if layout.signs or any(_FINISHED.fullmatch(w) or _UNFINISHED.fullmatch(w) for w in words):
            return column
    return None


def finished_rows(
    table: Table, layout: Layout, status: str | None, dropped: Counter[str]
) -> list[int]:
    if status is None:
        return list(range(len(table)))
    cells = table.columns[status]
    words = {cell: _status(cell) for cell in set(cells)}
    unfinished = {cell for cell, word in words.items() if _UNFINISHED.fullmatch(word)}
    if layout.signs and len(words) > 1:
        unfinished.add(None)  # A tool always writes it, so this row was cut short.
    if odd := {w for c, w in words.items() if c and c not in unfinished and not _FINISHED.match(w)}:
        table.notes.append(f"{status}: rows that say {sorted(odd)[:5]} were taken as finished.")
    dropped.update(f"{status} is {cell or 'blank'}" for cell in cells if cell in unfinished)
    return [row for row, cell in enumerate(cells) if cell not in unfinished]


def in_running_order(table: Table, layout: Layout, rows: list[int]) -> list[int]:
    """Oldest first, because transfer reads how fast a task converged from the order."""
    for column in matching(layout.order, table.columns):
        cells = table.columns[column]
        numbers = {row: n for row in rows if (n := as_number(cells[row], ".")) is not None}
        if len(numbers) == len(rows):
            return sorted(rows, key=numbers.__getitem__)
        if all(re.match(r"\d{4}-\d\d-\d\d", str(cells[row])) for row in rows):
            newest_first = str(cells[rows[0]]) > str(cells[rows[-1]])
            return sorted(rows[::-1] if newest_first else rows, key=lambda row: str(cells[row]))
    return rows[::-1] if layout.name == "mlflow" else rows


def split(
    table: Table, column: str, rows: Sequence[int], dropped: Counter[str]
) -> dict[str, list[int]]:
    """The rows for each value of the task column."""
    named = [row for row in rows if not is_blank(table.columns[column][row])]
    if len(named) < len(rows):
        dropped[f"{column} is blank"] += len(rows) - len(named)
    groups: dict[str, list[int]] = {}
    if named:
        cells = [table.columns[column][row] for row in named]
        _, values = infer(table, column, named, "choice")
        numbers = {cell: v for cell, v in zip(cells, values, strict=True) if is_number(v)}
        if len(set(numbers.values())) < len(numbers):  # Versions 1.1 and 1.10 are two tasks.
            values = cells
        for row, value in zip(named, values, strict=True):
            groups.setdefault(label(value), []).append(row)
    return groups


def with_a_design(
    table: Table, columns: Collection[str], groups: dict[str, list[int]], dropped: Counter[str]
) -> dict[str, list[int]]:
    """The groups without rows in which every parameter is blank, such as a sum below the table."""
    cells = [table.columns[column] for column in columns]
    empty = {row for rows in groups.values() for row in rows if all(c[row] is None for c in cells)}
    if empty:
        dropped[f"no parameter is set ({table.cite(sorted(empty))})"] = len(empty)
    kept = {name: [row for row in rows if row not in empty] for name, rows in groups.items()}
    return {name: rows for name, rows in kept.items() if rows}


def _status(cell: object) -> str:
    return re.sub(r"^\w*(state|status)\.|\.$", "", fold(str(cell)))
