"""From rows to named columns: the header, and the titles and units around it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import Cell, is_failure, is_no_number, is_numeral
from sasckt.knowledge.importers.table import Dialect, Table, check_size
from sasckt.names import fold

Row = tuple[int, list[Cell]]  # Its line number, and its cells.

SAMPLE = 100  # Rows in which the separator and the header must show.


def names_in(cells: Sequence[Cell]) -> set[str]:
    return {cell for cell in cells if isinstance(cell, str) and not is_numeral(cell)}


def header_score(cells: Sequence[Cell], dialect: Dialect) -> tuple[int, int]:
    """How much a row looks like the header: its expected names, then all its names."""
    names = names_in(cells)
    expected = {fold(word) for word in dialect.expected}
    return sum(fold(name) in expected for name in names) * (len(names) > 1), len(names)


def read_rows(
    rows: list[Row], where: str, dialect: Dialect, notes: list[str], separator: str | None = None
) -> Table:
    """The table among rows that are not blank, without the titles and units around it."""
    if not rows:
        raise InputError(f"{where} is empty. Save or export it again.")
    check_size(where, rows=len(rows) - SAMPLE, columns=max(len(cells) for _, cells in rows))
    start = _header_index(rows, where, dialect)
    line, header = rows[start]
    if start:
        notes.append(f"The header is in row {line}; what stands above it was passed over.")
    body = [row for row in rows[start + 1 :] if row[1] != header and not _is_comment(row[1])]
    if header[0] == "#" and separator == " ":
        header = header[1:]
    elif str(header[0]).startswith("# ") and not str(header[0]).startswith("# of "):
        header = [str(header[0])[2:], *header[1:]]
    if body and separator and all(len(c) == len(header) + 1 and c[-1] for _, c in body):
        first = [str(cells[0]) for _, cells in body]
        if first == [str(n) for n in range(1, len(body) + 1)]:  # R's row names have no heading.
            header = [None, *header]
    for number, cells in body:
        _check_width(f"{where}, row {number}", cells, len(header), separator)
        cells += [None] * (len(header) - len(cells))
    _refuse_second_table(body, where)
    if len(body) > 1 and _is_units(body[0][1], [cells for _, cells in body[1:SAMPLE]], dialect):
        notes.append(f"Row {body.pop(0)[0]} was taken for units, and passed over.")
    columns = [[cells[j] for _, cells in body] for j in range(len(header))]
    table = make_table(header, columns, [number for number, _ in body], where)
    return replace(table, separator=separator, notes=notes)


def make_table(
    header: Sequence[Cell], columns: Sequence[list[Cell]], lines: Sequence[int], where: str
) -> Table:
    """A table in which every column has a name of its own. An exact copy of one is left out."""
    named: dict[str, list[Cell]] = {}
    doubles: dict[str, str] = {}
    for position, (heading, cells) in enumerate(zip(header, columns, strict=True)):
        if heading is None and all(cell is None for cell in cells):
            continue
        name = f"Unnamed: {position}" if heading is None else str(heading)
        while name in named and name.startswith("Unnamed: "):
            name += "'"
        if named.setdefault(name, cells) != cells:
            others = (f"{name} ({n})" for n in count(2))
            double = next(other for other in others if other not in named and other not in header)
            named[double], doubles[double] = cells, name
    return Table(where, named, lines, doubles=doubles)


def _header_index(rows: list[Row], where: str, dialect: Dialect) -> int:
    if dialect.header_row is not None:
        for index, (line, _) in enumerate(rows):
            if line == dialect.header_row:
                return index
        raise InputError(f"{where} has nothing in row {dialect.header_row}. Check --header-row.")
    lines, sample = zip(*rows[:SAMPLE], strict=True)
    filled = [sum(cell is not None for cell in cells) for cells in sample]
    numeric = [any(map(is_numeral, cells)) for cells in sample]
    if not any(numeric):  # Names and choices look alike, so the first full row is the header.
        return next((i for i, n in enumerate(filled) if n > 1 and 2 * n >= max(filled)), 0)
    data = [i for i in range(len(sample)) if numeric[i]]
    width, fullest = max(len(sample[i]) for i in data), max(filled[i] for i in data)
    first = next((i for i in data if i and filled[i] > max(2, fullest / 2)), len(sample))
    # The numeric rows that follow each row before a blank line; a title has few or none.
    below = [0] * len(sample)
    for i in reversed(range(len(sample) - 1)):
        below[i] = (numeric[i + 1] + below[i + 1]) * (lines[i + 1] == lines[i] + 1)
    merits = {}
    for i, cells in enumerate(sample):
        expected, names = header_score(cells, dialect)
        placed = i < first or (expected and not numeric[i])
        if names and placed and 2 * filled[i] >= fullest:
            merits[i] = min(names, width) + 2 * bool(expected), filled[i] <= width, below[i]
    if not merits:
        raise InputError(
            f"{where} has no header. Add a row that names the columns, or give --header-row."
        )
    return max(merits, key=merits.__getitem__)


def _refuse_second_table(body: list[Row], where: str) -> None:
    """Rows below another header would be read under the wrong names."""
    for (before, above), (line, cells), (_, below) in zip(body, body[1:], body[2:], strict=False):
        if line > before + 1 and not any(map(is_numeral, cells)) and any(map(is_numeral, below)):
            names = [c for c, a in zip(cells, above, strict=True) if is_numeral(a)]
            if sum(not is_no_number(name) for name in names) > 1:
                raise InputError(
                    f"{where}, row {line}: another table seems to start here. "
                    "Give each table a file or a sheet of its own."
                )


def _check_width(where: str, cells: list[Cell], width: int, separator: str | None) -> None:
    if any(cell is not None for cell in cells[width:]) or (separator == " " and len(cells) < width):
        hint = " Put decimal commas in quotes, or separate with ';'." * (separator == ",")
        raise InputError(
            f"{where} has {len(cells)} cells, and the header has {width}. "
            f"Mend the row, or give --separator or --header-row.{hint}"
        )


def _is_comment(cells: list[Cell]) -> bool:
    return str(cells[0]).startswith("# ") and not any(cells[1:])


def _is_units(cells: list[Cell], below: list[list[Cell]], dialect: Dialect) -> bool:
    if set(cells) & set(dialect.expected):
        return False
    above_numbers = [
        cell
        for j, cell in enumerate(cells)
        if cell is not None and not is_failure(cell) and any(is_numeral(row[j]) for row in below)
    ]
    typed_result = len(above_numbers) == 1 and re.match(r"[~<>]?\s*[-\d]|ca", str(above_numbers[0]))
    return bool(above_numbers) and not typed_result and not any(map(is_numeral, cells))
