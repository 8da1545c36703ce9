"""Columns whose cells are dicts, as hyperopt's `params`. Each key becomes a column."""

import ast
import json
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from sasckt.knowledge.importers.cells import Cell, is_no_number, to_cell
from sasckt.knowledge.importers.headings import MEASURED, SETTINGS, words_of
from sasckt.knowledge.importers.origin import Origin
from sasckt.knowledge.importers.table import Table, check_size
from sasckt.names import find_name

_WRAPPED = re.compile(r"(OrderedDict|dict)?\(?\s*\{.*\}\s*\)?", re.DOTALL)
_SAMPLE = 1000  # A column of dicts must have one within so many rows.


def spread_dicts(origin: Origin, whole: Collection[str]) -> Origin:
    """The origin with a column for each key. The columns in `whole` stay as they are."""
    table, settings = origin.table, list(origin.settings)
    columns: dict[str, list[Cell]] = {}
    for column, cells in table.columns.items():
        records = None if find_name(column, whole) else _records(table, column)
        if records is None:
            columns[column] = cells
            continue
        keys = list(dict.fromkeys(key for record in records for key in record))
        check_size(table.where, rows=len(cells), columns=len(table.columns) + len(keys))
        results = any(MEASURED.fullmatch(words_of(key)) for key in keys)
        for key in keys:
            values = [record.get(key) for record in records]
            name = key if key not in columns and key not in table.columns else f"{column}/{key}"
            if key in table.columns and _texts(table.columns[key]) == _texts(values):
                name = key
            columns[name] = values
            if SETTINGS.fullmatch(words_of(column)) and (name == key or not results):
                settings.append(name)
        table.notes.append(f"{column}: each key of its dicts was read as a column.")
    return replace(origin, table=replace(table, columns=columns), settings=settings)


def _texts(cells: list[Cell]) -> list[str]:
    return list(map(str, cells))


def _records(table: Table, column: str) -> list[dict[str, Cell]] | None:
    """None unless most of the column's cells are dicts."""
    cells = table.columns[column]
    if not any(isinstance(cell, str) and "{" in cell for cell in cells[:_SAMPLE]):
        return None
    parsed: dict[Cell, dict[str, Cell]] = {}
    for cell in set(cells):
        record = _parse(cell)
        if isinstance(record, dict) and all(isinstance(key, str) for key in record):
            parsed[cell] = dict(_entries(record))
    others = [row for row, cell in enumerate(cells) if not (cell in parsed or is_no_number(cell))]
    if not any(parsed.values()) or len(parsed) <= 2 * len({cells[row] for row in others}):
        return None
    if others:
        table.notes.append(f"{column}: no dict in {table.cite(others)}; read as blank.")
    return [parsed.get(cell, {}) for cell in cells]


def _parse(cell: Cell) -> Any:
    """JSON, or a dict as Python prints it. The text is parsed, and never run."""
    if not isinstance(cell, str) or not _WRAPPED.fullmatch(cell):
        return None
    try:
        try:
            return json.loads(cell)
        except ValueError:
            return _literal(ast.parse(cell.replace("\xa0", " "), mode="eval").body)
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return None


def _literal(node: ast.expr) -> Any:
    if isinstance(node, ast.Dict):
        pairs = zip(node.keys, node.values, strict=True)
        return {_literal(key): _literal(value) for key, value in pairs if key is not None}
    if isinstance(node, ast.List):
        return [_literal(item) for item in node.elts]
    if isinstance(node, ast.Call) and len(node.args) == 1:
        wrapper = ast.unparse(node.func)
        if wrapper.startswith(("np.", "numpy.")) or wrapper in ("OrderedDict", "dict", "array"):
            return _literal(node.args[0])
    try:
        return ast.literal_eval(node)
    except ValueError:  # A name such as nan or np.True_, or an object's description.
        return re.sub(r"^np\.(True|False)_$", r"\1", ast.unparse(node))


def _entries(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Cell]]:
    for key, value in record.items():
        if isinstance(value, dict) and all(isinstance(inner, str) for inner in value):
            yield from _entries(value, f"{prefix}{key}/")
        elif isinstance(value, list) and len(value) < 2:  # hyperopt wraps each value in a list.
            yield prefix + key, to_cell(value[0]) if value else None
        else:
            yield prefix + key, "None" if value is None else to_cell(value)
