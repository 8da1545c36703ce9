"""Optuna's directions and constraints as a goal, and a trial's results under its names. Private.

The names are those that the knowledge base gives to an imported study, so the two match.
"""

import math
from collections.abc import Mapping, Sequence
from statistics import median

from optuna import Study
from optuna.trial import FrozenTrial

from sasckt.problem.goal import MAX_LIMITS, UNNAMED, Goal

# The system attribute with the list from `constraints_func`. A named constraint has one of its own.
CONSTRAINTS = "constraints"
_METRIC_NAMES = "study:metric_names"

Excesses = Mapping[str, float]  # A trial's constraint values. It is feasible if none is above 0.


def stored_excesses(trial: FrozenTrial) -> Excesses:
    """NaN stands for constraints that could not be worked out."""
    listed = trial.system_attrs.get(CONSTRAINTS, ())
    excesses = {str(n): e for n, e in enumerate([math.nan] if listed is None else listed)}
    for key, excess in trial.system_attrs.items():
        if key.startswith(f"{CONSTRAINTS}:"):
            excesses[key.partition(":")[2]] = excess
    return excesses


class Results:
    """The `goal` of a study whose complete trials have these constraint values."""

    def __init__(self, study: Study, excesses: Sequence[Excesses]) -> None:
        directions = [direction.name.lower() for direction in study.directions]
        usual = (
            [UNNAMED] if len(directions) == 1 else [f"values_{n}" for n in range(len(directions))]
        )
        # Under Hyperband, a sampler gets a view of the study that has no `metric_names`.
        names = study._storage.get_study_system_attrs(study._study_id).get(_METRIC_NAMES) or usual
        self._objectives = names if len(set(names)) == len(names) and all(names) else usual
        met: dict[str, list[float]] = {}
        for trial in filter(_are_usable, excesses):
            for key, excess in trial.items():
                met.setdefault(key, []).extend([excess] if -math.inf < excess <= 0 else [])
        # Optuna takes a constraint that a trial lacks as met, so it gets a typical such value.
        self._typical = {key: median(met[key] or [0.0]) for key in sorted(met)}
        self._names = {key: self._name(key) for key in self._typical}
        if len(self._names) > MAX_LIMITS:
            self._names = dict.fromkeys(self._names, CONSTRAINTS)  # The worst stands for all.
        limits = [f"`{name}` <= 0" for name in dict.fromkeys(self._names.values())]
        if self._objectives == [UNNAMED]:
            self.goal = Goal.of(directions[0], outcome_constraints=limits)
        else:
            objectives = dict(zip(self._objectives, directions, strict=True))
            self.goal = Goal.of(objectives=objectives, outcome_constraints=limits)

    def metrics(self, values: Sequence[float], excesses: Excesses) -> dict[str, float] | None:
        """A complete trial's metrics, objectives first; None if they are of no use to a model."""
        if not (all(map(math.isfinite, values)) and _are_usable(excesses)):
            return None
        metrics = dict(zip(self._objectives, values, strict=True))
        for key, name in self._names.items():
            excess = excesses.get(key, -math.inf)
            excess = excess if math.isfinite(excess) else self._typical[key]
            metrics[name] = max(excess, metrics.get(name, -math.inf))
        return metrics

    def _name(self, key: str) -> str:
        name = key.replace("`", "'")[:400]
        is_free = name.strip() and not name.isdigit() and name not in self._objectives
        return name if is_free else f"{CONSTRAINTS}_{name}"


def _are_usable(excesses: Excesses) -> bool:
    return all(excess < math.inf for excess in excesses.values())
