"""The actor that holds the study, and is the run folder's one writer."""

import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sasckt.errors import StudyFinished
from sasckt.evaluation.outcome import Outcome
from sasckt.problem.trial import Trial
from sasckt.search.history import History
from sasckt.storage.lock import FolderInUse
from sasckt.study.planner import Plan, Planner
from sasckt.study.result import Result
from sasckt.study.settings import Settings
from sasckt.study.study import Study
from sasckt_actors.pickling import unpack
from sasckt_actors.ray_runtime import RayRuntime
from sasckt_actors.replies import Outbox, Reply
from sasckt_actors.workspace import Workspace


@dataclass(frozen=True)
class Ending:
    result: Result
    gave_up: bool  # Too many evaluations in a row failed.


class Coordinator:
    """It runs on two threads, so that results are stored while a proposal is being worked out.

    All its state is in the run folder. After its death, another opens that and carries on.
    """

    _study: Study

    def __init__(self) -> None:
        self._outbox = Outbox()
        self._lock = threading.Lock()

    def open(
        self, workspace: Workspace, settings: bytes, runtime: RayRuntime, patience: float
    ) -> Reply:
        """The stored trials, and the number of sources. It waits for a predecessor's lock."""
        workspace.enter()
        return self._outbox.reply(lambda: self._open(unpack(settings), runtime, patience))

    def ask(self) -> Reply:
        """The next trial, interrupted ones first; None if there is none for now."""
        return self._outbox.reply(self._ask)

    def tell(self, outcomes: Mapping[int, Outcome]) -> Reply:
        """Store results, and give their trials. A result that is told again is not stored again."""
        return self._outbox.reply(lambda: [self._tell(*item) for item in outcomes.items()])

    def close(self) -> Reply:
        """Let go of the run folder."""
        with self._lock:
            return self._outbox.reply(self._study.close)

    def end(self) -> Reply:
        return self._outbox.reply(lambda: ending(self._study))

    def _open(
        self, settings: Settings, runtime: RayRuntime, patience: float
    ) -> tuple[list[Trial], int]:
        deadline = time.monotonic() + patience
        while not hasattr(self, "_study"):
            try:
                self._study = Study._hosted(settings, runtime)
            except FolderInUse:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.2)
        study: Any = self._study
        sources = len(study._planner.sources or ())
        study._planner = _Unhurried(study._planner, self._lock)
        return self._study._ledger.trials, sources

    def _ask(self) -> Trial | None:
        with self._lock:
            try:
                return self._study.ask()
            except StudyFinished:
                return None

    def _tell(self, number: int, outcome: Outcome) -> Trial:
        with self._lock:
            if number in self._study._ledger.open:
                self._study.tell(number, outcome)
            return self._study._ledger.trials[number]


def ending(study: Study) -> Ending:
    with study:
        result = study._result()
    streak = f"{study._failures_in_a_row} evaluations in a row failed"
    return Ending(result, gave_up=result.stop_reason.startswith(streak))


class _Unhurried:
    """A planner that lets go of the study's lock. It needs none: a history never changes."""

    def __init__(self, planner: Planner, lock: threading.Lock) -> None:
        self._planner, self._lock = planner, lock

    def plan(self, history: History) -> Plan | None:
        self._lock.release()
        try:
            return self._planner.plan(history)
        finally:
            self._lock.acquire()
