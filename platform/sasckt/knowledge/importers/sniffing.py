"""From text to rows of cells: which separator it has, and its quotes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import Cell, is_numeral, to_cell
from sasckt.knowledge.importers.headers import SAMPLE, Row, names_in, read_rows
from sasckt.knowledge.importers.table import Dialect, Table, check_size

_START = 1_000_000  # The characters in which the separator must show.


def read_text(text: str, where: str, dialect: Dialect, notes: list[str]) -> Table:
    separator = {"tab": "\t", "space": " "}.get(dialect.separator or "", dialect.separator)
    if declared := re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    check_size(where, rows=max(text.count("\n"), text.count("\r")) - SAMPLE)
    separator = separator or _separator(text[:_START])
    _check_extent(text, separator, where)
    rows: list[Row] = []
    try:
        rows.extend(_split(text, separator))
    except csv.Error:
        raise InputError(
            f"{where}, after row {rows[-1][0] if rows else 0}: a quote is never closed, or a cell "
            f"is longer than {csv.field_size_limit():,} characters. Mend that cell."
        ) from None
    return read_rows(rows, where, dialect, notes, separator)


def _check_extent(text: str, separator: str, where: str) -> None:
    """Refuse a table past the limits by counting its lines, before any cell is made."""
    if separator != " ":
        check_size(where, rows=text.count(separator) // SAMPLE, columns=SAMPLE)
    widths = Counter(len(cells) for cells in _first_rows(text[:_START], separator))
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    gaps = " \t" if separator == " " else separator
    lines = (line.group() for line in re.finditer(r"[^\r\n]+", text))
    full = sum(sum(map(line.count, gaps)) >= width - 1 and bool(line.strip(gaps)) for line in lines)
    check_size(where, rows=full - 1, columns=width)


def _first_rows(text: str, separator: str) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    with suppress(csv.Error):
        rows.extend(cells for _, cells in islice(_split(text, separator), SAMPLE))
    return rows


def _split(text: str, separator: str) -> Iterator[Row]:
    lines = io.StringIO(text, newline=None)
    tidy = (" ".join(line.split()) if separator == " " else line for line in lines)
    ended = False

    def feed() -> Iterator[str]:
        nonlocal ended
        yield from tidy
        ended = True

    reader = csv.reader(feed(), delimiter=separator, skipinitialspace=True)
    line = 1
    for fields in reader:
        if ended:  # Only an open quote makes the reader look past the last line for a row.
            raise csv.Error
        cells = [to_cell(field) for field in fields]
        if any(cells) and not str(cells[0]).startswith("```"):
            yield line, cells
        line = reader.line_num + 1


def _separator(text: str) -> str:
    scores = {separator: _fit(text, separator) for separator in "\t;,|"}
    best = max(scores, key=scores.__getitem__)
    if not scores[best][0] and _fit(text, " ") > scores[best]:
        return " "
    return best if scores[best][1] else ","


def _fit(text: str, separator: str) -> tuple[bool, float]:
    """Whether this separator gives a header, and how even and numeric the rows become."""
    rows = _first_rows(text, separator)
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return False, 0.0
    width, count = widths.most_common(1)[0]
    cells = [cell for row in rows[-10:] for cell in row if cell is not None]
    numeric = sum(is_numeral(cell) for cell in cells) / len(cells)
    headed = len(rows[-1]) > 1 or 2 * widths.total() > len(rows)
    headed &= any(len(row) >= width - 1 and len(names_in(row)) > 1 for row in rows)
    return headed, count / len(rows) + numeric
