"""Whatever `KnowledgeBase.add` is given, as a table and what else it knows about itself."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sasckt.errors import InputError, SascktError
from sasckt.knowledge.importers.decoding import decode
from sasckt.knowledge.importers.meaning import Meaning
from sasckt.knowledge.importers.origin import Origin
from sasckt.knowledge.importers.reading import file_content, read_content, read_frame, read_records
from sasckt.knowledge.importers.stores import optuna_journal, optuna_sqlite, optuna_study, smac
from sasckt.knowledge.importers.summary_rows import without_summary_rows
from sasckt.knowledge.importers.table import Dialect
from sasckt.problem.goal import UNNAMED
from sasckt.problem.parameters import label
from sasckt.problem.trial import Trial
from sasckt.storage.files import Folder, Location, is_uri, shown
from sasckt.storage.run_folder import HoldsRun, StoredRun, is_run, read_run

if TYPE_CHECKING:
    import pandas as pd

_SQLITE_URL = "sqlite:///"
_SERVERS = ("postgres", "mysql", "mariadb", "redis")


def open_origin(given: Any, meaning: Meaning, dialect: Dialect) -> Origin:
    if isinstance(given, str | os.PathLike):
        origin = _open_location(given, meaning, dialect)
    elif isinstance(given, HoldsRun):
        origin = _open_holder(given)
    elif hasattr(given, "directions") and hasattr(given, "get_trials"):
        study = optuna_study.from_live(given)
        origin = optuna_study.to_origin(study, f"the Optuna study {study.name!r}")
    else:
        table = replace(read_frame(_frame(given), "the table"), decimal=dialect.decimal)
        origin = Origin(without_summary_rows(table))
    if meaning.study is not None and origin.layout != "optuna":
        raise InputError(f"{origin.table.where} is not Optuna's storage, so it has no study.")
    return origin


def _open_location(location: Location, meaning: Meaning, dialect: Dialect) -> Origin:
    if os.fspath(location).startswith(_SQLITE_URL):
        location = os.fspath(location).removeprefix(_SQLITE_URL).partition("?")[0]
    if is_uri(location) and os.fspath(location).startswith(_SERVERS):
        raise InputError(
            f"{shown(location)} is a database server. In Python, give `KnowledgeBase.add` the "
            "study that `optuna.load_study` returns."
        )
    local = Folder(location).local
    if (local is None or local.is_dir()) and is_run(location):
        return _open_run(read_run(location), shown(location))
    if local is not None and local.is_dir() and (local / smac.HISTORY).is_file():
        location = Path(location, smac.HISTORY)
    where = shown(location)
    # A database is opened in place, where SQLite also finds what a running study has just logged.
    content = local if local is not None and _is_database(local) else file_content(location)
    if isinstance(content, Path) or content.startswith(optuna_sqlite.MAGIC):
        study = optuna_sqlite.read_sqlite(content, where, meaning.study)
        return optuna_study.to_origin(study, f"the study {study.name!r} in {where}")
    if b"{" in content[:100] and not content.startswith((b"PK", b"PAR1", b"\xd0\xcf")):
        notes: list[str] = []
        text = decode(content, where, dialect, notes)
        if optuna_journal.is_journal(text[:10_000]):
            study = optuna_journal.read_journal(text, where, meaning.study, notes)
            origin = optuna_study.to_origin(study, f"the study {study.name!r} in {where}")
            return replace(origin, table=replace(origin.table, notes=notes))
        if smac.is_history(text):
            return smac.read_history(
                text, where, lambda name: _beside(location, name, dialect), meaning.task_column
            )
    return Origin(read_content(content, where, dialect))


def _is_database(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():  # Looking into a pipe would use up its start.
            with path.open("rb") as file:
                return file.read(len(optuna_sqlite.MAGIC)) == optuna_sqlite.MAGIC
    return False


def _beside(location: Location, name: str, dialect: Dialect) -> str | None:
    """The text of another file in the same folder, if it is there."""
    path, mark, query = os.fspath(location).partition("?")
    parent = path.rpartition("/")[0] + mark + query if is_uri(location) else Path(location).parent
    folder = Folder(parent)
    return decode(folder.read(name), name, dialect, []) if folder.exists(name) else None


def _frame(given: Any) -> "pd.DataFrame":
    import pandas as pd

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


def _open_holder(holder: Any) -> Origin:
    is_result = not hasattr(holder, "ask")
    try:
        return _open_run(holder._stored_run(), "the result" if is_result else "the study")
    except SascktError:
        if not is_result:
            raise
    # A `Result` that the user has put together has only its fields.
    low, high = holder.trials["value"].min(), holder.trials["value"].max()
    direction = "minimize" if holder.best_value == low else "maximize"
    objectives = {"value": direction} if low < high else {}
    return Origin(read_frame(holder.trials, "the result"), objectives=objectives)


def _open_run(run: StoredRun, where: str) -> Origin:
    """The columns are those of the run's own table. A row's number is its trial's."""
    first, *others = (name for name, _ in run.goal.objectives)
    blank = dict.fromkeys(["value", *(f"params_{name}" for name in run.space)])
    blank |= dict.fromkeys(f"metrics_{name}" for name in run.goal.metrics[1:])
    records = [blank | _record(trial, first) for trial in run.trials]
    columns = ["value", *(f"metrics_{name}" for name in others)]
    return Origin(
        read_records(records, [trial.number for trial in run.trials], where),
        layout="sasckt",
        space=run.space,
        objectives={c: way for c, (_, way) in zip(columns, run.goal.objectives, strict=True)},
        names={} if first == UNNAMED else {"value": first},
        outcome_constraints=[limit.text for limit in run.goal.limits],
        context=run.context,
        exact=True,
    )


def _record(trial: Trial, objective: str) -> dict[str, Any]:
    record: dict[str, Any] = {"value": trial.value, "state": trial.state}
    record |= {f"params_{n}": label(v) if v is None else v for n, v in trial.params.items()}
    record |= {f"metrics_{name}": v for name, v in trial.metrics.items() if name != objective}
    errors = {**trial.standard_errors, objective: trial.standard_error}
    return record | {f"standard_errors_{n}": e for n, e in errors.items() if e is not None}
