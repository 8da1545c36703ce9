"""Reading a run: `run.json`, and the Parquet parts in `trials/` and `competitions/`.

Trial n always lives in part n // 100, and a part is replaced in one step. So a write costs the
same however long the run is, and a reader never sees a row twice.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import pyarrow as pa

from sasckt.checks import Context
from sasckt.errors import DamagedError, InputError
from sasckt.problem.goal import Goal
from sasckt.problem.space import Space
from sasckt.problem.standing import Standing
from sasckt.problem.stop import Stop, StopKind
from sasckt.problem.trial import Trial
from sasckt.storage.columns import from_parquet
from sasckt.storage.files import Folder, Location
from sasckt.storage.run_tables import CompetitionRow, read_trials

MANIFEST = "run.json"
PART = 100


@dataclass(frozen=True)
class StoredRun:
    """A run as it is now, on disk or in a study. `manifest` is its `run.json`."""

    manifest: Mapping[str, Any]
    space: Space
    trials: list[Trial]
    competitions: list[CompetitionRow]

    @cached_property
    def goal(self) -> Goal:
        return Goal.from_json(self.manifest)

    @cached_property
    def standing(self) -> Standing:
        return Standing(self.goal, self.trials)

    @property
    def context(self) -> Context:
        return dict(self.manifest.get("context") or {})

    @property
    def noisy(self) -> bool | None:
        """What the user declared."""
        return self.manifest.get("noisy")

    @property
    def starts(self) -> list[dict[str, Any]]:
        """A record of each start, oldest first. Its `sources` have a name, a hash and any notes."""
        starts: list[dict[str, Any]] = []
        for start in self.manifest.get("starts", ()):
            starts.append({"sources": starts[-1]["sources"] if starts else [], **start})
        return starts

    @property
    def stop(self) -> Stop | None:
        """Why it last stopped, unless it has changed since. A run of format 1 does not say."""
        stored = self.manifest.get("stop")
        if not stored or stored["progress"] != progress_mark(self.trials):
            return None
        return Stop(StopKind(stored["kind"]), stored["message"])


@runtime_checkable
class HoldsRun(Protocol):
    """A `Study` or a `Result`, as the layers below them see it."""

    def _stored_run(self) -> StoredRun: ...


def progress_mark(trials: Sequence[Trial]) -> int:
    """A number that grows whenever a trial is added, finished, amended or withdrawn."""
    return sum(1 + (t.state != "running") + len(t.amendments) for t in trials)


def is_run(location: Location) -> bool:
    return Folder(location).exists(MANIFEST)


def read_run(location: Location) -> StoredRun:
    """Read a run, finished or in progress, without locking it. Its space has no constraints."""
    folder = Folder(location)
    if not folder.exists(MANIFEST):
        raise InputError(f"{folder} is not a run folder: it has no {MANIFEST}.")
    manifest = folder.read_json(MANIFEST)
    name = MANIFEST
    try:
        space, goal = Space(manifest["space"]), Goal.from_json(manifest)
        if not isinstance(manifest["budget"], int):
            raise ValueError("its budget is not a number")
        trials: list[Trial] = []
        for part in range(len(_parts(folder, "trials"))):
            name = part_name("trials", part)
            if len(trials) != part * PART:
                name = part_name("trials", part - 1)
                raise ValueError(f"it does not have its {PART} trials")
            table = from_parquet(folder.read(name), folder.describe(name))
            for trial in read_trials(table, space):
                _check_trial(trial, len(trials), space, goal)
                trials.append(trial)
        competitions: list[CompetitionRow] = []
        for name in _parts(folder, "competitions"):
            rows = from_parquet(folder.read(name), folder.describe(name)).to_pylist()
            # A crash may come between storing a competition and storing its trial.
            competitions += [row for row in rows if row["number"] < len(trials)]
    except (KeyError, ValueError, TypeError, pa.ArrowException) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DamagedError(f"{folder.describe(name)} is damaged: {cause}") from None
    return StoredRun(manifest, space, trials, competitions)


def part_name(table: str, part: int) -> str:
    return f"{table}/part-{part:05d}.parquet"


def _check_trial(trial: Trial, number: int, space: Space, goal: Goal) -> None:
    if trial.number != number:
        raise ValueError("its trials are not numbered in order")
    has_value = trial.value is not None and math.isfinite(trial.value)
    if trial.state not in (("complete",) if has_value else ("running", "failed", "withdrawn")):
        raise ValueError(f"trial {number} is {trial.state}, with the value {trial.value}")
    for name in goal.metrics[1:] if has_value else ():
        if not math.isfinite(trial.metrics.get(name, math.nan)):
            raise ValueError(f"trial {number} is complete, but has no {name!r}")
    for name, value in trial.params.items():
        space[name]._check(value)


def _parts(folder: Folder, table: str) -> list[str]:
    names = folder.names(table)
    return [f"{table}/{n}" for n in names if n.startswith("part-") and n.endswith(".parquet")]
