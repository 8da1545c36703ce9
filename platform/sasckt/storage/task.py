"""A past task, and the one Parquet file that holds it."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from sasckt.arrays import Array
from sasckt.checks import Context, check_context
from sasckt.errors import DamagedError
from sasckt.names import find_name
from sasckt.problem.goal import UNNAMED, Goal
from sasckt.problem.space import Params, Space
from sasckt.problem.standing import Standing
from sasckt.problem.trial import Trial
from sasckt.storage.columns import (
    from_parquet,
    parameter_column,
    parameter_values,
    prefixed,
    storable,
    to_parquet,
)
from sasckt.storage.files import FORMAT_VERSION, check_format


@dataclass(frozen=True, eq=False)
class Task:
    """The evaluations of one optimization, in the user's units and sign.

    Its n rows are the successful ones, feasible or not. `params` has a column for each parameter
    of `space`, with None where it was inactive. `values` (n,) are finite, and are the metric called
    `objective`, which was optimized in `direction`.
    """

    name: str
    space: Space
    direction: str
    params: Mapping[str, Sequence[Any]]
    values: Array
    objective: str = UNNAMED
    metrics: Mapping[str, Array] = field(default_factory=dict)  # The others; NaN where unknown.
    standard_errors: Mapping[str, Array] = field(default_factory=dict)  # By any metric's name.
    objectives: Mapping[str, str] = field(default_factory=dict)  # If several; `objective` is first.
    outcome_constraints: Sequence[str] = ()  # The limits that it was run under.
    failed: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # Like `params`, or empty.
    context: Context = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def failures(self) -> int:
        return len(next(iter(self.failed.values()), ()))

    @cached_property
    def goal(self) -> Goal:
        """The one that it was run for."""
        objectives = {self.objective: self.direction, **self.objectives}
        return Goal.of(objectives=objectives, outcome_constraints=self.outcome_constraints)

    @cached_property
    def standing(self) -> Standing:
        """By its own goal. Trials are numbered by row; one that lacks a metric is left out."""
        names, columns = self.goal.metrics, self.outcomes(self.goal.metrics)
        standing = Standing(self.goal)
        for row in np.flatnonzero(np.isfinite(columns).all(axis=1)).tolist():
            metrics = dict(zip(names, columns[row].tolist(), strict=True))
            result: Any = {"state": "complete", "value": metrics[names[0]], "metrics": metrics}
            standing.add(Trial(row, self.design(row), "user", **result))
        return standing

    def design(self, row: int) -> Params:
        return {name: column[row] for name, column in self.params.items()}

    def column(self, metric: str) -> Array | None:
        """A metric's values (n,), in any letter case; None if the task lacks it."""
        columns = {**self.metrics, self.objective: self.values}
        name = find_name(metric, columns)
        return None if name is None else columns[name]

    def outcomes(self, metrics: Sequence[str]) -> Array:
        """(n, m) in the user's sign, with NaN for what it lacks."""
        blank = np.full(len(self), np.nan)
        return np.column_stack([blank if (c := self.column(m)) is None else c for m in metrics])

    def to_table(self, *, failed: bool = False) -> pa.Table:
        """The columns `value`, `params_<name>`, `metrics_<name>` and `standard_errors_<name>`.

        With `failed`, the failed designs follow, with null for every result.
        """
        more = self.failures if failed else 0

        def results(values: Array) -> pa.Array:
            padded = np.r_[values, np.full(more, np.nan)]
            return pa.array(padded, pa.float64(), mask=np.isnan(padded))

        columns = {"value": results(self.values)}
        for name, parameter in self.space.items():
            values = [*self.params[name], *(self.failed[name] if more else ())]
            columns[f"params_{name}"] = parameter_column(parameter, values)
        for prefix, named in (("metrics", self.metrics), ("standard_errors", self.standard_errors)):
            columns |= {storable(f"{prefix}_{name}"): results(c) for name, c in named.items()}
        return pa.table(columns)

    def to_bytes(self) -> bytes:
        header = {
            "format_version": FORMAT_VERSION,
            "name": self.name,
            "direction": self.direction,
            "objective": self.objective,
            "space": self.space.to_json(),
            "objectives": dict(self.objectives),
            "outcome_constraints": list(self.outcome_constraints),
            "context": dict(self.context),
            "failed": self.failures,
        }
        table = self.to_table(failed=True)
        return to_parquet(table.replace_schema_metadata({"sasckt": json.dumps(header)}))


@dataclass(frozen=True)
class TaskFile:
    """A stored task, still unread, so that it can travel to the host that will hold it."""

    path: str
    content: bytes

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()[:16]

    def parse(self) -> Task:
        table = from_parquet(self.content, self.path)
        try:
            header = json.loads((table.schema.metadata or {})[b"sasckt"])
            check_format(header, self.path)
            return _read_task(header, table)
        except (KeyError, ValueError, TypeError, AttributeError) as error:
            raise DamagedError(f"{self.path} is damaged, or is not a task: {error}") from None


def _read_task(header: Mapping[str, Any], table: pa.Table) -> Task:
    space, count = Space(header["space"]), len(table) - header.get("failed", 0)

    def params(rows: pa.Table) -> dict[str, list[Any]]:
        return {n: parameter_values(p, rows[f"params_{n}"]) for n, p in space.items() if len(rows)}

    def numbers(column: pa.ChunkedArray) -> Array:
        return np.array(column.to_pylist()[:count], dtype=float)

    task = Task(
        header["name"],
        space,
        header["direction"],
        params(table[:count]),
        numbers(table["value"]),
        header["objective"],
        metrics={name: numbers(c) for name, c in prefixed(table, "metrics_").items()},
        standard_errors={n: numbers(c) for n, c in prefixed(table, "standard_errors_").items()},
        objectives=header.get("objectives", {}),
        outcome_constraints=tuple(header.get("outcome_constraints", ())),
        failed=params(table[count:]),
        context=check_context(header.get("context")),
    )
    if not isinstance(task.name, str) or not isinstance(task.objective, str):
        raise ValueError("its name or objective is not text")
    if count <= 0 or not np.isfinite(task.values).all():
        raise ValueError("its values are missing or not finite")
    _ = task.goal  # It checks the directions and the limits.
    return task
