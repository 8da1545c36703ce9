"""Columns of results as numbers, including those that were not written as plain ones."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sasckt.arrays import Array
from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import Cell, has_digits, is_failure, is_numeral
from sasckt.knowledge.importers.numbers import read_numbers
from sasckt.knowledge.importers.statuses import Ending, ending_of, truth_of
from sasckt.knowledge.importers.table import Table
from sasckt.knowledge.importers.units import split_unit
from sasckt.problem.parameters import label

_BOUND = re.compile(
    r"([<>≤≥＜＞~≈]=?|ca\.?|approx\.?|about)\s*(?P<number>.+)|(?P<least>.+)\+", re.I
)
_WITH_ERROR = re.compile(r"(.+?)\s*(?:±|\+/?-)\s*(.+)")
_NAMED = 100  # So many inexact results are listed.
_USUAL_MARK = re.compile(r"-1|-?9{2,}(\.9+)?|-?10{6,}|-?2147483647|-?[\d.]+e\+?\d{2,}")


@dataclass(frozen=True)
class Results:
    """One column's numbers by row. A row that has none is absent."""

    values: dict[int, float]
    errors: dict[int, float] = field(default_factory=dict)
    failed: Sequence[int] = ()  # Rows that say so in place of a number.
    inexact: Sequence[int] = ()  # Rows that were dropped as inexact.


def read_results(table: Table, column: str, rows: Sequence[int], inexact: str | None) -> Results:
    """`inexact` says what becomes of a result such as ">90": None refuses it."""
    cells = table.columns[column]
    odd = {cell for cell in {cells[row] for row in rows} if not is_numeral(cell)} - {None}
    if odd and all(truth_of(cell) is not None for cell in odd) and len(set(cells) - {None}) < 3:
        truths = {row: truth_of(cells[row]) for row in rows}
        return Results({row: float(truth) for row, truth in truths.items() if truth is not None})
    failing = {cell for cell in odd if _says_failed(cell)}
    plain: dict[Cell, Cell] = dict.fromkeys(failing)
    errors: dict[Cell, Cell] = {}
    bounds: dict[Cell, Cell] = {}
    for cell in (str(cell) for cell in odd - failing if has_digits(cell) and not split_unit(cell)):
        if (parts := _WITH_ERROR.fullmatch(cell)) and is_numeral(parts[1]) and _is_value(parts[2]):
            plain[cell], errors[cell] = parts[1], parts[2]
        else:
            found = _BOUND.fullmatch(cell)
            number = (found["number"] or found["least"]) if found else None
            bounds[cell] = number if _is_value(number) and inexact == "bound" else None
    unread = [row for row in rows if cells[row] in bounds and bounds[cells[row]] is None]
    if unread and inexact != "drop":
        raise _refusal(table, column, unread, inexact)
    if taken := [row for row in rows if bounds.get(cells[row]) is not None]:
        table.notes.append(
            f"{column}: took the number in {cells[taken[0]]!r} and the like for the result "
            f"({table.cite(taken, _NAMED)})."
        )
    if errors:
        table.notes.append(f"{column}: what follows ± was taken for the standard error.")
    plain |= bounds
    return Results(
        _numbers(table, column, [plain.get(cell, cell) for cell in cells], rows),
        _numbers(table, column, [errors.get(cell) for cell in cells], rows) if errors else {},
        [row for row in rows if cells[row] in failing],
        unread,
    )


def as_array(by_row: dict[int, float], rows: Sequence[int]) -> Array:
    return np.array([by_row.get(row, np.nan) for row in rows], dtype=float)


def suspected_marks(values: Array) -> list[float]:
    """Values at either end that look like a solver's mark of failure, and not like results."""
    counts = Counter(values.tolist())
    levels, found = sorted(counts), list[float]()
    while len(levels) > 1 and len(found) < 4:
        # The other end may be a mark too, so the rest is also judged without it.
        ends = (levels[0], levels[1:]), (levels[-1], levels[:-1])
        trimmed = ((levels[0], levels[1:-1]), (levels[-1], levels[1:-1])) if len(levels) > 5 else ()
        marks = (
            value for value, rest in (*ends, *trimmed) if _stands_out(value, counts[value], rest)
        )
        if (mark := next(marks, None)) is None:
            break
        found.append(mark)
        levels.remove(mark)
    return found


def _stands_out(value: float, times: int, rest: list[float]) -> bool:
    gap = max(rest[0] - value, value - rest[-1])
    spread = min(rest[-1] - rest[0], 3 * (rest[len(rest) * 3 // 4] - rest[len(rest) // 4]))
    spread = spread or 10 * abs(rest[0])  # A single other value has only its size to go by.
    usual = bool(_USUAL_MARK.fullmatch(label(value) if abs(value) < 1e10 else f"{value:e}"))
    if times == 1:
        return usual and gap > 2 * spread
    alone_in_sign = usual and value < 0 <= rest[0]
    if usual or value == 0:
        return alone_in_sign or gap > spread / 2
    return len(rest) > 2 and gap > 2 * spread


def _says_failed(cell: Cell) -> bool:
    return (
        is_failure(cell)
        or cell in ("nan", "NaN")
        or (ending_of(cell) is Ending.FAILED and not str(cell)[0].isdigit())
    )


def _is_value(cell: Cell) -> bool:
    return is_numeral(cell) or split_unit(cell) is not None


def _numbers(table: Table, column: str, cells: list[Cell], rows: Sequence[int]) -> dict[int, float]:
    if cells != table.columns[column]:
        table = replace(table, columns={**table.columns, column: cells})
    numbers = zip(rows, read_numbers(table, column, rows), strict=True)
    return {row: number for row, number in numbers if number is not None}


def _refusal(table: Table, column: str, rows: list[int], inexact: str | None) -> InputError:
    cells = table.columns[column]
    others = ", ".join(f"{cells[row]!r:.40} in row {table.lines[row]}" for row in rows[1:_NAMED])
    more = f", and {len(rows) - _NAMED:,} more" * (len(rows) > _NAMED)
    bound = ", or --inexact bound to take a bound such as >90 for the result" * (inexact is None)
    return table.problem(
        rows[0],
        column,
        f"{cells[rows[0]]!r} is not a number.{f' Nor is {others}{more}.' if others else ''} "
        f"Write plain numbers, or give --inexact drop to leave such results out{bound} "
        "(inexact= in Python).",
    )
