"""The driver's loop: ask the coordinator, evaluate, and hold each result until it is stored."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol

import ray
from ray.exceptions import OutOfMemoryError, RayActorError, RayError, RayTaskError

from sasckt.errors import AccessError, ClusterError, SascktError, StorageError
from sasckt.evaluation.outcome import Outcome
from sasckt.problem.trial import Trial
from sasckt_actors.replies import LogLine
from sasckt_actors.workers import Workers

if TYPE_CHECKING:
    from sasckt.study.result import Result

_log = logging.getLogger("sasckt")

_TICK_SECONDS = 0.2
_RETRY_SECONDS = 1.0
_LEAST_PATIENCE = 10.0  # With a store that fails. It is longer if a result took longer to get.
_FLUSH_SECONDS = 30
_MOST_DEATHS = 5  # Of coordinators in a row, without a new trial or a stored result.


class Watcher(Protocol):
    def opened(self, trials: Sequence[Trial], sources: int) -> None: ...

    def started(self, trial: Trial) -> None: ...

    def finished(self, trial: Trial, outcome: Outcome) -> None: ...


class Loop:
    """`launch(again)` makes a coordinator, and returns it with its call of `open`."""

    def __init__(
        self, launch: Callable[[bool], tuple[Any, Any]], workers: Workers, watcher: Watcher
    ) -> None:
        self._launch, self._workers, self._watcher = launch, workers, watcher
        self._coordinator: Any = None
        self._calls: dict[Any, str] = {}  # At most one of each method is under way.
        self._is_open = False
        self._exhausted = False  # The study has no trial to offer, until it is told more.
        self._told_since_ask = False
        self._unsaved: dict[int, Outcome] = {}
        self._started: set[int] = set()
        self._seen: set[LogLine] = set()
        self._deaths = 0
        self._ever_open = False
        self._failing_since: float | None = None
        self._retry_at = 0.0
        self._fault: Exception | None = None  # It ends the run, once all results are in.
        self.result: Result | None = None

    @property
    def has_started(self) -> bool:
        """Whether any trial has gone to a worker."""
        return bool(self._started)

    def step(self) -> None:
        """Make the calls that are due, and handle what has come back."""
        if self._fault is not None and not self._workers.running and not self._unsaved:
            raise self._fault
        if time.monotonic() >= self._retry_at:
            self._call()
        waiting = [*self._calls, *self._workers.running, *self._workers.warming]
        if not waiting:
            time.sleep(_TICK_SECONDS)
            return
        for done in ray.wait(waiting, timeout=_TICK_SECONDS)[0]:
            if done in self._calls:
                self._receive(done)
                continue
            try:
                self._unsaved |= self._workers.collect(done)
            except ClusterError as error:
                self._on_fault(error)

    def close(self) -> None:
        """Stop the evaluations, store what has arrived, and let go of the run folder."""
        self._unsaved |= self._workers.stop()
        self._flush()
        self._unsaved |= self._workers.join()
        self._flush()
        if self._is_open and self.result is None:
            with suppress(RayError):
                ray.get(self._coordinator.close.remote(), timeout=_FLUSH_SECONDS)
        if self._coordinator is not None:
            ray.kill(self._coordinator)
        for number, outcome in self._unsaved.items():
            result = outcome.metrics or (outcome.error if outcome.value is None else outcome.value)
            _log.warning("Trial %d gave %s, which could not be stored.", number, result)

    def _flush(self) -> None:
        if self._is_open and self._unsaved:
            try:
                call = self._coordinator.tell.remote(self._unsaved)
                self._on_tell(ray.get(call, timeout=_FLUSH_SECONDS).open(self._seen))
            except SascktError:
                pass  # `close` prints the results that are left.
            except RayError:
                self._is_open = False

    def _call(self) -> None:
        slots = self._workers.slots()  # It also ends a wait for nodes that have gone.
        if self._coordinator is None:
            self._coordinator, call = self._launch(self._ever_open)
            self._calls[call] = "open"
        if not self._is_open:
            return
        busy = set(self._calls.values())
        if self._unsaved and "tell" not in busy:
            self._calls[self._coordinator.tell.remote(self._unsaved)] = "tell"
        # A result keeps its worker's place until it is stored, so the next proposal knows it.
        taken = len(self._workers.running) + len(self._unsaved)
        if self._exhausted:
            if not taken and not busy:
                self._calls[self._coordinator.end.remote()] = "end"
        elif taken < slots and "ask" not in busy and not self._is_blocked():
            self._told_since_ask = False
            self._calls[self._coordinator.ask.remote()] = "ask"

    def _is_blocked(self) -> bool:
        return self._fault is not None or (self._failing_since is not None and bool(self._unsaved))

    def _receive(self, call: Any) -> None:
        method = self._calls.pop(call)
        try:
            answer = ray.get(call).open(self._seen)
        except (RayActorError, OutOfMemoryError) as error:
            self._on_death(error)
        except StorageError as error:
            # A failed write may pass. Damage, or another writer, will not.
            if not self._ever_open or not isinstance(error, AccessError):
                raise
            self._on_storage_error(error)
        except (SascktError, RayTaskError) as error:
            if method != "ask":
                raise
            self._on_fault(error)
        else:
            getattr(self, f"_on_{method}")(answer)

    def _on_open(self, answer: tuple[list[Trial], int]) -> None:
        if not self._ever_open:
            self._watcher.opened(*answer)
        self._is_open = self._ever_open = True

    def _on_ask(self, trial: Trial | None) -> None:
        if trial is None:
            self._exhausted = not self._told_since_ask
        elif trial.number not in self._started:  # A new coordinator offers all open trials again.
            self._started.add(trial.number)
            self._workers.start(trial)
            self._watcher.started(trial)
            self._on_progress()

    def _on_tell(self, trials: list[Trial]) -> None:
        for trial in trials:
            self._watcher.finished(trial, self._unsaved.pop(trial.number))
        self._exhausted, self._told_since_ask = False, True
        self._on_progress()

    def _on_end(self, result: "Result") -> None:
        self.result = result

    def _on_progress(self) -> None:
        if self._failing_since is not None:
            _log.warning("The run folder can be written again.")
        self._deaths, self._failing_since = 0, None

    def _on_fault(self, error: Exception) -> None:
        if self._fault is None and (count := len(self._workers.running)):
            _log.warning("%s\nThe run stops when its %d evaluation(s) have ended.", error, count)
        self._fault = self._fault or error

    def _on_death(self, error: RayError) -> None:
        self._deaths += 1
        self._drop_coordinator()
        if self._deaths > _MOST_DEATHS:
            raise ClusterError(
                "The coordinator cannot start, or keeps dying. Check that this node has enough "
                f"memory. Ray says: {error}"
            )
        _log.warning("The coordinator died. Another takes over from the stored trials.")

    def _on_storage_error(self, error: StorageError) -> None:
        now = time.monotonic()
        took = [(o.finished or 0) - (o.started or 0) for o in self._unsaved.values()]
        if self._failing_since is None:
            self._failing_since = now
            _log.warning("%s\nResults are held in memory while the write is tried again.", error)
        # Giving up costs the evaluations in hand, so wait as long as it would take to repeat them.
        if now - self._failing_since > max([_LEAST_PATIENCE, *took]) and not self._workers.running:
            raise AccessError(f"{error}\nAll that was stored is safe. Fix that, and run again.")
        self._retry_at = now + _RETRY_SECONDS
        if not self._is_open:
            self._drop_coordinator()

    def _drop_coordinator(self) -> None:
        ray.kill(self._coordinator)
        self._coordinator, self._calls = None, {}
        self._is_open = self._exhausted = False
