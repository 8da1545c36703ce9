"""Whatever `KnowledgeBase.add` is given, as a table and what else it knows about itself."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import to_cell
from sasckt.knowledge.importers.reading import read_file, read_frame
from sasckt.knowledge.importers.table import Dialect, Table
from sasckt.problem.parameters import Choice, Float, Int, Parameter, Value, label
from sasckt.storage.files import Folder, shown
from sasckt.storage.run_folder import HoldsRun, StoredRun, is_run, read_run
from sasckt.storage.run_tables import trials_table


@dataclass(frozen=True)
class Origin:
    table: Table
    space: Mapping[str, Parameter] = field(default_factory=dict)
    directions: Mapping[str, str] = field(default_factory=dict)  # By column.


def open_origin(given: Any, dialect: Dialect) -> Origin:
    if isinstance(given, str | os.PathLike):
        if _is_run_folder(given):
            return _own(read_run(given), shown(given))
        return Origin(read_file(given, dialect))
    if isinstance(given, HoldsRun):
        return _own(given._stored_run(), f"the {type(given).__name__.lower()}")
    if hasattr(given, "directions") and hasattr(given, "get_trials"):
        return _optuna(given)
    return Origin(replace(read_frame(_frame(given), "the table"), decimal=dialect.decimal))


def _is_run_folder(location: str | os.PathLike[str]) -> bool:
    local = Folder(location).local
    return (local is None or local.is_dir()) and is_run(location)


def _frame(given: Any) -> pd.DataFrame:
    if isinstance(given, pd.DataFrame):
        return given
    try:
        if hasattr(given, "to_pandas"):
            return pd.DataFrame(given.to_pandas())
        if isinstance(given, Mapping | list):
            return pd.DataFrame(given)
    except (ValueError, TypeError) as error:
        raise InputError(f"table cannot be made into a DataFrame: {error}") from None
    raise InputError(
        f"table is a {type(given).__name__}. Give a DataFrame, a file, a run folder or a study."
    )


def _own(run: StoredRun, where: str) -> Origin:
    directions = dict.fromkeys(["value", f"metrics_{run.goal.metric}"], run.goal.direction)
    table = trials_table(run.trials, run.space).drop(["feasible", "standard_error", "amendments"])
    return Origin(read_frame(table.to_pandas(), where), run.space, directions)


def _optuna(study: Any) -> Origin:
    trials = study.get_trials(deepcopy=False)
    table = read_frame(study.trials_dataframe(), f"the Optuna study {study.study_name!r}")
    distributions: dict[str, list[Any]] = {}
    for trial in trials:
        for name, distribution in trial.distributions.items():
            distributions.setdefault(name, []).append(distribution)
    count = len(study.directions)
    names = study.metric_names or range(count)
    columns = [f"values_{name}" for name in names]
    if count == 1:
        columns = [c for c in table.columns if c == "value" or c.startswith("value_")]
    directions = {c: d.name.lower() for c, d in zip(columns, study.directions, strict=False)}
    return Origin(table, {name: _covering(d) for name, d in distributions.items()}, directions)


def _covering(distributions: Sequence[Any]) -> Parameter:
    """The parameter that covers Optuna's distributions, which may differ from trial to trial."""
    first = distributions[0]
    if hasattr(first, "choices"):
        plain: list[Value] = [c if isinstance(c, str) else to_cell(c) for c in first.choices]
        return Choice(list({label(choice): choice for choice in plain}.values()))
    low, high = min(d.low for d in distributions), max(d.high for d in distributions)
    if low == high:
        return Choice([low])
    return (Int if type(first).__name__.startswith("Int") else Float)(low, high, first.log)
