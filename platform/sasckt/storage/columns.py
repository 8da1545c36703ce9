"""Parameter values as Parquet columns, and tables as bytes."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from sasckt.errors import DamagedError
from sasckt.problem.parameters import Parameter

_TYPES = {"float": pa.float64(), "int": pa.int64(), "bool": pa.bool_(), "text": pa.string()}


def parameter_column(
    parameter: Parameter, values: Sequence[Any], absent: Sequence[bool] | None = None
) -> pa.Array:
    """Values in the parameter's own type, with null in the rows that are marked `absent`."""
    cells = list(map(parameter._to_stored, values))
    if absent is not None:
        cells = [None if blank else cell for cell, blank in zip(cells, absent, strict=True)]
    return pa.array(cells, _TYPES[parameter._stored_type])


def parameter_values(parameter: Parameter, column: pa.ChunkedArray) -> list[Any]:
    """The inverse of `parameter_column`; None stands for a blank."""
    return list(map(parameter._from_stored, column.to_pylist()))


def prefixed(table: pa.Table, prefix: str) -> dict[str, pa.ChunkedArray]:
    """The columns whose names start with `prefix`, by the rest of their names."""
    return {n.removeprefix(prefix): table[n] for n in table.column_names if n.startswith(prefix)}


def storable(value: Any) -> Any:
    """An error or a name may quote bytes that are not UTF-8, which must not cost the trial."""
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value


def to_parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(
        table, sink, use_dictionary=False, write_statistics=False, write_page_checksum=True
    )
    return bytes(sink.getvalue())


def from_parquet(content: bytes, what: str) -> pa.Table:
    """The table in `content`, checked against its checksums. `what` names it in an error."""
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        return file.read(use_threads=False)
    except (OSError, ValueError, pa.ArrowException) as error:
        raise DamagedError(f"{what} is damaged: {str(error).strip()}") from None
