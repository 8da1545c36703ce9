"""When a run asks for no more trials."""

import time
from collections import deque

from sasckt.problem.stop import Stop, StopKind
from sasckt.problem.trial import Trial
from sasckt.search.history import History
from sasckt.study.ledger import Ledger
from sasckt.study.settings import Settings

# How many failures in a row end a run, before and after its first success.
_FAILURES_AT_START = 20
_FAILURES_LATER = 50
# After "there is time", `ask` may go ahead for this long, so that `while not done: ask()` is safe.
_GRACE_SECONDS = 0.25


class Stopping:
    """Streaks and durations count from this start, so a resumed run gets a fresh chance."""

    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        self._settings, self._ledger = settings, ledger
        self.exhausted = False  # The planner has found nothing more.
        self._streak: list[Trial] = []
        self._began = time.time()
        self._durations: deque[float] = deque([0.0], maxlen=10)
        self._granted = -_GRACE_SECONDS
        self._late = False

    def count(self, trial: Trial) -> None:
        """Take note of an evaluation that has just ended."""
        self._streak = [*self._streak, trial] if trial.state == "failed" else []
        if trial.started and trial.finished and trial.started >= self._began:
            self._durations.append(trial.finished - trial.started)
        self._granted = -_GRACE_SECONDS

    def forget(self, number: int) -> None:
        """A trial has been amended or withdrawn."""
        self._streak = [trial for trial in self._streak if trial.number != number]
        self.exhausted = False

    def reconsider(self) -> None:
        """A result has come. If it shows noise, there are designs to repeat after all."""
        self.exhausted = self.exhausted and not self._can_repeat(self._history())

    def reason(self, *, asking: bool = False) -> Stop | None:
        late = self.out_of_time(asking)
        if late and self._ledger.open and time.time() >= (self._settings.deadline or 0):
            return late  # Its last evaluations were cut off, so it is not over.
        return self._failures() or self._reached() or self._spent() or late

    def out_of_time(self, asking: bool = False) -> Stop | None:
        """Whether one more evaluation, as slow as the slowest lately, would end too late."""
        if (deadline := self._settings.deadline) is None:
            return None
        if not (asking and time.monotonic() - self._granted < _GRACE_SECONDS):
            self._late = self._late or time.time() + max(self._durations) >= deadline
        if self._late:
            return Stop(StopKind.TIME, "The time is up. Start the run again to go on.")
        if not asking:
            self._granted = time.monotonic()
        return None

    def _failures(self) -> Stop | None:
        at_start = min(_FAILURES_AT_START, max(3, self._settings.budget // 2))
        if len(self._streak) < (_FAILURES_LATER if self._ledger.complete else at_start):
            return None
        first = self._streak[0]
        return Stop(
            StopKind.FAILURES,
            f"{len(self._streak)} evaluations in a row failed. "
            f"The first was trial {first.number}: {first.error}",
        )

    def _reached(self) -> Stop | None:
        target, patience = self._settings.target, self._settings.patience
        if (target is None and patience is None) or (best := self._ledger.standing.best) is None:
            return None
        if target is not None and best.outcomes[0] <= best.goal.signs[0] * target:
            return Stop(StopKind.TARGET, f"The target of {target:g} is reached.")
        if patience is not None and self._ledger.standing.without_gain >= patience:
            return Stop(StopKind.PATIENCE, f"The last {patience} evaluations brought no gain.")
        return None

    def _spent(self) -> Stop | None:
        spent, budget = self._ledger.spent, self._settings.budget
        if spent >= budget:
            return Stop(StopKind.BUDGET, f"The budget of {budget} evaluations is spent.")
        if self.exhausted or (spent >= self._settings.domain.size and self._all_tried()):
            return Stop(StopKind.EXHAUSTED, f"The space is exhausted after {spent} evaluations.")
        return None

    def _all_tried(self) -> bool:
        if (listing := self._settings.domain.listing) is None:
            return False
        history = self._history()
        return not self._can_repeat(history) and not history.is_new(listing).any()

    def _history(self) -> History:
        return self._ledger.history(self._settings.budget, self._settings.noisy)

    @staticmethod
    def _can_repeat(history: History) -> bool:
        """Where results are noisy, any design that has not failed is worth repeating."""
        return history.is_noisy and history.count > len(history.failed)
