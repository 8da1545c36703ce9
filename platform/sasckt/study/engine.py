"""The one optimization loop, as `Study`, the actors, the sheets and the integrations drive it.

It takes outcomes and trial numbers. Reading what a user gives is the business of each front door.
"""

import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from sasckt.errors import InputError, StudyFinished, unknown
from sasckt.evaluation.outcome import Outcome
from sasckt.problem.space import Params, Space
from sasckt.problem.standing import Standing
from sasckt.problem.stop import Stop
from sasckt.problem.trial import Trial
from sasckt.search.history import History
from sasckt.storage.run_folder import StoredRun, progress_mark
from sasckt.storage.run_writer import RunWriter
from sasckt.study import transitions
from sasckt.study.ledger import Ledger
from sasckt.study.remember import Memory
from sasckt.study.settings import Settings
from sasckt.study.starts import earlier_starts, with_start
from sasckt.study.stopping import Stopping

if TYPE_CHECKING:
    from sasckt.study.planner import Plan, Planner
    from sasckt.study.runtime import Runtime


class Engine:
    """With `out`, every change is on disk before its method returns.

    The backbone and the sources are made ready by `start`, or else by the first proposal. So an
    engine that is only told results fits no model, and imports no SciPy.
    """

    def __init__(self, settings: Settings, runtime: "Runtime | None" = None) -> None:
        """By default the backbone and the sources live in this process."""
        self.settings, self.domain, self.goal = settings, settings.domain, settings.goal
        self._runtime, self._options = runtime, settings.to_json()
        self._writer = None
        if settings.out is not None:
            self._writer = RunWriter(settings.out, settings.space, self.goal, self._options)
        try:
            trials = self._writer.trials if self._writer else ()
            self.ledger = Ledger(self.domain, self.goal, trials, self._writer)
            self._stopping = Stopping(settings, self.ledger)
            if self._writer is not None:
                self._resume(self._writer)
            self._memory = Memory(settings, None)
        except BaseException:
            self.close()
            raise
        self._waiting = deque(self.ledger.open)  # Open trials that nobody is evaluating.

    def start(self) -> Self:
        """Fit the sources now, so that any error or warning comes before the first trial."""
        try:
            _ = self.planner
        except BaseException:
            self.close()
            raise
        return self

    @cached_property
    def planner(self) -> "Planner":
        from sasckt.study.planner import Planner
        from sasckt.study.runtime import InProcess

        runtime = self._runtime or InProcess(self._memory.knowledge)
        planner = Planner(self.settings, self.domain, runtime)
        stored = self._writer.stored if self._writer else None
        if self._writer is None or self.ledger.open or not self._is_over():
            sources = planner.sources.inventory if planner.sources else []
            self._note(starts=with_start(stored, self.settings, sources, planner.skipped))
        return planner

    @property
    def standing(self) -> Standing:
        return self.ledger.standing

    @property
    def stop(self) -> Stop | None:
        """Why no new design will be proposed, or None."""
        return self._stopping.reason()

    @property
    def done(self) -> bool:
        """Whether `ask` has nothing more to offer. Open trials can still be told."""
        if any(number in self.ledger.open for number in self._waiting):
            return self._stopping.out_of_time() is not None
        return self.stop is not None

    def history(self) -> History:
        return self.ledger.history(self.settings.budget, self.settings.noisy)

    def record(self) -> StoredRun:
        """The run as it is now. Later changes do not reach it."""
        manifest = self._writer.manifest if self._writer else self._options
        trials, competitions = list(self.ledger.trials), list(self.ledger.competitions)
        return StoredRun(manifest | self._ending(), self._storable_space, trials, competitions)

    def ask(self, fixed: Mapping[str, Any] | None = None) -> Trial:
        """A waiting trial, or else a new one. Raises `StudyFinished` if there is none."""
        return self.ask_batch(1, fixed)[0]

    def ask_batch(
        self,
        count: int,
        fixed: Mapping[str, Any] | None = None,
        shared: Sequence[str] = (),
        *,
        only_new: bool = False,
    ) -> list[Trial]:
        """Up to `count` trials that have the `fixed` values, and agree on the `shared` ones.

        Waiting trials that fit come first, unless `only_new`.
        """
        held, batch = self._checked_hold(fixed, shared), list[Trial]()
        while len(batch) < count:
            try:
                waiting = None if only_new else self.take_waiting(held)
                binding = count > 1 and not set(shared) <= set(held)
                batch.append(waiting or self._new_trial(held, count - len(batch) - 1, binding))
            except StudyFinished:
                if not batch:
                    raise
                break
            except BaseException:  # Nobody has been given these, so the next ask offers them.
                self._waiting.extendleft(trial.number for trial in reversed(batch))
                raise
            held |= {name: batch[-1].params[name] for name in shared if name in batch[-1].params}
        return batch

    def take_waiting(self, held: Params | None = None) -> Trial | None:
        """An interrupted trial, or one of the user's own, that has the `held` values."""
        if self._waiting and self._stopping.out_of_time(asking=True):
            return None
        for number in list(self._waiting):
            trial = self.ledger.open.get(number)
            if trial is None or (held or {}).items() <= trial.params.items():
                self._waiting.remove(number)
                if trial is not None:
                    return trial
        return None

    def question(self) -> History:
        """What the planner needs for the next trial. Raises `StudyFinished` if none is due.

        `ask` is this, `planner.plan` and `accept`. Results may be told between the three.
        """
        if (stop := self._stopping.reason(asking=True)) is not None:
            self.finish()
            raise StudyFinished(stop.message)
        return self.history()

    def accept(self, plan: "Plan | None", history: History, held: Params | None = None) -> Trial:
        """Store the trial that was planned from `history`."""
        if plan is None and held:
            raise StudyFinished(f"Every design with {held} has been tried.")
        if plan is None:
            self._stopping.exhausted = True
            self.finish()
            raise StudyFinished(self.stop and self.stop.message)
        trial = self._trial_of(plan, len(self.ledger.trials), held)
        self.ledger.append(trial, plan.rows(trial.number, len(history.y)))
        return trial

    def propose_after(self, trials: Sequence[Trial]) -> Trial | None:
        """The trial that would follow these, for a tool that keeps the trials itself.

        They are in the order of finishing, and need neither numbers nor `feasible`. Nothing is
        stored. Past the budget, each trial is planned as if it were the last.
        """
        numbered = [replace(t, number=n, finish_order=n) for n, t in enumerate(trials)]
        ledger = Ledger(self.domain, self.goal, numbered)
        budget = max(self.settings.budget, ledger.spent + 1)
        plan = self.planner.plan(ledger.history(budget, self.settings.noisy))
        return None if plan is None else self._trial_of(plan, len(trials))

    def tell(self, number: int, outcome: Outcome) -> Trial:
        """Record the outcome of an open trial."""
        trial = self._finished(self.ledger.open[number], outcome)
        self.ledger.update(trial)
        self._stopping.count(trial)
        if self._writer is not None:
            self._writer.write_logs(number, outcome.logs)
        self._after_result()
        return trial

    def add(self, params: Mapping[str, Any], outcome: Outcome | None = None) -> Trial:
        """Add a design of the user's. Without an outcome, it waits for the next `ask`."""
        number = len(self.ledger.trials)
        trial = Trial(number, self.settings.space.check(params), "user", asked=time.time())
        self.ledger.append(trial if outcome is None else self._finished(trial, outcome))
        if outcome is None:
            self._waiting.append(number)
        else:
            self._after_result()
        return self.ledger.trials[number]

    def amend(
        self, number: int, outcome: Outcome | None = None, params: Mapping[str, Any] | None = None
    ) -> Trial:
        """Replace a trial's outcome, or its whole design, or both. What it held stays on record."""
        trial = before = self.ledger.trials[number]
        if params is not None:
            trial = replace(trial, params=self.settings.space.check(params))
        if outcome is not None:
            trial = self._finished(trial, outcome)
        elif before.state == "withdrawn":
            raise InputError(f"Trial {number} is withdrawn. To bring it back, give its result.")
        return self._revise(before, trial)

    def withdraw(self, number: int) -> Trial:
        """Take a trial out of the run. No model sees it, and the budget gets it back."""
        before = self.ledger.trials[number]
        return self._revise(before, transitions.withdrawn(before))

    def finish(self) -> None:
        """If the run has stopped, record why. With no trial open, let go of the run folder."""
        if self._writer is not None and (ending := self._ending()):
            if self._writer.stored is None or self._writer.stored.trials != self.ledger.trials:
                self._note(**ending)
            if not self.ledger.open:
                self._writer.release()

    def close(self) -> None:
        """Let go of the run folder, so that another writer can open it."""
        if self._writer is not None:
            self._writer.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _resume(self, writer: RunWriter) -> None:
        """Complete the trials that failed only because a metric had not been named rightly."""
        stored = writer.stored
        writer.manifest["starts"] = earlier_starts(stored)
        if stored is None:
            writer.note()
        elif stored.goal != self.goal:
            since = writer.manifest.get("renamed_at", 0)  # Earlier ones ran under other names.
            recent = [trial for trial in stored.trials if (trial.finish_order or 0) >= since]
            numbers = [
                *writer.manifest.get("misnamed", ()),
                *transitions.misnamed(recent, stored.goal),
            ]
            writer.note(misnamed=numbers, renamed_at=self.ledger.next_finish)
        for number in writer.manifest.get("misnamed", ()):
            trial = self.ledger.trials[number]
            if trial.state == "failed" and not trial.amendments:
                again = transitions.read_again(trial, self.goal)
                if again.state == "complete":
                    self.ledger.update(again)

    def _after_result(self) -> None:
        self._stopping.reconsider()
        if not self.ledger.open:
            self.finish()
        self._memory.keep_up()

    def _is_over(self) -> bool:
        return (stop := self.stop) is not None and stop.is_final

    def _ending(self) -> dict[str, Any]:
        if (stop := self.stop) is None:
            return {}
        mark = progress_mark(self.ledger.trials)
        return {"stop": {"kind": stop.kind.value, "message": stop.message, "progress": mark}}

    def _note(self, **entries: Any) -> None:
        self._options |= entries
        if self._writer is not None:
            self._writer.note(**{"stop": None, **entries})

    def _checked_hold(self, fixed: Mapping[str, Any] | None, shared: Sequence[str]) -> Params:
        space = self.settings.space
        for name in shared:
            if not isinstance(name, str) or name not in space:
                raise unknown("shared", name, space.names)
        return space.check_held(fixed or {})

    def _new_trial(self, held: Params, upcoming: int, binding: bool) -> Trial:
        history = self.question()
        upcoming = min(upcoming, self.settings.budget - history.count - 1)
        if held or upcoming:
            domain = self.domain.holding(held) if held else self.domain
            history = replace(history, domain=domain, upcoming=upcoming)
        return self.accept(self.planner.plan(history, binding=binding), history, held)

    def _trial_of(self, plan: "Plan", number: int, held: Params | None = None) -> Trial:
        # A number that has been through the unit box may differ in its last digit.
        params = self._known_designs(plan.repeat).get(plan.point.tobytes())
        if params is None:
            params = self.settings.space.decode(plan.point)
            params |= {name: value for name, value in (held or {}).items() if name in params}
        return Trial(number, dict(params), plan.origin, plan.move, plan.source, asked=time.time())

    def _known_designs(self, tried: bool) -> dict[bytes, Params]:
        return self._by_point([t.params for t in self.ledger.trials]) if tried else self._listed

    @cached_property
    def _storable_space(self) -> Space:
        """A constraint that is a function would keep a `Result` from being pickled."""
        return self.settings.space.storable

    @cached_property
    def _listed(self) -> dict[bytes, Params]:
        return self._by_point(self.settings.candidates or ())

    def _by_point(self, designs: Sequence[Params]) -> dict[bytes, Params]:
        points = self.settings.space.encode(designs)
        return {point.tobytes(): design for point, design in zip(points, designs, strict=True)}

    def _finished(self, trial: Trial, outcome: Outcome) -> Trial:
        return transitions.finished(trial, outcome, self.goal, self.ledger.next_finish)

    def _revise(self, before: Trial, trial: Trial) -> Trial:
        if trial != before:
            trial = transitions.on_record(before, trial)
            self.ledger.update(trial)
            self._stopping.forget(trial.number)
            self.finish()
        self._memory = Memory(self.settings, None)  # The run may have been remembered meanwhile.
        self._memory.follow()  # Also if nothing changed, to mend a failed attempt.
        return trial
