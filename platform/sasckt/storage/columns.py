"""Parameter values as Parquet columns, and tables as bytes."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from sasckt.errors import StorageError
from sasckt.problem.parameters import Choice, Int, Parameter, is_number, label


def parameter_column(parameter: Parameter, values: Sequence[Any]) -> pa.Array:
    """Values in the parameter's own type. Choices of mixed types are stored as their labels."""
    if not isinstance(parameter, Choice):
        return pa.array(values, pa.int64() if isinstance(parameter, Int) else pa.float64())
    choices: Sequence[Any] = parameter.choices
    if all(isinstance(choice, bool) for choice in choices):
        return pa.array(values, pa.bool_())
    if all(is_number(choice) and abs(choice) < 2**53 for choice in choices):
        whole = all(isinstance(choice, int) for choice in choices)
        return pa.array(values, pa.int64() if whole else pa.float64())
    labels = [None if v is None and None not in choices else label(v) for v in values]
    return pa.array(labels, pa.string())


def parameter_values(parameter: Parameter, column: pa.ChunkedArray) -> list[Any]:
    """The inverse of `parameter_column`; None stands for a blank."""
    values: list[Any] = column.to_pylist()
    if not isinstance(parameter, Choice):
        return values
    return [None if value is None else parameter._check(value) for value in values]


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
        raise StorageError(f"{what} is damaged: {str(error).strip()}") from None
