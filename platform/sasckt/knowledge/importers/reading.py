"""A file of any supported format, or a DataFrame, as a `Table`. The content tells the format."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import Cell, to_cell
from sasckt.knowledge.importers.decoding import decode, unpack
from sasckt.knowledge.importers.headers import make_table
from sasckt.knowledge.importers.sniffing import read_text
from sasckt.knowledge.importers.summary_rows import without_summary_rows
from sasckt.knowledge.importers.table import MAX_BYTES, Dialect, Table, check_size
from sasckt.knowledge.importers.workbooks import read_workbook
from sasckt.storage.files import Folder, Location, is_uri, shown

if TYPE_CHECKING:
    import pandas as pd

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_file(location: Location, dialect: Dialect) -> Table:
    return read_content(file_content(location), shown(location), dialect)


def file_content(location: Location) -> bytes:
    """The bytes of a file, unpacked if it is an archive."""
    return unpack(_content(location, shown(location)), shown(location))


def read_content(content: bytes, where: str, dialect: Dialect) -> Table:
    notes: list[str] = []
    if content.startswith(b"PAR1"):
        table = _read_parquet(content, where)
    elif content.startswith(_WORKBOOKS):
        table = read_workbook(content, where, dialect)
    else:
        text = decode(content, where, dialect, notes)
        if re.match(r"\s*((```|//).*\s+)*(\[\s*)?\{", text):
            table = _read_json(text, where, notes)
        else:
            table = read_text(text, where, dialect, notes)
    return without_summary_rows(replace(table, decimal=dialect.decimal))


def read_frame(frame: "pd.DataFrame", where: str) -> Table:
    check_size(where, rows=len(frame), columns=frame.shape[1])
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header = [_heading(name) for name in frame.columns]
    columns = [_cells(frame.iloc[:, j]) for j in range(frame.shape[1])]
    return make_table(header, columns, range(1, len(frame) + 1), where)


def read_records(records: Sequence[Mapping[str, Any]], lines: Sequence[int], where: str) -> Table:
    """A row for each record. The keys of a nested one are joined with "/"."""
    flat = []
    header: dict[str, None] = {}
    for record in records:
        flat.append(dict(flatten(record)))
        header.update(dict.fromkeys(flat[-1]))
        check_size(where, rows=len(records), columns=len(header))
    columns = [[record.get(name) for record in flat] for name in header]
    return make_table([to_cell(name) for name in header], columns, lines, where)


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


def _read_json(text: str, where: str, notes: list[str]) -> Table:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    numbered = []
    for line, record in json_records(text, where):
        numbered.append((line, record))
        if len(numbered) == 1:  # Where each line is a record, the first one tells the size.
            check_size(where, rows=text.count("\n{") + 1, columns=len(record))
    table = read_records([record for _, record in numbered], [n for n, _ in numbered], where)
    return replace(table, notes=notes)


def json_records(text: str, where: str) -> Iterator[tuple[int, Mapping[str, Any]]]:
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


def flatten(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Cell]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}/")
        else:
            yield f"{prefix}{key}", to_cell(value)
