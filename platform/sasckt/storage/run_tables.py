"""The two tables of a run: trials and competitions."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from sasckt.problem.space import Space
from sasckt.problem.trial import Trial
from sasckt.storage.columns import parameter_column, parameter_values
from sasckt.transfer.competition import Competition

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
_TIMES = ("asked", "started", "finished")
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


def trials_table(trials: Sequence[Trial], space: Space, metrics: Sequence[str] = ()) -> pa.Table:
    """One row a trial, with columns for `metrics` and any others that the trials have."""
    columns = {
        name: pa.array([_storable(getattr(trial, name)) for trial in trials], kind)
        for name, kind in _TRIAL_FIELDS.items()
    }
    for name in _TIMES:
        times = [getattr(trial, name) for trial in trials]
        columns[name] = pa.array([None if t is None else round(t * 1e6) for t in times], _TIME)
    for name, parameter in space.items():
        columns[f"params_{name}"] = parameter_column(parameter, [t.params[name] for t in trials])
    for name in metric_names(trials, metrics):
        values = [trial.metrics.get(name) for trial in trials]
        columns[_storable(f"metrics_{name}")] = pa.array(values, pa.float64())
    return pa.table(columns)


def metric_names(trials: Sequence[Trial], first: Sequence[str] = ()) -> list[str]:
    return list(dict.fromkeys([*first, *(name for trial in trials for name in trial.metrics)]))


def read_trials(table: pa.Table, space: Space) -> list[Trial]:
    """The inverse of `trials_table`."""
    fields = {name: table[name].to_pylist() for name in _TRIAL_FIELDS}
    for name in _TIMES:
        fields[name] = [t and t / 1e6 for t in table[name].cast(pa.int64()).to_pylist()]
    params = {name: parameter_values(p, table[f"params_{name}"]) for name, p in space.items()}
    metrics = {
        name.removeprefix("metrics_"): table[name].to_pylist()
        for name in table.column_names
        if name.startswith("metrics_")
    }
    return [
        Trial(
            params={name: column[row] for name, column in params.items()},
            metrics={name: c[row] for name, c in metrics.items() if c[row] is not None},
            **{name: column[row] for name, column in fields.items()},
        )
        for row in range(len(table))
    ]


def competition_rows(
    number: int, evaluations: int, competition: Competition
) -> list[CompetitionRow]:
    return [
        {
            "number": number,
            "evaluations": evaluations,
            "internal_improvement": competition.internal,
            "source": entry.source,
            "similarity": entry.similarity,
            "external_improvement": entry.external,
            "won": entry.source == competition.winner,
            "winner": competition.winner,
            "reason": competition.reason,
        }
        for entry in competition.entries
    ]


def competitions_table(rows: Sequence[CompetitionRow]) -> pa.Table:
    return pa.Table.from_pylist(list(rows), schema=_COMPETITIONS)


def _storable(value: Any) -> Any:
    """An error may quote bytes that are not UTF-8, which must not cost the trial."""
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
