"""A run on disk: `run.json`, and the Parquet parts in `trials/` and `competitions/`.

Trial n always lives in part n // 100, and a part is replaced in one step. So a write costs the
same however long the run is, and a reader never sees a row twice.
"""

import math
import time
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from sasckt.errors import InputError, StorageError
from sasckt.evaluation.outcome import NO_METRIC
from sasckt.problem.goal import sign_of
from sasckt.problem.parameters import Choice, Parameter, label
from sasckt.problem.space import Space
from sasckt.problem.trial import Trial
from sasckt.storage.columns import from_parquet, to_parquet
from sasckt.storage.files import Folder, Location
from sasckt.storage.lock import FolderInUse, WriterLock
from sasckt.storage.run_tables import (
    CompetitionRow,
    competitions_table,
    metric_names,
    read_trials,
    trials_table,
)

if TYPE_CHECKING:
    from sasckt.study.settings import Settings

_MANIFEST = "run.json"
_PART = 100
_LOCK_SECONDS = 4.0  # The coordinator of a driver that was just killed lives on for a moment.


@dataclass(frozen=True)
class StoredRun:
    """A run as it is on disk now. `manifest` is its `run.json`."""

    manifest: Mapping[str, Any]
    space: Space
    trials: list[Trial]
    competitions: list[CompetitionRow]


def is_run(location: Location) -> bool:
    return Folder(location).exists(_MANIFEST)


def read_run(location: Location) -> StoredRun:
    """Read a run, finished or in progress, without locking it."""
    folder = Folder(location)
    if not folder.exists(_MANIFEST):
        raise InputError(f"{folder} is not a run folder: it has no {_MANIFEST}.")
    manifest = folder.read_json(_MANIFEST)
    name = _MANIFEST
    try:
        space = Space(manifest["space"])
        sign_of(manifest["direction"])
        if not isinstance(manifest["budget"], int):
            raise ValueError("its budget is not a number")
        trials: list[Trial] = []
        for part in range(len(_parts(folder, "trials"))):
            name = _part_name("trials", part)
            if len(trials) != part * _PART:
                name = _part_name("trials", part - 1)
                raise ValueError(f"it does not have its {_PART} trials")
            table = from_parquet(folder.read(name), folder.describe(name))
            for trial in read_trials(table, space):
                _check_trial(trial, len(trials), space)
                trials.append(trial)
        competitions: list[CompetitionRow] = []
        for name in _parts(folder, "competitions"):
            rows = from_parquet(folder.read(name), folder.describe(name)).to_pylist()
            # A crash may come between storing a competition and storing its trial.
            competitions += [row for row in rows if row["number"] < len(trials)]
    except (KeyError, ValueError, TypeError, pa.ArrowException) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise StorageError(f"{folder.describe(name)} is damaged: {cause}") from None
    return StoredRun(manifest, space, trials, competitions)


def _check_trial(trial: Trial, number: int, space: Space) -> None:
    if trial.number != number:
        raise ValueError("its trials are not numbered in order")
    has_value = trial.value is not None and math.isfinite(trial.value)
    if trial.state not in (("complete",) if has_value else ("running", "failed")):
        raise ValueError(f"trial {number} is {trial.state}, with the value {trial.value}")
    for name, parameter in space.items():
        parameter._check(trial.params[name])


def check_writable(settings: "Settings") -> None:
    """Refuse an `out` that has a writer or cannot be written, before anything is started."""
    assert settings.out is not None
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            WriterLock(Folder(settings.out)).release()
            return
        except FolderInUse:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


def check_resumable(settings: "Settings") -> StoredRun | None:
    """The run that `out` already holds, if these settings may continue it. Changes nothing."""
    if settings.out is None:
        return None
    folder = Folder(settings.out)
    if not folder.exists(_MANIFEST):
        for name in filter(folder.names, ("trials", "competitions", "work")):
            raise InputError(
                f"out: {folder} has {name}/ but no {_MANIFEST}, and will not be overwritten. "
                "Restore that file, or choose another `out`."
            )
        return None
    try:
        stored = read_run(settings.out)
    except StorageError as error:
        if " is damaged: " not in str(error):
            raise
        raise StorageError(
            f"{error}\nNothing was changed. Restore that file from a copy, or choose another `out`."
        ) from None
    before = {f"space.{name}": _summary(p) for name, p in stored.space.items()}
    now = {f"space.{name}": _summary(p) for name, p in settings.space.items()}
    for key in ("direction", "metric"):
        before[key], now[key] = stored.manifest.get(key), getattr(settings, key)
    if not any(trial.state == "complete" for trial in stored.trials):
        before["metric"] = settings.metric  # No value depends on it, and it may be the cure.
    if changes := [key for key in before | now if before.get(key) != now.get(key)]:
        lines = (
            f"  {k}: was {before.get(k, 'absent')}, now {now.get(k, 'absent')}" for k in changes
        )
        raise InputError(
            f"{folder} holds a run with other settings:\n" + "\n".join(lines) + "\n"
            "Choose another `out`. To learn from the old run, make it a source with\n"
            f"  sasckt kb add KB {folder}\nand set `knowledge` to KB."
        )
    return stored


class RunWriter:
    """The only writer of a run folder. Opening it starts a run, or resumes the one there."""

    def __init__(self, settings: "Settings") -> None:
        assert settings.out is not None
        self._folder = Folder(settings.out)
        self._space = settings.space
        self._lock = WriterLock(self._folder)
        try:
            stored = check_resumable(settings)
            self.trials = stored.trials if stored else []
            self.competitions = stored.competitions if stored else []
            self._metrics = metric_names(self.trials)
            self._stale_competition = False
            other_metric = stored is not None and stored.manifest.get("metric") != settings.metric
            if len(self.trials) < settings.budget or other_metric:  # Else nothing depends on them.
                self._folder.write_json(_MANIFEST, _manifest(settings))
            # Both tables can be read from the start, and a crash's stray competition is dropped.
            if not self.trials:
                self._write_trials(0, [], [])
            self._write_competitions(len(self.trials) // _PART, [])
            self._recover(settings.metric or "value")
        except BaseException:
            self.release()
            raise

    def write(self, trial: Trial, competitions: Sequence[CompetitionRow] = ()) -> None:
        """Store a new or changed trial. After an error, the same call may be repeated."""
        self._lock.ensure()
        part = trial.number // _PART
        is_new = trial.number == len(self.trials)
        if competitions or (is_new and self._stale_competition):
            self._stale_competition = True  # Until its trial is stored; a retry may differ.
            self._write_competitions(part, competitions)
        metrics = metric_names([trial], self._metrics)
        if metrics != self._metrics and part > 0:
            # Readers take their columns from the first part, so it must name every metric.
            self._write_trials(0, self.trials[:_PART], metrics)
        rows, row = self.trials[part * _PART : (part + 1) * _PART], trial.number % _PART
        self._write_trials(part, [*rows[:row], trial, *rows[row + 1 :]], metrics)
        self.trials[trial.number : trial.number + 1] = [trial]
        self._metrics = metrics
        self._stale_competition &= not is_new
        self.competitions += competitions

    def write_logs(self, number: int, logs: Mapping[str, bytes]) -> None:
        for name, content in logs.items():
            self._folder.write(f"work/{number}/{name}", content)

    def release(self) -> None:
        self._lock.release()

    def _recover(self, metric: str) -> None:
        """Complete the trials that failed only because `metric` had not been named yet."""
        for trial in self.trials:
            value = trial.metrics.get(metric, math.nan)
            if (trial.error or "").startswith(NO_METRIC) and math.isfinite(value):
                self.write(replace(trial, state="complete", value=value, error=None))

    def _write_trials(self, part: int, rows: list[Trial], metrics: list[str]) -> None:
        table = trials_table(rows, self._space, metrics)
        self._folder.write(_part_name("trials", part), to_parquet(table))

    def _write_competitions(self, part: int, new: Sequence[CompetitionRow]) -> None:
        first = bisect_left(self.competitions, part * _PART, key=lambda row: row["number"])
        table = competitions_table([*self.competitions[first:], *new])
        self._folder.write(_part_name("competitions", part), to_parquet(table))


def _manifest(settings: "Settings") -> dict[str, Any]:
    return {
        "space": settings.space.to_json(),
        "direction": settings.direction,
        "metric": settings.metric,
        "budget": settings.budget,
        "seed": settings.seed,
        "backbone": settings.backbone_name,
        "transfer": settings.transfer.method,
        "candidates": None if settings.candidates is None else len(settings.candidates),
    }


def _summary(parameter: Parameter) -> Any:
    return [label(c) for c in parameter.choices] if isinstance(parameter, Choice) else parameter


def _part_name(table: str, part: int) -> str:
    return f"{table}/part-{part:05d}.parquet"


def _parts(folder: Folder, table: str) -> list[str]:
    names = folder.names(table)
    return [f"{table}/{n}" for n in names if n.startswith("part-") and n.endswith(".parquet")]
