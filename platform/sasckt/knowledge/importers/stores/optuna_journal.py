"""A study in the file of Optuna's `JournalStorage`, which logs one operation on each line."""

import json
import re
from collections.abc import Mapping
from enum import IntEnum
from functools import cache
from typing import Any

from sasckt.errors import InputError
from sasckt.knowledge.importers.stores.optuna_study import (
    METRIC_NAMES,
    OptunaStudy,
    OptunaTrial,
    choose_study,
)

_STATES = ("RUNNING", "COMPLETE", "PRUNED", "FAIL", "WAITING")
_DIRECTIONS = {1: "minimize", 2: "maximize"}


class _Operation(IntEnum):
    """Those that matter here."""

    CREATE_STUDY = 0
    DELETE_STUDY = 1
    SET_STUDY_SYSTEM_ATTR = 3
    CREATE_TRIAL = 4
    SET_TRIAL_PARAM = 5
    SET_TRIAL_STATE_VALUES = 6
    SET_TRIAL_USER_ATTR = 8
    SET_TRIAL_SYSTEM_ATTR = 9


def is_journal(start: str) -> bool:
    return bool(re.match(r"\s*\{[^\r\n]*\"op_code\"\s*:", start)) and '"worker_id"' in start


def read_journal(text: str, where: str, wanted: str | None, notes: list[str]) -> OptunaStudy:
    replay = _Replay()
    lines = re.split(r"\r\n?|\n", text)
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                replay.apply(json.loads(line))
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            if number < len(lines):
                raise InputError(
                    f"{where}, line {number}: this is no entry of an Optuna journal. "
                    "Mend or remove the line."
                ) from None
            notes.append(f"Line {number} is still being written or was cut off; passed over.")
    studies = {study.name: study for study in replay.studies if study is not None}
    sizes = {n: sum(t.state == "COMPLETE" for t in study.trials) for n, study in studies.items()}
    return studies[choose_study(sizes, wanted, where)]


class _Replay:
    """Workers log an operation before they learn whether it counts. This ignores the same ones."""

    def __init__(self) -> None:
        self.studies: list[OptunaStudy | None] = []  # By their IDs; None once deleted.
        self._trials: list[OptunaTrial] = []
        self._described = cache(json.loads)

    def apply(self, entry: Mapping[str, Any]) -> None:
        if entry["op_code"] == _Operation.CREATE_STUDY:
            if all(study is None or study.name != entry["study_name"] for study in self.studies):
                directions = [_DIRECTIONS.get(code, "minimize") for code in entry["directions"]]
                self.studies.append(OptunaStudy(entry["study_name"], directions))
        elif "study_id" in entry:
            if entry["study_id"] < len(self.studies) and (study := self.studies[entry["study_id"]]):
                self._change_study(study, entry)
        elif entry.get("trial_id", len(self._trials)) < len(self._trials):
            trial = self._trials[entry["trial_id"]]
            if trial.state in ("RUNNING", "WAITING"):
                self._change_trial(trial, entry)

    def _change_study(self, study: OptunaStudy, entry: Mapping[str, Any]) -> None:
        match entry["op_code"]:
            case _Operation.DELETE_STUDY:
                self.studies[entry["study_id"]] = None
            case _Operation.SET_STUDY_SYSTEM_ATTR:
                study.metric_names = entry["system_attr"].get(METRIC_NAMES, study.metric_names)
            case _Operation.CREATE_TRIAL:
                trial = OptunaTrial(
                    _STATES[entry.get("state", 0)],
                    entry.get("values") or [entry.get("value")],
                    user_attrs=entry.get("user_attrs", {}),
                    system_attrs=entry.get("system_attrs", {}),
                )
                for name, stored in entry.get("params", {}).items():
                    trial.set_stored(name, stored, self._described(entry["distributions"][name]))
                study.trials.append(trial)
                self._trials.append(trial)

    def _change_trial(self, trial: OptunaTrial, entry: Mapping[str, Any]) -> None:
        match entry["op_code"]:
            case _Operation.SET_TRIAL_PARAM:
                distribution = self._described(entry["distribution"])
                trial.set_stored(entry["param_name"], entry["param_value_internal"], distribution)
            case _Operation.SET_TRIAL_STATE_VALUES:
                trial.state, trial.values = _STATES[entry["state"]], entry["values"] or trial.values
            case _Operation.SET_TRIAL_USER_ATTR:
                trial.user_attrs |= entry["user_attr"]
            case _Operation.SET_TRIAL_SYSTEM_ATTR:
                trial.system_attrs |= entry["system_attr"]
