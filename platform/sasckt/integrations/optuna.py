"""`SascktSampler`: sasckt as the sampler of an Optuna study. See `docs/integrations.md`."""

import logging
import math
import threading
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

try:
    from optuna import Study
    from optuna.distributions import BaseDistribution
    from optuna.samplers import BaseSampler
    from optuna.trial import FrozenTrial, TrialState
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("SascktSampler needs Optuna: pip install optuna") from error

from sasckt.backbones.base import Backbone
from sasckt.errors import InputError
from sasckt.integrations.advisor import Advisor, Record, check_options, space_of
from sasckt.integrations.axis import Axis
from sasckt.integrations.optuna_goal import CONSTRAINTS, Excesses, Results, stored_excesses
from sasckt.integrations.optuna_space import (
    DeclaredSpace,
    Distributions,
    axis_of,
    holds,
    nearest,
    seen_space,
)
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.problem.domain import Domain
from sasckt.problem.goal import Goal
from sasckt.problem.parameters import Value
from sasckt.problem.space import Params
from sasckt.storage.files import Location
from sasckt.transfer.options import Transfer

__all__ = ["SascktSampler"]

_log = logging.getLogger("sasckt")

_KEY = "sasckt"  # The system attribute that keeps a trial's proposal.
_ATTEMPTS = 5  # At a point that no other process has just taken.


class SascktSampler(BaseSampler):
    """Chooses an Optuna study's trials, helped by the past tasks in `knowledge`.

    It follows the study's directions, of which there may be four, and the constraint values that
    its trials hold. All that it knows about the study is in Optuna's storage, so a study resumes
    with a new sampler.

    Args:
        space: The parameters by name, as Optuna's distributions or as for `sasckt.Study`, with the
            kinds and choices that the objective asks for. Without it they are learnt from the
            trials, so the first trial is random.
        budget: How many trials you plan. It paces the search, and never stops the study.
        knowledge: The past tasks to learn from: a `KnowledgeBase`, its folder or its URI.
        backbone: The optimizer that knows only this study, as for `sasckt.Study`.
        transfer: How past tasks take part, as for `sasckt.Study`.
        seed: The same seed and results give the same trials. None draws one.
        constraints: Rules on the parameters, such as "a + b <= 1", which no trial breaks. They
            need `space`.
        constraints_func: As in Optuna's own samplers: a function of a finished trial that returns
            a sequence of numbers. The trial is feasible if none of them is above 0.
        context: What describes this task, such as `{"rows": 50_000}`. It helps to choose among
            past tasks that have a context too.
        noisy: True if a design may give another result next time, and False if results are exact.
            By default it is judged from the results.
    """

    def __init__(
        self,
        space: Mapping[str, Any] | None = None,
        budget: int = 100,
        *,
        knowledge: KnowledgeBase | Location | None = None,
        backbone: str | Backbone = "auto",
        transfer: str | Transfer = "auto",
        seed: int | None = 0,
        constraints: Sequence[str | Callable[[Params], Any]] = (),
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        context: Mapping[str, Any] | None = None,
        noisy: bool | None = None,
    ) -> None:
        self._declared = declared = DeclaredSpace({} if space is None else space)
        if constraints and not space:
            raise InputError(
                "constraints need `space`, so that the first trial meets them too. For limits on "
                "a trial's results, give `constraints_func`."
            )
        if constraints_func is not None and not callable(constraints_func):
            raise InputError(f"constraints_func must be a function, not {constraints_func!r:.200}.")
        self._constraints, self._constraints_func = constraints, constraints_func
        if constraints:
            Domain(space_of(declared.axes(declared.distributions), constraints))  # Checks them.
        self._options = check_options(
            budget,
            knowledge=knowledge,
            backbone=backbone,
            transfer=transfer,
            seed=seed,
            context=context,
            noisy=noisy,
        )
        self._advisor: Advisor | None = None
        self._late_excesses: dict[tuple[str, int], Excesses] = {}
        self._has_warned = False
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_advisor": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.Lock())

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        return self._declared.distributions | seen_space(_others(study, trial))

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> dict[str, Any]:
        if all(distribution.single() for distribution in search_space.values()):
            return {}
        axes = self._declared.axes(search_space)
        with self._lock:
            params = self._claim(study, trial, axes)
        return {name: axes[name].from_plain(value) for name, value in params.items()}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Reached by a parameter that is new, or whose range in this trial shuts out the plan."""
        planned = _proposal(study._storage.get_trial(trial._trial_id)).params.get(param_name)
        if (allowed := nearest(param_distribution, planned)) is not None:
            return allowed
        axis = axis_of(param_distribution)
        name = zlib.crc32(param_name.encode(errors="replace"))
        rng = np.random.default_rng([self._options.seed, trial.number, name])
        return axis.from_plain(axis.parameter._decode(rng.random()))

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Store the values of `constraints_func` where Optuna looks for them."""
        if self._constraints_func is None or state not in (TrialState.COMPLETE, TrialState.PRUNED):
            return
        excesses = None
        try:
            excesses = self._evaluate_constraints(trial)
        finally:
            study._storage.set_trial_system_attr(trial._trial_id, CONSTRAINTS, excesses)

    def _claim(
        self, study: Study, trial: FrozenTrial, axes: dict[str, Axis]
    ) -> Mapping[str, Value]:
        """Propose a design and store it at once, so that other threads and processes avoid it."""
        fixed = trial.system_attrs.get("fixed_params", {})
        given = {name: axes[name].to_plain(fixed[name]) for name in axes if name in fixed}
        others = _others(study, trial)
        for _ in range(_ATTEMPTS):
            goal, records = self._read(study, others, axes)
            advisor = self._advisor
            if advisor is None or (advisor.axes, advisor.goal) != (axes, goal):
                advisor = self._advisor = Advisor(axes, self._constraints, goal, self._options)
            if (proposal := advisor.propose(records, given)) is None:
                if not self._has_warned:
                    _log.warning(
                        "The space is exhausted, so further trials repeat earlier designs."
                    )
                self._has_warned = True
                return advisor.draw(np.random.default_rng([self._options.seed, trial.number]))
            stored = {"params": proposal.params, "move": proposal.move, "source": proposal.source}
            study._storage.set_trial_system_attr(trial._trial_id, _KEY, stored)
            known = {other.number for other in others if _KEY in other.system_attrs}
            others = _others(study, trial)
            if all(_proposal(t).params != proposal.params for t in others if t.number not in known):
                break
        assert proposal is not None
        return proposal.params

    def _read(
        self, study: Study, trials: list[FrozenTrial], axes: Mapping[str, Axis]
    ) -> tuple[Goal, list[Record]]:
        """The study's goal, and its trials in the order of finishing."""
        complete = (trial for trial in trials if trial.state == TrialState.COMPLETE)
        excesses = {trial.number: self._excesses(study, trial) for trial in complete}
        results, records = Results(study, list(excesses.values())), []
        for trial in sorted(trials, key=lambda t: (t.datetime_complete or datetime.max, t.number)):
            record = Record(_design(trial, axes), _proposal(trial).move)
            if trial.number in excesses and (
                metrics := results.metrics(trial.values, excesses[trial.number])
            ):
                record = replace(record, state="complete", value=trial.values[0], metrics=metrics)
            elif trial.state != TrialState.RUNNING:
                # A pruned trial's last report is not comparable with final values, so it only
                # marks a place to avoid.
                record = replace(record, state="failed")
            records.append(record)
        return results.goal, [record for record in records if record.params]

    def _excesses(self, study: Study, trial: FrozenTrial) -> Excesses:
        """A trial that was added, or made by another sampler, has not met `constraints_func`."""
        if self._constraints_func is None or CONSTRAINTS in trial.system_attrs:
            return stored_excesses(trial)
        if (key := (study.study_name, trial.number)) not in self._late_excesses:
            try:
                listed = self._evaluate_constraints(trial)
            except Exception as error:  # The function is the user's, and may raise anything.
                _log.warning(
                    "Trial %d counts as failed, since constraints_func raised %r for it.",
                    trial.number,
                    error,
                )
                listed = (math.nan,)
            self._late_excesses[key] = {str(n): excess for n, excess in enumerate(listed)}
        return {**self._late_excesses[key], **stored_excesses(trial)}

    def _evaluate_constraints(self, trial: FrozenTrial) -> tuple[float, ...]:
        assert self._constraints_func is not None
        excesses = tuple(np.ravel(self._constraints_func(trial)).astype(float).tolist())
        if any(map(math.isnan, excesses)):
            raise InputError(f"constraints_func must return numbers, not NaN, but gave {excesses}.")
        return excesses


def _others(study: Study, trial: FrozenTrial) -> list[FrozenTrial]:
    # `study.get_trials` shows only one bracket under Hyperband.
    trials = study._storage.get_all_trials(study._study_id, deepcopy=False)
    return [t for t in trials if t.number != trial.number and t.state != TrialState.WAITING]


def _proposal(trial: FrozenTrial) -> Record:
    return Record(**trial.system_attrs.get(_KEY, {"params": {}}))


def _design(trial: FrozenTrial, axes: Mapping[str, Axis]) -> dict[str, Value]:
    """The trial's parameters as the search should see it.

    A parameter that the objective never asked for, or moved into a narrower range, keeps its
    planned value. Otherwise the planned point would look untried, and be proposed again.
    """
    proposal, fixed = _proposal(trial), trial.system_attrs.get("fixed_params", {})
    params = {name: value for name, value in proposal.params.items() if name in axes}
    for name, value in (fixed | trial.params).items():
        is_planned = name in params and name not in fixed
        was_moved = is_planned and not holds(trial.distributions[name], params[name])
        if name in axes and not was_moved:
            params[name] = axes[name].to_plain(value)
    return params
