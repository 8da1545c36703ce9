"""Standard errors of a result: from a column of their own, or from the repeats behind a mean."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import stdev

from sasckt.errors import InputError
from sasckt.knowledge.importers import headings
from sasckt.knowledge.importers.evidence import is_average_of
from sasckt.knowledge.importers.headings import words_of
from sasckt.knowledge.importers.layouts import Layout
from sasckt.knowledge.importers.result_columns import read_results
from sasckt.knowledge.importers.table import Table

_MOST_REPEATS = 12  # So many neighbours of a result are tried as its repeats.
_MEAN_WORDS = {"mean", "average", "avg"}


@dataclass(frozen=True)
class Scatter:
    """What the table says about the noise of one result, and the columns that say it."""

    errors: dict[int, float]  # By row.
    columns: dict[str, str]  # Each with what it holds; nothing for one that is stored as it is.
    repeats: Sequence[str]  # Those of them of which the result is the mean.


def find_scatter(
    table: Table,
    layout: Layout,
    result: str,
    name: str,
    free: Sequence[str],
    rows: Sequence[int],
    *,
    repeats: bool = True,
) -> Scatter:
    """`name` is that of the metric in the column `result`. Only `free` columns are looked at."""
    free = [column for column in free if not layout.marks(column)]
    parts = _repeats(table, result, free, rows) if repeats and not layout.parameter else []
    columns = dict.fromkeys(parts, f"repeats of {result}")
    error = _companion(table, result, name, free, headings.STANDARD_ERROR)
    deviation = _companion(table, result, name, free, headings.DEVIATION)
    order = list(table.columns)
    places = [order.index(column) for column in (result, error, deviation) if column]
    near = [c for c in order[min(places) + 1 : max(places) + 2] if c in free and len(places) > 1]
    count = next((c for c in near if headings.REPEATS.fullmatch(words_of(c))), None)
    errors: dict[int, float] = {}
    if error:
        errors = _numbers(table, error, rows)
    elif parts:
        by_part = [_numbers(table, part, rows) for part in parts]
        each = {row: [part[row] for part in by_part if row in part] for row in rows}
        errors = {row: stdev(x) / math.sqrt(len(x)) for row, x in each.items() if len(x) > 1}
    elif deviation and count:
        sizes = _numbers(table, count, rows)
        deviations = _numbers(table, deviation, rows).items()
        errors = {row: d / math.sqrt(sizes[row]) for row, d in deviations if sizes.get(row, 0) > 1}
    if any(error < 0 for error in errors.values()):
        return Scatter({}, columns, parts)
    columns |= {error: ""} if error else {}
    for column, holds in ((deviation, "deviation"), (count, "count")):
        if column is not None and not (layout.parameter and column == deviation and not errors):
            columns[column] = f"the {holds} of {result}"
    return Scatter(errors, columns, parts)


def _companion(
    table: Table, result: str, name: str, free: Sequence[str], kind: re.Pattern[str]
) -> str | None:
    """A column such as `yield_sem`, or a bare `SEM` soon after the result."""
    own = set(words_of(name).split()) - _MEAN_WORDS
    order = list(table.columns)
    # Where the result comes first, the parameters follow it.
    following = order[order.index(result) + 1 :][:3] if result != order[0] else []
    for column in free:
        words = words_of(column).split()
        rest = " ".join(word for word in words if word not in own)
        if not kind.fullmatch(rest) or column == "Se":  # That is selenium.
            continue
        bare = len(rest.split()) == len(words)
        between = following[: following.index(column)] if column in following else None
        beside = between is not None and all(map(_is_statistic, between))
        if (
            (beside or (column == "standard_error" and result == "value"))
            if bare
            else own <= set(words)
        ):
            return column
    return None


def _is_statistic(column: str) -> bool:
    kinds = headings.STANDARD_ERROR, headings.DEVIATION, headings.REPEATS
    return any(kind.fullmatch(words_of(column)) for kind in kinds)


def _repeats(table: Table, result: str, free: Sequence[str], rows: Sequence[int]) -> list[str]:
    """The columns of which the result is the mean."""
    sample = rows[:200]
    for group in _groups(table, result, free):
        cells = [[table.columns[column][row] for row in sample] for column in (result, *group)]
        if is_average_of(cells[0], cells[1:]):
            return group
    return []


def _groups(table: Table, result: str, free: Sequence[str]) -> Iterator[list[str]]:
    """Columns that are numbered alike, and then the runs of columns on either side of it."""
    numbered = defaultdict(list)
    for column in free:
        numbered[headings.stem_of(column)].append(column)
    yield from (group for stem, group in numbered.items() if stem not in ("", "x") and group[1:])
    order = [column for column in table.columns if column == result or column in free]
    order = [column for column in order if column == result or not _is_statistic(column)]
    at = order.index(result)
    for size in range(_MOST_REPEATS, 1, -1):
        for group in (order[max(at - size, 0) : at], order[at + 1 : at + 1 + size]):
            if len(group) == size and "x" not in map(headings.stem_of, group):
                yield group


def _numbers(table: Table, column: str, rows: Sequence[int]) -> dict[int, float]:
    try:
        return read_results(replace(table, notes=[]), column, rows, "drop").values
    except InputError:
        return {}
