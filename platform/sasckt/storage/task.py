"""A past task, and the one Parquet file that holds it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from sasckt.arrays import Array
from sasckt.errors import StorageError
from sasckt.problem.goal import sign_of
from sasckt.problem.space import Space
from sasckt.storage.columns import from_parquet, parameter_column, parameter_values, to_parquet
from sasckt.storage.files import FORMAT_VERSION, check_format


@dataclass(frozen=True, eq=False)
class Task:
    """The successful evaluations of one optimization, in the user's units and sign.

    `params` has one column for each parameter of `space`, with None where it was inactive.
    `values` (n,) are finite.
    """

    name: str
    space: Space
    direction: str
    params: Mapping[str, Sequence[Any]]
    values: Array
    objective: str = "value"

    def __len__(self) -> int:
        return len(self.values)

    def to_table(self) -> pa.Table:
        """The columns `value` and `params_<name>`."""
        columns = {
            f"params_{n}": parameter_column(p, self.params[n]) for n, p in self.space.items()
        }
        return pa.table({"value": pa.array(self.values, pa.float64()), **columns})

    def to_bytes(self) -> bytes:
        header = {
            "format_version": FORMAT_VERSION,
            "name": self.name,
            "direction": self.direction,
            "objective": self.objective,
            "space": self.space.to_json(),
        }
        return to_parquet(self.to_table().replace_schema_metadata({"sasckt": json.dumps(header)}))


@dataclass(frozen=True)
class TaskFile:
    """A stored task, still unread, so that it can travel to the host that will hold it."""

    path: str
    content: bytes

    def parse(self) -> Task:
        table = from_parquet(self.content, self.path)
        try:
            header = json.loads((table.schema.metadata or {})[b"sasckt"])
            check_format(header, self.path)
            space = Space(header["space"])
            params = {n: parameter_values(p, table[f"params_{n}"]) for n, p in space.items()}
            values = np.asarray(table["value"].to_numpy(), dtype=float)
            sign_of(header["direction"])
            if not isinstance(header["name"], str) or not isinstance(header["objective"], str):
                raise ValueError("its name or objective is not text")
            if len(values) == 0 or not np.isfinite(values).all():
                raise ValueError("its values are missing or not finite")
            return Task(
                header["name"], space, header["direction"], params, values, header["objective"]
            )
        except (KeyError, ValueError, TypeError, AttributeError) as error:
            raise StorageError(f"{self.path} is damaged, or is not a task: {error}") from None
