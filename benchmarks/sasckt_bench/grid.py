"""Many independent runs, each stored when it ends, so that an interrupted batch resumes."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any
from urllib.parse import quote

import pandas as pd
import pyarrow as pa

from sasckt.storage.columns import from_parquet, to_parquet
from sasckt.storage.files import Folder

_log = logging.getLogger("sasckt.bench")

Cell = Mapping[str, str | int | float | bool]
# Like the built-in `map`, but free to work in parallel and to yield in any order.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


def run_grid(
    run: Callable[..., pd.DataFrame], cells: Sequence[Cell], folder: Folder, mapper: Mapper = map
) -> pd.DataFrame:
    """The rows of `run(**cell)` for every cell, with the cell's keys as columns.

    Only cells that `folder` lacks are run. Workers return their rows and need no shared disk.
    """
    stored = set(folder.names())
    missing = [cell for cell in cells if _file_name(cell) not in stored]
    for done, (cell, rows) in enumerate(mapper(partial(_run_cell, run), missing), start=1):
        folder.write(_file_name(cell), to_parquet(pa.Table.from_pandas(rows, preserve_index=False)))
        _log.info("%d of %d: %s", done, len(missing), dict(cell))
    return read_grid(cells, folder)


def read_grid(cells: Sequence[Cell], folder: Folder) -> pd.DataFrame:
    """The rows of those cells that have ended."""
    stored = set(folder.names())
    names = [name for name in map(_file_name, cells) if name in stored]
    tables = [from_parquet(folder.read(name), folder.describe(name)) for name in names]
    if not tables:
        return pd.DataFrame()
    return pd.DataFrame(pa.concat_tables(tables, promote_options="permissive").to_pandas())


def _run_cell(run: Callable[..., pd.DataFrame], cell: Cell) -> tuple[Cell, pd.DataFrame]:
    return cell, run(**cell).assign(**cell)


def _file_name(cell: Cell) -> str:
    return ",".join(f"{key}={quote(str(cell[key]), safe='')}" for key in sorted(cell)) + ".parquet"
