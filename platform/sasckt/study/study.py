"""`Study`: ask for a design, evaluate it anywhere, tell the result."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from datetime import timedelta
from typing import Any, Self

import pandas as pd

from sasckt.backbones.base import Backbone
from sasckt.checks import by_name, is_number, whole_number
from sasckt.errors import InputError
from sasckt.evaluation.outcome import amended_result, interpret_told
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.problem.space import Params
from sasckt.problem.trial import Trial
from sasckt.storage.files import Location
from sasckt.storage.run_folder import StoredRun
from sasckt.study.answers import Answers, competitions_frame, trials_frame
from sasckt.study.engine import Engine
from sasckt.study.informed import SourceModels
from sasckt.study.settings import MAX_BUDGET, check_settings
from sasckt.transfer.options import Transfer

_UNCHANGED: Any = ...  # None would mean a failure.


class Study(Answers):
    """An optimization that you drive, in this process and without Ray.

    A study is not safe to call from several threads at once.

    Args:
        space: The parameters by name, up to 1,000. Each is a `(low, high)` tuple, a `Float`, an
            `Int` or a `Choice`.
        budget: How many trials to make in all, failed ones included. The search paces itself by it.
        knowledge: The past tasks to learn from: a `KnowledgeBase`, its folder or its URI.
        direction: "minimize" or "maximize".
        backbone: The optimizer that knows only this run: "auto", the name of one of the paper's,
            or your own `Backbone`.
        transfer: How past tasks take part: "auto", "ckt" (the paper's), "ckt-a" (with adaptation),
            "none", or a `Transfer`.
        seed: With one trial open at a time, a seed gives the same trials in a `Study`, on Ray and
            across a resume. None draws one.
        out: A folder or URI for the run. Every change is then stored before its method returns.
            The same arguments resume the run, and a larger budget extends it.
        candidates: The only designs that are allowed, up to 100,000: a DataFrame, a table file or
            a list of dicts.
        metric: The entry to optimize when a result is a dict. By default it is "value", or the only
            entry.
        align: Match past tasks by physical "value", or by their position in each range ("unit").
        constraints: Rules on the parameters, which no trial breaks. Each is a text such as
            "a + b + c == 1", or a function of a design that says whether it is allowed.
        objectives: Up to four metrics with their directions, in place of `metric` and `direction`,
            such as `{"yield": "maximize", "cost": "minimize"}`.
        outcome_constraints: Limits on metrics, such as "stress <= 250". A result that breaks one is
            infeasible: the models learn from it, but it is never the best.
        context: What describes this task, such as `{"scale": 8}`. It helps to choose among past
            tasks that have a context too, or that varied a parameter of that name.
        noisy: True if a design may give another result next time, and False if results are exact.
            By default it is judged from the results.
        target: Stop once a feasible result is at least this good.
        patience: Stop after this many evaluations in a row without a gain.
        max_time: Stop before an evaluation would end later than this from now. It is in seconds,
            or text such as "8h". With `out`, the run can then be resumed.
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
        constraints: Sequence[str | Callable[[Params], Any]] = (),
        objectives: Mapping[str, str] | None = None,
        outcome_constraints: Sequence[str] = (),
        context: Mapping[str, Any] | None = None,
        noisy: bool | None = None,
        target: float | None = None,
        patience: int | None = None,
        max_time: float | str | timedelta | None = None,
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
            constraints=constraints,
            objectives=objectives,
            outcome_constraints=outcome_constraints,
            context=context,
            noisy=noisy,
            target=target,
            patience=patience,
            max_time=max_time,
        )
        self._engine = Engine(settings).start()

    def ask(self, *, fixed: Mapping[str, Any] | None = None) -> Trial:
        """The next design to evaluate. Interrupted trials, and your own, come first.

        Several trials may be open at once. Raises `StudyFinished` if `done`.

        Args:
            fixed: Values at which to hold some parameters, for this trial only.
        """
        return self.ask_batch(1, fixed=fixed)[0]

    def ask_batch(
        self, count: int, *, fixed: Mapping[str, Any] | None = None, shared: Sequence[str] = ()
    ) -> list[Trial]:
        """Several designs to evaluate at once, chosen so that they complement each other.

        It gives fewer if the budget or the space runs out, and raises `StudyFinished` if `done`.

        Args:
            count: How many.
            fixed: Values at which to hold some parameters, for this batch only.
            shared: Parameters that must have one value in the whole batch, which the study chooses.
        """
        count = whole_number("count", count, 1, MAX_BUDGET)
        if isinstance(shared, str) or not isinstance(shared, Iterable):
            shared = [] if shared is None else [shared]
        return list(
            map(_copy, self._engine.ask_batch(count, _values("fixed", fixed), list(shared)))
        )

    def tell(self, trial: Trial | int, value: Any, *, error: str | None = None) -> Trial:
        """Record an open trial's result, and return the finished trial.

        A result in the wrong form is refused, and the trial stays open.

        Args:
            trial: A trial from `ask`, or its number.
            value: A number, a tuple of a mean and its standard error, or a dict of metrics that are
                either. None, NaN or infinity means that the evaluation failed.
            error: Why it failed.
        """
        ours = self._find(trial, "tell")
        if ours.state != "running":
            problem = "is withdrawn" if ours.state == "withdrawn" else "already has its result"
            raise InputError(
                f"Trial {ours.number} {problem}. Use `amend` to change it, or `add` for a repeat."
            )
        outcome = interpret_told(value, self._engine.goal, error)
        return _copy(self._engine.tell(ours.number, outcome))

    def add(self, params: Mapping[str, Any], value: Any = None) -> Trial:
        """Add a design of your own, which counts toward the budget.

        Args:
            params: A value for each parameter that applies.
            value: Its result, as in `tell`. Without one, it is the next trial that `ask` returns.
        """
        outcome = None if value is None else interpret_told(value, self._engine.goal)
        return _copy(self._engine.add(by_name(params), outcome))

    def amend(
        self,
        trial: Trial | int,
        value: Any = _UNCHANGED,
        *,
        params: Mapping[str, Any] | None = None,
        error: str | None = None,
    ) -> Trial:
        """Correct a trial. What it held before stays on record, in its `amendments`.

        If the run has been remembered in `knowledge`, that task is corrected too.

        Args:
            trial: A trial, or its number.
            value: The right result, as in `tell`. A dict may give just the metrics that change.
            params: The values that were really used, for the parameters that differ.
            error: Why it failed, if the right result is None.
        """
        ours, engine = self._find(trial, "amend"), self._engine
        if value is _UNCHANGED and params is None:
            raise InputError("amend needs the right result, or params, or both.")
        params = _values("params", params)
        design = None if params is None else engine.settings.space.changed(ours.params, params)
        if value is _UNCHANGED:
            return _copy(engine.amend(ours.number, None, design))
        outcome = interpret_told(amended_result(ours, value, engine.goal), engine.goal, error)
        return _copy(engine.amend(ours.number, outcome, design))

    def withdraw(self, trial: Trial | int) -> Trial:
        """Take a trial out of the run. No model sees it, and the budget gets it back.

        It stays in `trials`, with the state "withdrawn" and its old result in `amendments`.

        Args:
            trial: An open or a finished trial, or its number.
        """
        return _copy(self._engine.withdraw(self._find(trial, "withdraw").number))

    @property
    def done(self) -> bool:
        """Whether `ask` has nothing more to offer. Open trials can still be told."""
        return self._engine.done

    @property
    def stop_reason(self) -> str | None:
        """Why no new design will be proposed, or None."""
        return None if (stop := self._engine.stop) is None else stop.message

    @property
    def best_value(self) -> float | None:
        """The result of `best_params`, in your own sign. If it was repeated, this is the mean."""
        return None if (best := self._engine.standing.best) is None else best.value

    @property
    def best_params(self) -> Params | None:
        """The best feasible design so far, or None while there is none.

        With several objectives it is the best in the first of them, and `front` has the others.
        """
        return None if (best := self._engine.standing.best) is None else best.params

    @property
    def trials(self) -> pd.DataFrame:
        """One row for each trial, as in the run folder."""
        return trials_frame(self._stored_run())

    @property
    def competitions(self) -> pd.DataFrame:
        """One row for each leading source of each competition, as in the run folder."""
        return competitions_frame(self._stored_run())

    def close(self) -> None:
        """Let go of the run folder, so that another writer can open it. `with` does so too."""
        self._engine.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _stored_run(self) -> StoredRun:
        return self._engine.record()

    def _informed(self) -> SourceModels | None:
        return SourceModels.of(self._engine.settings, self._engine.planner.sources)

    def _find(self, trial: Trial | int, method: str) -> Trial:
        number, trials = (
            trial.number if isinstance(trial, Trial) else trial,
            self._engine.ledger.trials,
        )
        if not is_number(number):
            raise InputError(
                f"{method} needs a trial from `ask`, or its number, not {trial!r:.200}."
            )
        if number not in range(len(trials)):
            problem = "was never asked for"
        elif isinstance(trial, Trial) and _is_another(trial, trials[int(number)]):
            problem = "is from another study, and has another design here"
        else:
            return trials[int(number)]
        raise InputError(f"Trial {number!r} {problem}. Use `add` for a design of your own.")


def _is_another(given: Trial, ours: Trial) -> bool:
    """Other params alone prove nothing, since an objective may have changed its copy."""
    apart = abs((given.asked or 0) - (ours.asked or 0)) > 2e-6  # Stored times are rounded.
    return apart and given.params != ours.params


def _values(option: str, given: Any) -> Mapping[str, Any] | None:
    values = by_name(given)
    if values is None or isinstance(values, Mapping):
        return values
    raise InputError(f"{option} must map parameter names to values, not {given!r:.200}.")


def _copy(trial: Trial) -> Trial:
    """Objectives often pop entries from their params, which must not change the record."""
    return replace(
        trial,
        params=dict(trial.params),
        metrics=dict(trial.metrics),
        standard_errors=dict(trial.standard_errors),
        amendments=deepcopy(trial.amendments) if trial.amendments else (),
    )
