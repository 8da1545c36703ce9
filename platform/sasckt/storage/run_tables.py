"""The two tables of a run: trials and competitions."""

import json
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from sasckt.problem.space import Space
from sasckt.problem.trial import Trial
from sasckt.storage.columns import parameter_column, parameter_values, prefixed, storable

CompetitionRow = dict[str, Any]

_TIME = pa.timestamp("us", tz="UTC")
_TRIAL_FIELDS = {
    "number": pa.int64(),
    "state": pa.string(),
    "value": pa.float64(),
    "origin": pa.string(),
    "source": pa.string(),
    "move": pa.string(),
    "error": pa.string(),
    "finish_order": pa.int64(),
    "worker": pa.string(),
}
_LATER_FIELDS = {"feasible": pa.bool_(), "standard_error": pa.float64()}  # Since format 2.
_TIMES = ("asked", "started", "finished")
_BY_METRIC = ("metrics", "standard_errors")
_COMPETITIONS = pa.schema(
    {
        "number": pa.int64(),  # The trial that the competition was for.
        "evaluations": pa.int64(),  # How many results it could use.
        "internal_improvement": pa.float64(),
        "source": pa.string(),
        "similarity": pa.float64(),
        "external_improvement": pa.float64(),
        "won": pa.bool_(),
        "winner": pa.string(),  # Blank if no source won.
        "reason": pa.string(),
    }
)


def trials_table(trials: Sequence[Trial], space: Space, first: Sequence[str] = ()) -> pa.Table:
    """One row a trial, with the `metric_columns` of these trials after those named `first`."""

    def plain(fields: dict[str, pa.DataType]) -> dict[str, pa.Array]:
        return {
            name: pa.array([storable(getattr(trial, name)) for trial in trials], kind)
            for name, kind in fields.items()
        }

    columns = plain(_TRIAL_FIELDS)
    for name in _TIMES:
        times = [getattr(trial, name) for trial in trials]
        columns[name] = pa.array([None if t is None else round(t * 1e6) for t in times], _TIME)
    for name, parameter in space.items():
        absent = [name not in t.params for t in trials] if parameter.when else None
        values = [trial.params.get(name) for trial in trials]
        columns[f"params_{name}"] = parameter_column(parameter, values, absent)
    for column in metric_columns(trials, first):
        field = next(field for field in _BY_METRIC if column.startswith(field))
        name = column.removeprefix(f"{field}_")
        values = [getattr(trial, field).get(name) for trial in trials]
        columns[storable(column)] = pa.array(values, pa.float64())
    amendments = [json.dumps(t.amendments) if t.amendments else None for t in trials]
    columns |= plain(_LATER_FIELDS) | {"amendments": pa.array(amendments, pa.string())}
    return pa.table(columns)


def metric_columns(trials: Sequence[Trial], first: Sequence[str] = ()) -> list[str]:
    """The names of the columns that these trials' metrics and their standard errors need."""
    own = (f"{f}_{name}" for f in _BY_METRIC for trial in trials for name in getattr(trial, f))
    return list(dict.fromkeys([*first, *own]))


def read_trials(table: pa.Table, space: Space) -> list[Trial]:
    """The inverse of `trials_table`. It also reads format 1."""
    fields = {name: table[name].to_pylist() for name in _TRIAL_FIELDS}
    fields["feasible"] = [state == "complete" or None for state in fields["state"]]
    fields |= {n: table[n].to_pylist() for n in _LATER_FIELDS if n in table.column_names}
    if "amendments" in table.column_names:
        fields["amendments"] = [
            tuple(json.loads(t or "[]")) for t in table["amendments"].to_pylist()
        ]
    for name in _TIMES:
        fields[name] = [t and t / 1e6 for t in table[name].cast(pa.int64()).to_pylist()]
    for field in _BY_METRIC:
        named = {name: column.to_pylist() for name, column in prefixed(table, f"{field}_").items()}
        rows = range(len(table))
        fields[field] = [
            {n: c[row] for n, c in named.items() if c[row] is not None} for row in rows
        ]
    fields["params"] = [{} for _ in range(len(table))]
    for name, parameter in space.items():
        column = table[f"params_{name}"]
        cells = zip(column.to_pylist(), parameter_values(parameter, column), strict=True)
        for params, (cell, value) in zip(fields["params"], cells, strict=True):
            if cell is not None or not parameter.when:
                params[name] = value
    return [
        Trial(**{name: column[row] for name, column in fields.items()}) for row in range(len(table))
    ]


def competitions_table(rows: Sequence[CompetitionRow]) -> pa.Table:
    return pa.Table.from_pylist(list(rows), schema=_COMPETITIONS)
