"""A file of any supported format, or a DataFrame, as a `Table`. The content tells the format."""

import io
import json
import os
import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from sasckt.errors import InputError, unknown
from sasckt.knowledge.importers.cells import Cell, is_numeral, to_cell
from sasckt.knowledge.importers.decoding import decode, unpack
from sasckt.knowledge.importers.headers import Row, header_score, name_columns, read_rows
from sasckt.knowledge.importers.sniffing import read_text
from sasckt.knowledge.importers.table import MAX_BYTES, Dialect, Table, check_size
from sasckt.names import find_name
from sasckt.storage.files import Folder, Location, is_uri, shown

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_file(location: Location, dialect: Dialect) -> Table:
    where = shown(location)
    content = unpack(_content(location, where), where)
    notes: list[str] = []
    if content.startswith(b"PAR1"):
        table = _read_parquet(content, where)
    elif content.startswith(_WORKBOOKS):
        table = _read_workbook(content, where, dialect)
    else:
        text = decode(content, where, dialect, notes)
        if re.match(r"\s*((```|//).*\s+)*(\[\s*)?\{", text):
            table = _read_json(text, where, notes)
        else:
            table = read_text(text, where, dialect, notes)
    return replace(table, decimal=dialect.decimal)


def read_frame(frame: pd.DataFrame, where: str) -> Table:
    check_size(where, rows=len(frame), columns=frame.shape[1])
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header = [_heading(name) for name in frame.columns]
    columns = [_cells(frame.iloc[:, j]) for j in range(frame.shape[1])]
    return Table(where, name_columns(header, columns, where), range(1, len(frame) + 1))


def _heading(name: object) -> Cell:
    if isinstance(name, tuple):
        name = "_".join(str(level) for level in name if level != "")
    return to_cell(name)


def _cells(column: "pd.Series[Any]") -> list[Cell]:
    values = column.to_numpy() if column.dtype == "float32" else column.tolist()
    blanks = column.isna().tolist()
    return [None if blank else to_cell(v) for v, blank in zip(values, blanks, strict=True)]


def _content(location: Location, where: str) -> bytes:
    if is_uri(location):
        path, mark, query = os.fspath(location).partition("?")
        folder, _, name = path.rpartition("/")
        return Folder(folder + mark + query).read(name)
    try:
        file = Path(location).expanduser()
        if file.is_dir():
            raise InputError(f"{where} is a folder without run.json. Give a run, or a table.")
        check_size(where, size=file.stat().st_size)
        with file.open("rb") as stream:
            return stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {where}: {error.strerror}. Check the path.") from None


def _read_parquet(content: bytes, where: str) -> Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        check_size(where, rows=file.metadata.num_rows, columns=file.metadata.num_columns)
        frame = file.read(use_threads=False).flatten().to_pandas()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{where} is damaged: {error} Export it again.") from None
    return read_frame(frame, where)


def _read_workbook(content: bytes, where: str, dialect: Dialect) -> Table:
    try:
        _check_extent(content, where)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if dialect.sheet is not None:
            if (chosen := find_name(dialect.sheet, book.sheet_names)) is None:
                raise unknown(f"{where}: sheet", dialect.sheet, book.sheet_names)
            names = [chosen]
        sheets = {name: _sheet_rows(book, name, where) for name in names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{where} cannot be opened: {error}. Save it again as xlsx.") from None
    scores = {name: _sheet_score(rows, dialect) for name, rows in sheets.items()}
    best = [name for name in names if scores[name] == max(scores.values())]
    if len(best) > 1 and any(scores[best[0]]):
        raise InputError(f"{where} has tables in the sheets {best}. Choose one with --sheet.")
    notes = [f"Read the sheet {best[0]!r}, of {names}."] if len(names) > 1 else []
    return read_rows(sheets[best[0]] if best else [], where, dialect, notes)


def _check_extent(content: bytes, where: str) -> None:
    """One stray cell far away makes a small file unfold into billions of blanks."""
    if not content.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            cells = re.findall(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]*[^/]>', archive.read(name))
            letters = max((column.rjust(3, b"@") for column, _ in cells), default=b"")
            width = sum((letter - ord("@")) * 26**k for k, letter in enumerate(letters[::-1]))
            check_size(where, rows=max((int(row) for _, row in cells), default=0), columns=width)


def _sheet_rows(book: CalamineWorkbook, name: str, where: str) -> list[Row]:
    sheet = book.get_sheet_by_name(name)
    check_size(where, rows=sheet.height, columns=sheet.width)
    first = (sheet.start or (0, 0))[0] + 1
    rows = ([_sheet_cell(value) for value in row] for row in sheet.to_python())
    return [row for row in enumerate(rows, first) if any(cell is not None for cell in row[1])]


def _sheet_cell(value: Any) -> Cell:
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if whole else to_cell(value)


def _sheet_score(rows: list[Row], dialect: Dialect) -> tuple[bool, bool]:
    """Whether a sheet has an expected name, and whether it has rows with numbers."""
    full = [cells for _, cells in rows[:100] if sum(cell is not None for cell in cells) > 1]
    numeric = sum(any(map(is_numeral, cells)) for cells in full)
    return any(header_score(cells, dialect)[0] for cells in full), numeric > 1


def _read_json(text: str, where: str, notes: list[str]) -> Table:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(where, rows=text.count("\n{"))
    numbered = list(_json_records(text, where))
    records = [dict(_flatten(record)) for _, record in numbered]
    header = list(dict.fromkeys(name for record in records for name in record))
    check_size(where, rows=len(records), columns=len(header))
    columns = [[record.get(name) for record in records] for name in header]
    named = name_columns([to_cell(name) for name in header], columns, where)
    return Table(where, named, [line for line, _ in numbered], notes=notes)


def _json_records(text: str, where: str) -> Iterator[tuple[int, Mapping[str, Any]]]:
    """Objects one after another, or in one array, each with the line on which it starts."""
    gap = re.compile(r"([\s,\[\]]+|(```|//).*)*")
    decoder, end, counted, line = json.JSONDecoder(), 0, 0, 1
    while (between := gap.match(text, end)) and (start := between.end()) < len(text):
        line, counted = line + text.count("\n", counted, start), start
        try:
            record, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            reason = getattr(error, "msg", "too deep or too long")
            raise InputError(f"{where}, line {line}: invalid JSON ({reason}). Mend it.") from None
        if not isinstance(record, dict):
            raise InputError(f"{where}, line {line}: each record must be a JSON object.")
        yield line, record


def _flatten(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Cell]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}/")
        else:
            yield prefix + key, to_cell(value)
