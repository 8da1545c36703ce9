"""A study in the SQLite file of Optuna's `RDBStorage`. The file is only read."""

import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from pathlib import Path

from sasckt.errors import InputError
from sasckt.knowledge.importers.stores.optuna_study import (
    METRIC_NAMES,
    OptunaStudy,
    OptunaTrial,
    choose_study,
)
from sasckt.knowledge.importers.table import check_size

MAGIC = b"SQLite format 3\0"

_INFINITE = {"INF_POS": math.inf, "INF_NEG": -math.inf}
_PATIENCE = 30.0  # Seconds to wait for a study that is writing.


def read_sqlite(file: Path | bytes, where: str, wanted: str | None) -> OptunaStudy:
    try:
        with closing(_connect(file)) as database:
            database.row_factory = sqlite3.Row
            database.execute("BEGIN")  # One snapshot, even if the study is still running.
            tables = {row["name"] for row in database.execute("SELECT name FROM sqlite_master")}
            if not {"studies", "trials", "trial_params"} <= tables:
                raise InputError(
                    f"{where} is an SQLite file, but not Optuna's. Export its table as CSV."
                )
            return _read_study(database, tables, where, wanted)
    except (sqlite3.Error, ValueError, LookupError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{where} cannot be read as Optuna's storage: {error}. If it is a copy, copy it again."
        ) from None


def _connect(file: Path | bytes) -> sqlite3.Connection:
    if isinstance(file, Path):
        return sqlite3.connect(f"{file.absolute().as_uri()}?mode=ro", uri=True, timeout=_PATIENCE)
    database = sqlite3.connect(":memory:")
    # Bytes 18 and 19 may ask for a write-ahead log, which a database in memory cannot have.
    database.deserialize(file[:18] + b"\1\1" + file[20:])
    return database


def _read_study(
    database: sqlite3.Connection, tables: set[str], where: str, wanted: str | None
) -> OptunaStudy:
    studies = {row["study_name"]: row for row in database.execute("SELECT * FROM studies")}
    counts = "SELECT study_id, COUNT(*) FROM trials WHERE state = 'COMPLETE' GROUP BY study_id"
    complete = {row[0]: row[1] for row in database.execute(counts)}
    sizes = {name: complete.get(row["study_id"], 0) for name, row in studies.items()}
    name = choose_study(sizes, wanted, where)
    study = studies[name]

    def rows(query: str) -> Iterator[sqlite3.Row]:
        return database.execute(query, (study["study_id"],))

    def of_trials(table: str, condition: str = "1") -> Iterator[sqlite3.Row]:
        joined = f"{table} JOIN trials USING (trial_id)"
        return rows(f"SELECT {table}.* FROM {joined} WHERE study_id = ? AND {condition}")

    check_size(where, rows=next(rows("SELECT COUNT(*) FROM trials WHERE study_id = ?"))[0])
    stored = list(rows("SELECT * FROM trials WHERE study_id = ? ORDER BY trial_id"))
    trials = {row["trial_id"]: OptunaTrial(row["state"]) for row in stored}
    if "trial_values" in tables:
        query = "SELECT direction FROM study_directions WHERE study_id = ? ORDER BY objective"
        directions = [row[0].lower() for row in rows(query)]
        for row in sorted(map(dict, of_trials("trial_values")), key=lambda row: row["objective"]):
            trial = trials[row["trial_id"]]
            trial.values = [*trial.values, _INFINITE.get(row.get("value_type", ""), row["value"])]
    else:  # Before version 2.4, a study had one objective.
        directions = [study["direction"].lower()]
        for old in stored:
            trials[old["trial_id"]].values = [old["value"]]
    described = cache(json.loads)
    for param in of_trials("trial_params"):
        distribution = described(param["distribution_json"])
        trials[param["trial_id"]].set_stored(
            param["param_name"], param["param_value"], distribution
        )
    for entry in of_trials("trial_user_attributes"):
        trials[entry["trial_id"]].user_attrs[entry["key"]] = json.loads(entry["value_json"])
    for entry in of_trials("trial_system_attributes", "key LIKE 'constraints%'"):
        trials[entry["trial_id"]].system_attrs[entry["key"]] = json.loads(entry["value_json"])
    attributes = rows("SELECT key, value_json FROM study_system_attributes WHERE study_id = ?")
    names = next((json.loads(value) for key, value in attributes if key == METRIC_NAMES), None)
    return OptunaStudy(name, directions, names, list(trials.values()))
