"""`SascktSampler`: sasckt as the sampler of an Optuna study. See `docs/integrations.md`."""

import logging
import math
import threading
import zlib
from collections.abc import Mapping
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
from sasckt.integrations.advisor import Advisor, Record, check_options
from sasckt.integrations.axis import Axis
from sasckt.integrations.optuna_space import (
    Distributions,
    axis_of,
    declared_space,
    holds,
    nearest,
    seen_space,
)
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.storage.files import Location
from sasckt.transfer.options import Transfer

__all__ = ["SascktSampler"]

_log = logging.getLogger("sasckt")

_KEY = "sasckt"  # The system attribute that keeps a trial's proposal.
_ATTEMPTS = 5  # At a point that no other process has just taken.


class SascktSampler(BaseSampler):
    """Chooses an Optuna study's trials, helped by the past tasks in `knowledge`.

    `budget` is the number of trials that you plan; the study may run past it. Without `space`,
    the parameters are learned from the trials, so the first one is random. All that the sampler
    knows about the study is in Optuna's storage, so a study resumes with a new sampler.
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
    ) -> None:
        self._declared = {} if space is None else declared_space(space)
        self._options = check_options(
            budget, knowledge=knowledge, backbone=backbone, transfer=transfer, seed=seed
        )
        self._advisor: Advisor | None = None
        self._has_warned = False
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_advisor": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.Lock())

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        space = self._declared | seen_space(_others(study, trial))
        return {name: d for name, d in space.items() if not d.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> dict[str, Any]:
        self._raise_error_if_multi_objective(study)
        axes = {name: axis_of(d) for name, d in search_space.items() if not d.single()}
        if not axes:
            return {}
        with self._lock:
            proposal = self._claim(study, trial, axes)
        if proposal is None:
            if not self._has_warned:
                _log.warning("The space is exhausted, so further trials repeat earlier designs.")
            self._has_warned = True
            return {n: self.sample_independent(study, trial, n, search_space[n]) for n in axes}
        return {name: axis.from_plain(proposal.params[name]) for name, axis in axes.items()}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Reached by a parameter that is new, or whose range in this trial shuts out the plan."""
        self._raise_error_if_multi_objective(study)
        planned = _proposal(study._storage.get_trial(trial._trial_id)).params.get(param_name)
        if (allowed := nearest(param_distribution, planned)) is not None:
            return allowed
        axis = axis_of(param_distribution)
        name = zlib.crc32(param_name.encode(errors="replace"))
        rng = np.random.default_rng([self._options.seed, trial.number, name])
        return axis.from_plain(axis.at(rng.random()))

    def _claim(self, study: Study, trial: FrozenTrial, axes: dict[str, Axis]) -> Record | None:
        """Propose a design and store it at once, so that other threads and processes avoid it."""
        advisor, direction = self._advisor, study.direction.name.lower()
        if advisor is None or (advisor.axes, advisor.direction) != (axes, direction):
            advisor = self._advisor = Advisor(axes, direction, self._options)
        others = _others(study, trial)
        for _ in range(_ATTEMPTS):
            others.sort(key=lambda t: (t.datetime_complete or datetime.max, t.number))
            records = [_record(other, axes) for other in others]
            proposal = advisor.propose([record for record in records if record.params])
            if proposal is None:
                break
            stored = {"params": proposal.params, "move": proposal.move, "source": proposal.source}
            study._storage.set_trial_system_attr(trial._trial_id, _KEY, stored)
            others = _others(study, trial)
            if all(_proposal(other).params != proposal.params for other in others):
                break
        return proposal


def _others(study: Study, trial: FrozenTrial) -> list[FrozenTrial]:
    # `study.get_trials` shows only one bracket under Hyperband.
    trials = study._storage.get_all_trials(study._study_id, deepcopy=False)
    return [t for t in trials if t.number != trial.number and t.state != TrialState.WAITING]


def _proposal(trial: FrozenTrial) -> Record:
    return Record(**trial.system_attrs.get(_KEY, {"params": {}}))


def _record(trial: FrozenTrial, axes: Mapping[str, Axis]) -> Record:
    """The trial as the search should see it.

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
    if trial.state == TrialState.RUNNING:
        return Record(params, proposal.move)
    # A pruned trial's last report is not comparable with final values, so it only marks a place
    # to avoid, as a trial that breaks a constraint does.
    value = trial.value if trial.state == TrialState.COMPLETE else None
    broken = any(excess > 0 for excess in getattr(trial, "constraints", {}).values())
    if value is None or not math.isfinite(value) or broken:
        return Record(params, proposal.move, state="failed")
    return Record(params, proposal.move, state="complete", value=value)
