"""The actor that holds the study, and is the run folder's one writer."""

import threading
import time
from collections.abc import Mapping

from sasckt.errors import StudyFinished
from sasckt.evaluation.outcome import Outcome
from sasckt.problem.trial import Trial
from sasckt.storage.lock import FolderInUse
from sasckt.study.engine import Engine
from sasckt.study.result import Result
from sasckt.study.settings import Settings
from sasckt_actors.pickling import unpack
from sasckt_actors.ray_runtime import RayRuntime
from sasckt_actors.replies import Outbox, Reply
from sasckt_actors.workspace import Workspace


class Coordinator:
    """It runs on two threads, so that results are stored while a proposal is being worked out.

    All its state is in the run folder. After its death, another opens that and carries on.
    """

    _engine: Engine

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
            return self._outbox.reply(self._engine.close)

    def end(self) -> Reply:
        return self._outbox.reply(self._end)

    def _open(
        self, settings: Settings, runtime: RayRuntime, patience: float
    ) -> tuple[list[Trial], int]:
        deadline = time.monotonic() + patience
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
                return engine.accept(plan, history)
        except StudyFinished:
            return None

    def _tell(self, number: int, outcome: Outcome) -> Trial:
        with self._lock:
            if number in self._engine.ledger.open:
                self._engine.tell(number, outcome)
            return self._engine.ledger.trials[number]

    def _end(self) -> Result:
        with self._lock, self._engine as engine:
            engine.finish()
            return Result._of(engine)
