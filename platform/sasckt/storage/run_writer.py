"""Writing a run, and whether other settings may continue it."""

import time
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import Any

from sasckt.errors import DamagedError, InputError
from sasckt.problem.goal import Goal
from sasckt.problem.space import Space
from sasckt.problem.trial import Trial
from sasckt.storage.columns import to_parquet
from sasckt.storage.files import FORMAT_VERSION, Folder, Location
from sasckt.storage.lock import FolderInUse, WriterLock
from sasckt.storage.run_folder import MANIFEST, PART, StoredRun, part_name, read_run
from sasckt.storage.run_tables import (
    CompetitionRow,
    competitions_table,
    metric_columns,
    trials_table,
)

_LOCK_SECONDS = 4.0  # The coordinator of a driver that was just killed lives on for a moment.


def check_writable(out: Location) -> None:
    """Refuse an `out` that has a writer or cannot be written, before anything is started."""
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            WriterLock(Folder(out)).release()
            return
        except FolderInUse:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


def check_resumable(out: Location, space: Space, goal: Goal) -> StoredRun | None:
    """The run that `out` already holds, if this problem may continue it. Changes nothing."""
    folder = Folder(out)
    if not folder.exists(MANIFEST):
        for name in filter(folder.names, ("trials", "competitions", "work")):
            raise InputError(
                f"out: {folder} has {name}/ but no {MANIFEST}, and will not be overwritten. "
                "Restore that file, or choose another `out`."
            )
        return None
    try:
        stored = read_run(out)
    except DamagedError as error:
        raise DamagedError(
            f"{error}\nNothing was changed. Restore that file from a copy, or choose another `out`."
        ) from None
    before = _problem(stored.space, stored.manifest.get("constraints", ()), stored.goal)
    now = _problem(space, space.constraint_texts, goal)
    if not any(trial.state == "complete" for trial in stored.trials):
        # No value depends on the metrics' names yet, and another name may be the cure.
        before |= {key: now[key] for key in ("metric", "objectives", "outcome_constraints")}
    absent = None, "absent"
    lines = [
        f"  {key}: was {was[1]}, now {new[1]}"
        for key in before | now
        if (was := before.get(key, absent))[0] != (new := now.get(key, absent))[0]
    ]
    if lines:
        raise InputError(
            f"{folder} holds a run with other settings:\n" + "\n".join(lines) + "\n"
            "Choose another `out`. To learn from the old run, make it a source with\n"
            f"  sasckt kb add KB {folder}\nand set `knowledge` to KB."
        )
    return stored


def _problem(space: Space, constraints: Sequence[str], goal: Goal) -> dict[str, tuple[Any, Any]]:
    """For each part of a problem, what must stay the same, and how a message shows it."""
    parts = {f"space.{name}": (p._identity(), str(p)) for name, p in space.items()}
    parts["constraints"] = (
        sorted("".join(text.split()) for text in constraints),
        str([*constraints]),
    )
    parts |= {key: (repr(value), str(value)) for key, value in goal.to_json().items()}
    limits = sorted((limit.metric, limit.low, limit.high) for limit in goal.limits)
    return parts | {"outcome_constraints": (limits, parts["outcome_constraints"][1])}


class RunWriter:
    """The only writer of a run folder. Opening it changes no file of a run that is there.

    `manifest` is what `run.json` will hold. It is written before the first trial, or by `note`.
    """

    def __init__(self, out: Location, space: Space, goal: Goal, options: Mapping[str, Any]) -> None:
        self._folder, self._space = Folder(out), space
        self._lock = WriterLock(self._folder)
        try:
            self.stored = stored = check_resumable(out, space, goal)
        except BaseException:
            self.release()
            raise
        self.trials = list(stored.trials) if stored else []
        self.competitions = list(stored.competitions) if stored else []
        self._written = dict(stored.manifest) if stored else {}
        self.manifest = {**self._written, **options, "format_version": FORMAT_VERSION}
        self._columns = metric_columns(self.trials)
        self._ready = False
        self._stale_competition = False

    def note(self, **entries: Any) -> None:
        """Store entries of `run.json`."""
        self._lock.ensure()
        manifest = self.manifest | entries
        if manifest != self._written:
            self._folder.write_json(MANIFEST, manifest)
        self.manifest = self._written = manifest
        if not self._ready:
            self._prepare_tables()
            self._ready = True

    def write(self, trial: Trial, competitions: Sequence[CompetitionRow] = ()) -> None:
        """Store a new or changed trial. After an error, the same call may be repeated."""
        self.note()
        part = trial.number // PART
        is_new = trial.number == len(self.trials)
        if competitions or (is_new and self._stale_competition):
            self._stale_competition = True  # Until its trial is stored; a retry may differ.
            self._write_competitions(part, competitions)
        columns = metric_columns([trial], self._columns)
        if columns != self._columns and part > 0:
            # Readers take their columns from the first part, so it must name every metric.
            self._write_trials(0, self._part(0), columns)
        rows, row = self._part(part), trial.number % PART
        self._write_trials(part, [*rows[:row], trial, *rows[row + 1 :]], columns)
        self.trials[trial.number : trial.number + 1] = [trial]
        self._columns = columns
        self._stale_competition &= not is_new
        self.competitions += competitions

    def write_logs(self, number: int, logs: Mapping[str, bytes]) -> None:
        for name, content in logs.items():
            self._folder.write(f"work/{number}/{name}", content)

    def release(self) -> None:
        self._lock.release()

    def _prepare_tables(self) -> None:
        """Both tables can then be read, and a crash's stray competition is dropped."""
        is_older = self.stored and self.stored.manifest["format_version"] < FORMAT_VERSION
        for part in range(-(-len(self.trials) // PART) if is_older else 0):
            self._write_trials(part, self._part(part), self._columns)  # With today's columns.
        if not self.trials:
            self._write_trials(0, [], [])
        self._write_competitions(len(self.trials) // PART, [])

    def _part(self, part: int) -> list[Trial]:
        return self.trials[part * PART : (part + 1) * PART]

    def _write_trials(self, part: int, rows: list[Trial], columns: list[str]) -> None:
        table = trials_table(rows, self._space, columns)
        self._folder.write(part_name("trials", part), to_parquet(table))

    def _write_competitions(self, part: int, new: Sequence[CompetitionRow]) -> None:
        first = bisect_left(self.competitions, part * PART, key=lambda row: row["number"])
        table = competitions_table([*self.competitions[first:], *new])
        self._folder.write(part_name("competitions", part), to_parquet(table))
