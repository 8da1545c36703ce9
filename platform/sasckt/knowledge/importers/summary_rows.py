"""Rows that sum up the others, such as a spreadsheet's Mean and Max, and are no designs."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import partial
from itertools import takewhile

from sasckt.knowledge.importers.cells import (
    Cell,
    has_digits,
    is_no_number,
    is_numeral,
    rough_number,
    rounds_to,
)
from sasckt.knowledge.importers.table import Table
from sasckt.names import fold

_TOTAL = re.compile(r"totals?|sum|mean|average|avg|median|summe|mittelwert")
_LABEL = re.compile(
    rf"((grand|overall|column|sub) ?)?({_TOTAL.pattern}|max(imum)?|min(imum)?|best|worst|optimum"
    r"|s ?d|std|st(an)?d?(ard)? ?(dev(iation)?|err(or)?)|sem?|var(iance)?|range|count|n|cv|rsd"
    r"|stabw|moyenne|media|promedio|[257][05]%)( (value|row|of .*|\(.*\)))?"
)
_VERDICT = re.compile(r"best|worst|optimum")
_UNLIKE_DESIGNS = {"mean", "sum", "standard deviation", "deviation"}  # Designs reach a maximum too.
_BY_HAND = 5_000  # A longer table is not searched for summary rows that have no label.
_EDGE = 12  # Only so near the bottom is a row with an unknown label looked at.

_STATISTICS: dict[str, Callable[[Sequence[float]], float]] = {
    "mean": statistics.fmean,
    "maximum": max,
    "minimum": min,
    "sum": math.fsum,
    "median": statistics.median,
    "standard deviation": lambda x: math.sqrt(_squares(x) / (len(x) - 1)),
    "deviation": lambda x: math.sqrt(_squares(x) / len(x)),
    "standard error": lambda x: math.sqrt(_squares(x) / (len(x) - 1) / len(x)),
    "variance": lambda x: _squares(x) / (len(x) - 1),
    "range": lambda x: max(x) - min(x),
    "count": len,
}


def without_summary_rows(table: Table) -> Table:
    """The table without them, and with a note that names them.

    A label alone is seldom enough, because "max" and "mean" are also choices. It must stand
    among row numbers, or the row's numbers must be one statistic of the other rows.
    """
    found = _labelled(table)
    if len(table) <= _BY_HAND:
        found |= _closing_block(table, found)
    if not found:
        return table
    verbs = "sums up the others, and was" if len(found) == 1 else "sum up the others, and were"
    table.notes.append(f"{table.cite(sorted(found), 20).capitalize()} {verbs} passed over.")
    return table.without(found)


def note_unlabelled_summary(table: Table) -> None:
    """A last row without a label may be a design at the centre, so it is only named."""
    last = len(table) - 1
    name = _Rest(table, [last]).statistic(last, least=2) if last > 3 else None
    if name in _UNLIKE_DESIGNS:
        table.notes.append(
            f"Row {table.lines[last]} equals the {name} of the other rows, and was taken for a "
            "design. If it only sums them up, delete it or label it."
        )


def _labelled(table: Table) -> set[int]:
    suspects = _suspects(table)
    if not suspects or len(table) - len(suspects) < 2:
        return set()
    rest = _Rest(table, suspects)
    found = {row for row, column in suspects.items() if _sums_up(table, row, column, rest)}
    for row in [*sorted(suspects), *sorted(suspects, reverse=True)]:
        label = _label(table, row, suspects[row])
        # "Best" may also be a remark on the last design.
        neighbours = {row - 1} if _VERDICT.fullmatch(label) else {row - 1, row + 1}
        if _LABEL.fullmatch(label) and suspects[row] in {suspects[n] for n in found & neighbours}:
            found.add(row)
    return found


def _closing_block(table: Table, known: set[int]) -> set[int]:
    """Several last rows, each of which equals another statistic of the rows above them."""
    for size in range(min(_EDGE, len(table) - 4), 1, -1):
        block = range(len(table) - size, len(table))
        rest = _Rest(table, {*block, *known})
        names = list(takewhile(bool, (rest.statistic(row, least=2) for row in block)))
        if len(set(names)) == size and _UNLIKE_DESIGNS.intersection(names):
            return set(block)
    return set()


class _Rest:
    """The rows that are not under suspicion."""

    def __init__(self, table: Table, suspects: Collection[int]) -> None:
        self._table = table
        self.rows = [row for row in range(len(table)) if row not in suspects]
        self._known: dict[tuple[str, str], float] = {}
        self._numbers: dict[str, list[float]] = {}

    def cells(self, column: str) -> list[Cell]:
        return [self._table.columns[column][row] for row in self.rows]

    def statistic(self, row: int, least: int) -> str | None:
        """The statistic that each number in the row equals, if it has at least so many."""
        cells = {column: rough_number(cells[row]) for column, cells in self._table.columns.items()}
        shown = {column: number for column, number in cells.items() if number is not None}
        if len(shown) < least:
            return None
        return next((n for n in _STATISTICS if all(map(partial(self._is, n), shown.items()))), None)

    def _is(self, name: str, cell: tuple[str, float]) -> bool:
        column, shown = cell
        if column not in self._numbers:
            numbers = map(rough_number, self.cells(column))
            self._numbers[column] = [n for n in numbers if n is not None and abs(n) < 1e150]
        if len(self._numbers[column]) < 2:
            return False
        if (name, column) not in self._known:
            self._known[name, column] = _STATISTICS[name](self._numbers[column])
        exact = self._known[name, column]
        return exact == shown if name in ("maximum", "minimum") else rounds_to(exact, shown)


def _suspects(table: Table) -> dict[int, str]:
    """Rows that have a label or start unlike the designs, each with the column that shows it."""
    starts: dict[int, str] = {}
    open_rows = list(range(len(table)))
    for column, cells in table.columns.items():
        starts |= {row: column for row in open_rows if cells[row] is not None}
        open_rows = [row for row in open_rows if cells[row] is None]
    suspects = {}
    for column in set(starts.values()):
        cells = table.columns[column]
        counts = Counter(cells)
        words = {c for c in counts if isinstance(c, str) and not (is_numeral(c) or is_no_number(c))}
        labels = {word for word in words if _LABEL.fullmatch(_tidy(word))}
        # Among choices, a label that comes twice is one more choice.
        if words - labels or not any(map(is_numeral, counts)):
            labels = {label for label in labels if counts[label] == 1}
        odd = {word for word in words if counts[word] == 1 and not has_digits(word)}
        if 2 * sum(counts[c] for c in counts if is_numeral(c) or has_digits(c)) < len(cells):
            odd = set()
        for row in (row for row, start in starts.items() if start == column):
            at_edge = row >= len(table) - _EDGE
            if cells[row] in labels or (at_edge and cells[row] in odd):
                suspects[row] = column
    for column, cells in table.columns.items():
        for row in range(max(len(table) - _EDGE, 0), len(table)):
            is_label = isinstance(cells[row], str) and _LABEL.fullmatch(_label(table, row, column))
            if is_label and cells.count(cells[row]) == 1:
                suspects.setdefault(row, column)
    first = next(iter(table.columns), "")
    unnumbered = [row for row, column in starts.items() if column != first and row not in suspects]
    if unnumbered and min(unnumbered) >= max(len(table) - _EDGE, 2 * len(unnumbered)):
        suspects |= dict.fromkeys(unnumbered, first)
    return suspects


def _sums_up(table: Table, row: int, column: str, rest: _Rest) -> bool:
    label, others = _label(table, row, column), rest.cells(column)
    among_numbers = all(is_numeral(cell) or is_no_number(cell) for cell in others)
    total = _TOTAL.fullmatch(label) and (among_numbers or label.startswith("total"))
    starts = column == next(name for name, cells in table.columns.items() if cells[row] is not None)
    if total and starts and row > rest.rows[-1]:
        return True
    known = bool(_LABEL.fullmatch(label))
    if known and _count_up(others):
        return True
    cells = [cells[row] for name, cells in table.columns.items() if name != column]
    if any(rough_number(cell) is None and not is_no_number(cell) for cell in cells):
        return False  # It has choices, as a design does.
    if not known and row < rest.rows[-1]:
        return False
    if not label and len(set(others)) < len(others):
        return False  # The blank is a parameter that was not set.
    numbered = among_numbers or all(map(has_digits, others))
    return rest.statistic(row, least=1 if known and numbered else 2) is not None


def _count_up(cells: list[Cell]) -> bool:
    """Whether the cells are row numbers. Fewer than five may well be a parameter's levels."""
    numbers = [rough_number(cell) for cell in cells]
    return len(cells) > 4 and any(numbers == list(range(n, n + len(cells))) for n in (0, 1))


def _label(table: Table, row: int, column: str) -> str:
    return _tidy(str(table.columns[column][row] or ""))


def _tidy(label: str) -> str:
    return " ".join(re.sub(r"[.:_=]", " ", fold(label)).split())


def _squares(numbers: Sequence[float]) -> float:
    mean = statistics.fmean(numbers)
    return math.fsum((number - mean) ** 2 for number in numbers)
