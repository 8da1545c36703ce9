"""The one optimization loop: ask for a design, evaluate it anywhere, tell the result."""

import time
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import pandas as pd

from sasckt.arrays import Array
from sasckt.backbones.base import Backbone
from sasckt.errors import InputError, SascktError, StudyFinished
from sasckt.evaluation.outcome import Outcome, interpret_told
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.problem.domain import Domain
from sasckt.problem.parameters import is_number
from sasckt.problem.space import Params
from sasckt.problem.trial import Trial
from sasckt.storage.files import Location
from sasckt.storage.run_folder import RunWriter
from sasckt.storage.run_tables import competitions_table, trials_table
from sasckt.study.ledger import Ledger
from sasckt.study.planner import Planner
from sasckt.study.result import Result
from sasckt.study.runtime import InProcess, Runtime
from sasckt.study.settings import Settings, check_settings
from sasckt.transfer.options import Transfer

# How many failures in a row end a run, before and after its first success.
_PATIENCE_AT_START = 20
_PATIENCE_LATER = 50


class Study:
    """An optimization that the caller drives, in this process and without Ray.

    With `out`, every change is on disk before its method returns, and the same arguments reopen
    the run. `docs/python.md` describes the options.
    """

    def __init__(
        self,
        space: Mapping[str, Any],
        budget: int = 100,
        *,
        knowledge: KnowledgeBase | Location | None = None,
        direction: str = "minimize",
        backbone: str | Backbone = "auto",
        transfer: str | Transfer = "auto",
        seed: int | None = 0,
        out: Location | None = None,
        candidates: Any = None,
        metric: str | None = None,
        align: str = "value",
    ) -> None:
        settings = check_settings(
            space,
            budget,
            knowledge=knowledge,
            direction=direction,
            backbone=backbone,
            transfer=transfer,
            seed=seed,
            out=out,
            candidates=candidates,
            metric=metric,
            align=align,
        )
        self._open(settings, InProcess(settings.knowledge))

    @classmethod
    def _hosted(cls, settings: Settings, runtime: Runtime) -> Self:
        """A study whose backbone and sources live where `runtime` puts them."""
        study = cls.__new__(cls)
        study._open(settings, runtime)
        return study

    def _open(self, settings: Settings, runtime: Runtime) -> None:
        self._settings = settings
        space, designs = settings.space, settings.candidates or ()
        points = space.encode(designs) if designs else None
        self._domain = Domain(space.values(), points)
        rows = () if points is None else points
        self._designs = {row.tobytes(): design for row, design in zip(rows, designs, strict=True)}
        self._writer = None if settings.out is None else RunWriter(settings)
        try:
            self._ledger = Ledger(settings, self._domain, self._writer)
            self._planner = Planner(settings, self._domain, runtime)
        except BaseException:
            self.close()
            raise
        self._waiting = deque(self._ledger.open)  # Open trials that nobody is evaluating.
        self._failures_in_a_row = 0
        self._exhausted = False

    def ask(self) -> Trial:
        """The next design to evaluate. Interrupted trials, and the user's own, come first.

        Several trials may be open at once. Raises `StudyFinished` if `done`.
        """
        while self._waiting:
            if (trial := self._ledger.open.get(self._waiting.popleft())) is not None:
                return _copy(trial)
        if (reason := self.stop_reason) is not None:
            raise StudyFinished(reason)
        history = self._ledger.history()
        plan = self._planner.plan(history)
        if plan is None:
            self._exhausted = True
            raise StudyFinished(self.stop_reason)
        number, params = len(self._ledger.trials), self._params_at(plan.point)
        trial = Trial(number, params, plan.origin, plan.move, plan.source, asked=time.time())
        self._ledger.append(trial, plan.competition, len(history.y))
        return _copy(trial)

    def tell(self, trial: Trial | int, value: Any, *, error: str | None = None) -> Trial:
        """Record an open trial's result: a number or a dict of metrics.

        None, NaN or infinity means that the evaluation failed, and `error` may say why.
        """
        number = self._open_number(trial)
        outcome = interpret_told(value, self._settings.metric)
        if outcome.value is None and error is not None:
            outcome = replace(outcome, error=str(error))
        finished = self._finished(self._ledger.open[number], outcome)
        self._ledger.finish(finished)
        self._failures_in_a_row = self._failures_in_a_row + 1 if outcome.value is None else 0
        if self._writer is not None:
            self._writer.write_logs(number, outcome.logs)
            if self.done and not self._ledger.open:
                self._writer.release()
        return _copy(finished)

    def add(self, params: Mapping[str, Any], value: Any = None) -> Trial:
        """Add a design of your own, which counts toward the budget.

        With a value it is a finished trial. Without one, it is the next that `ask` returns.
        """
        number = len(self._ledger.trials)
        trial = Trial(number, self._settings.space.check(params), "user", asked=time.time())
        if value is not None:
            trial = self._finished(trial, interpret_told(value, self._settings.metric))
        self._ledger.append(trial)
        if value is None:
            self._waiting.append(number)
        return _copy(trial)

    @property
    def done(self) -> bool:
        """Whether `ask` has nothing more to offer. Open trials can still be told."""
        waiting = any(number in self._ledger.open for number in self._waiting)
        return not waiting and self.stop_reason is not None

    @property
    def stop_reason(self) -> str | None:
        """Why no new design will be proposed, or None."""
        ledger, budget = self._ledger, self._settings.budget
        patience = min(_PATIENCE_AT_START, max(3, budget // 2))
        if self._failures_in_a_row >= (_PATIENCE_LATER if ledger.complete else patience):
            first = ledger.failed[-self._failures_in_a_row]
            return (
                f"{self._failures_in_a_row} evaluations in a row failed. "
                f"The first was trial {first.number}: {first.error}"
            )
        if len(ledger.trials) >= budget:
            return f"The budget of {budget} evaluations is spent."
        size = self._domain.size
        if self._exhausted or (len(ledger.trials) >= size and self._all_tried()):
            return f"The space is exhausted after {len(ledger.trials)} evaluations."
        return None

    @property
    def best_value(self) -> float | None:
        """The best result so far, in the user's sign; None before the first."""
        return None if self._ledger.best is None else self._ledger.best.value

    @property
    def best_params(self) -> Params | None:
        return None if self._ledger.best is None else dict(self._ledger.best.params)

    @property
    def trials(self) -> pd.DataFrame:
        """One row for each trial, as in the run folder."""
        return pd.DataFrame(trials_table(self._ledger.trials, self._settings.space).to_pandas())

    @property
    def competitions(self) -> pd.DataFrame:
        """One row for each leading source of each competition, as in the run folder."""
        return pd.DataFrame(competitions_table(self._ledger.competitions).to_pandas())

    def close(self) -> None:
        """Let go of the run folder, so that another writer can open it."""
        if self._writer is not None:
            self._writer.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _result(self) -> Result:
        best = self._ledger.best
        if best is None or best.value is None:
            first = (
                f" The first error: {self._ledger.failed[0].error}" if self._ledger.failed else ""
            )
            raise SascktError(f"None of {len(self._ledger.failed)} evaluations succeeded.{first}")
        reason = self.stop_reason or "The run is not finished."
        return Result(dict(best.params), best.value, reason, self.trials, self.competitions)

    def _open_number(self, trial: Trial | int) -> int:
        number = trial.number if isinstance(trial, Trial) else trial
        if not is_number(number):
            raise InputError(f"tell needs a trial from `ask`, or its number, not {trial!r:.200}.")
        if (ours := self._ledger.open.get(number)) is None:
            known = number in range(len(self._ledger.trials))
            problem = "already has its result" if known else "was never asked for"
        elif isinstance(trial, Trial) and _is_another(trial, ours):
            problem = "is from another study, and has another design here"
        else:
            return ours.number
        raise InputError(f"Trial {number!r} {problem}. Use `add` for a design of your own.")

    def _all_tried(self) -> bool:
        listing = self._domain.listing
        return listing is not None and not self._ledger.history().is_new(listing).any()

    def _params_at(self, point: Array) -> Params:
        if self._designs:
            return dict(self._designs[point.tobytes()])
        return self._settings.space.decode(point)

    def _finished(self, trial: Trial, outcome: Outcome) -> Trial:
        return replace(
            trial,
            state="failed" if outcome.value is None else "complete",
            value=outcome.value,
            error=outcome.error,
            metrics=dict(outcome.metrics),
            finish_order=len(self._ledger.complete) + len(self._ledger.failed),
            started=outcome.started or trial.asked,
            finished=outcome.finished or time.time(),
            worker=outcome.worker,
        )


def _is_another(given: Trial, ours: Trial) -> bool:
    """Other params alone prove nothing, since an objective may have changed its copy."""
    apart = abs((given.asked or 0) - (ours.asked or 0)) > 2e-6  # Stored times are rounded.
    return apart and given.params != ours.params


def _copy(trial: Trial) -> Trial:
    """Objectives often pop entries from their params, which must not change the record."""
    return replace(trial, params=dict(trial.params))
