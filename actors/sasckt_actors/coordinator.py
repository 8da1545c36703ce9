"""The actor that holds the study, and is the run folder's one writer."""

import threading
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING

from sasckt.errors import StudyFinished
from sasckt.evaluation.outcome import Outcome
from sasckt.problem.trial import Trial
from sasckt.storage.lock import FolderInUse
from sasckt.study.engine import Engine
from sasckt.study.settings import Settings
from sasckt_actors.pickling import unpack
from sasckt_actors.ray_runtime import RayRuntime
from sasckt_actors.replies import LogCollector, Reply
from sasckt_actors.workspace import Workspace

if TYPE_CHECKING:
    from sasckt.study.result import Result


class Coordinator:
    """It runs on two threads, so that results are stored while a proposal is being worked out.

    All its state is in the run folder. After its death, another opens that and carries on.
    """

    _engine: Engine

    def __init__(self) -> None:
        self._logs = LogCollector()
        self._lock = threading.Lock()
        self._closed = False

    def open(
        self, workspace: Workspace, settings: bytes, runtime: RayRuntime, wait: float
    ) -> Reply:
        """The stored trials, and the number of sources. A held lock gets `wait` seconds."""
        workspace.enter()
        return self._logs.reply(lambda: self._open(unpack(settings), runtime, wait))

    def ask(self) -> Reply:
        """The next trial, interrupted ones first; None if there is none for now."""
        return self._logs.reply(self._ask)

    def tell(self, outcomes: Mapping[int, Outcome]) -> Reply:
        """Store results, and give their trials. A result that is told again is not stored again."""
        return self._logs.reply(lambda: [self._tell(*item) for item in outcomes.items()])

    def close(self) -> Reply:
        """Record why the run has stopped, if it has, and let go of the run folder."""
        return self._logs.reply(self._close)

    def end(self) -> Reply:
        return self._logs.reply(self._end)

    def _open(
        self, settings: Settings, runtime: RayRuntime, wait: float
    ) -> tuple[list[Trial], int]:
        deadline = time.monotonic() + wait
        while not hasattr(self, "_engine"):
            try:
                self._engine = Engine(settings, runtime).start()
            except FolderInUse:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.2)
        return self._engine.ledger.trials, len(self._engine.planner.sources or ())

    def _ask(self) -> Trial | None:
        engine = self._engine
        try:
            with self._lock:
                if (trial := engine.take_waiting()) is not None:
                    return trial
                history = engine.question()
            plan = engine.planner.plan(history)  # It needs no lock: a history never changes.
            with self._lock:
                # Meanwhile a result may have reached the target, or the time may have run out.
                is_due = not self._closed and engine.stop is None
                return engine.accept(plan, history) if is_due else None
        except StudyFinished:
            return None

    def _tell(self, number: int, outcome: Outcome) -> Trial:
        with self._lock:
            if number in self._engine.ledger.open:
                self._engine.tell(number, outcome)
            return self._engine.ledger.trials[number]

    def _close(self) -> None:
        with self._lock, self._engine as engine:
            self._closed = True
            engine.finish()

    def _end(self) -> "Result":
        from sasckt.study.result import Result  # It imports pandas, which would delay the start.

        self._close()
        return Result._of(self._engine)
