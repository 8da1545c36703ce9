"""What is better: objectives, their directions, and limits on the outcomes.

An array of `outcomes` (n, m) has a column for each of a goal's `metrics`. Its objectives are in the
sign that is minimized, and its other columns are as they were measured.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from sasckt.arrays import Array, Mask, bounded, standardize
from sasckt.errors import InputError, unknown
from sasckt.problem.trial import Trial

MAX_OBJECTIVES = 4
MAX_LIMITS = 100
UNNAMED = "value"  # The name of an objective that the user has not named.

_SIGNS = {"minimize": 1.0, "maximize": -1.0}
_LONGEST = 500  # Characters in one outcome constraint.
_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NAME = re.compile(r"`([^`]+)`|([^\W\d][\w.]*)")
_TOKEN = re.compile(r"`[^`]*`|[<>]=?|[^`<>]+|`")
_AUGMENTATION = 0.05  # ParEGO's share of the weighted sum in its Chebyshev merit.


def sign_of(direction: str) -> float:
    """The factor that turns the user's values into values to minimize."""
    if not isinstance(direction, str) or direction not in _SIGNS:
        raise unknown("direction", direction, _SIGNS)
    return _SIGNS[direction]


@dataclass(frozen=True)
class Limit:
    """An outcome constraint: `metric` lies from `low` to `high`, in the user's sign."""

    text: str
    metric: str
    low: float = -math.inf
    high: float = math.inf


@dataclass(frozen=True)
class Goal:
    """`objectives` are names with their directions. The first is a trial's `value`."""

    objectives: tuple[tuple[str, str], ...] = ((UNNAMED, "minimize"),)
    limits: tuple[Limit, ...] = ()
    named: bool = False  # If not, a dict's only entry is its value, whatever it is called.

    @classmethod
    def of(
        cls,
        direction: str = "minimize",
        metric: str | None = None,
        objectives: Mapping[str, str] | None = None,
        outcome_constraints: Iterable[str] | None = (),
    ) -> Self:
        """The goal that the options of `Study` state."""
        sign_of(direction)
        if metric is not None and not isinstance(metric, str):
            raise InputError(f"metric must be the name of one of the metrics, not {metric!r}.")
        limits = _parse_limits(outcome_constraints)
        if objectives is None:
            return cls(((metric or UNNAMED, direction),), limits, named=metric is not None)
        if metric is not None or direction != "minimize":
            raise InputError("objectives replaces metric and direction. Leave those two out.")
        return cls(_check_objectives(objectives), limits, named=True)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        limits = stored.get("outcome_constraints")
        if stored.get("objectives"):
            return cls.of(objectives=stored["objectives"], outcome_constraints=limits)
        return cls.of(stored["direction"], stored.get("metric"), None, limits)

    def to_json(self) -> dict[str, Any]:
        return {
            "direction": self.direction,
            "metric": self.metric,
            "objectives": dict(self.objectives) if len(self.objectives) > 1 else None,
            "outcome_constraints": [limit.text for limit in self.limits],
        }

    @property
    def direction(self) -> str:
        """That of the first objective."""
        return self.objectives[0][1]

    @property
    def metric(self) -> str | None:
        """The name of the first objective, if the user gave one."""
        return self.objectives[0][0] if self.named else None

    @property
    def is_plain(self) -> bool:
        """Whether one number says all: there is one objective, and no limit."""
        return len(self.objectives) == 1 and not self.limits

    @cached_property
    def metrics(self) -> tuple[str, ...]:
        """The objectives, and then the metrics that are only limited."""
        return tuple({**dict(self.objectives), **{limit.metric: "" for limit in self.limits}})

    @cached_property
    def signs(self) -> Array:
        """(m,) the factors between the user's values and `outcomes`."""
        directions = dict(self.objectives)
        return np.array([sign_of(directions.get(name, "minimize")) for name in self.metrics])

    @property
    def lower(self) -> Array:
        """(m,) the least feasible outcomes; minus infinity where there is no limit."""
        return self._box[0]

    @property
    def upper(self) -> Array:
        return self._box[1]

    def outcomes(self, trials: Sequence[Trial]) -> Array:
        """(n, m) of complete trials."""
        rows = [[t.value, *(t.metrics[name] for name in self.metrics[1:])] for t in trials]
        outcomes: Array = np.array(rows, dtype=float).reshape(-1, len(self.metrics)) * self.signs
        return outcomes

    def standard_errors(self, trials: Sequence[Trial]) -> Array:
        """(n, m), with NaN where none was given."""
        rows = [[t.standard_error, *map(t.standard_errors.get, self.metrics[1:])] for t in trials]
        return np.array(rows, dtype=float).reshape(-1, len(self.metrics))

    def feasible(self, outcomes: Array) -> Mask:
        """(n,). An unknown outcome, NaN, breaks no limit."""
        return np.asarray(~((outcomes < self.lower) | (outcomes > self.upper)).any(axis=-1))

    def broken(self, outcomes: Array) -> list[Limit]:
        """The limits that one row (m,) does not meet."""
        values = dict(zip(self.metrics, outcomes * self.signs, strict=True))
        return [c for c in self.limits if values[c.metric] < c.low or values[c.metric] > c.high]

    def violation(self, outcomes: Array) -> Array:
        """(n,) how far each row is from feasible, in each metric's deviations over these rows."""
        total = np.zeros(len(outcomes))
        for values, low, high in zip(bounded(outcomes).T, self.lower, self.upper, strict=True):
            if (known := values[~np.isnan(values)]).size:
                excess = np.fmax(np.fmax(low - values, values - high), 0)
                total += excess / standardize(known)[2]
        return total

    def undominated(self, outcomes: Array) -> Mask:
        """(n,) the feasible rows that no other feasible row beats in every objective."""
        values, kept = outcomes[:, : len(self.objectives)], self.feasible(outcomes)
        for row in np.lexsort(values.T[::-1]):
            if kept[row]:
                kept &= ~((values[row] <= values).all(axis=1) & (values[row] < values).any(axis=1))
        return kept

    def merit(self, outcomes: Array, turn: int = 0) -> Array:
        """One number (n,) to minimize, for an optimizer that knows no other kind of problem.

        Several objectives are weighed anew at each `turn`, so that a run covers the front. An
        infeasible row is worse than the best feasible one, in proportion to its violation.
        """
        values = bounded(outcomes[:, : len(self.objectives)])
        if self.is_plain or len(outcomes) == 0:
            return values[:, 0]
        merit = values[:, 0] if values.shape[1] == 1 else _chebyshev(values, turn)
        feasible = self.feasible(outcomes)
        if not feasible.any():
            return self.violation(outcomes)
        penalty = standardize(merit)[2] * (0.01 + self.violation(outcomes))
        return np.where(feasible, merit, np.maximum(merit, merit[feasible].min()) + penalty)

    def partial_merit(self, outcomes: Array, turn: int = 0) -> Array:
        """The merit of a past task's rows by the metrics that it has; NaN for a row with gaps."""
        blank = np.isnan(outcomes).all(axis=0)
        whole = ~np.isnan(outcomes[:, ~blank]).any(axis=1)
        filler = np.clip(0, self.lower, self.upper)  # The same everywhere, and within its limits.
        merit = np.full(len(outcomes), np.nan)
        merit[whole] = self.merit(np.where(blank, filler, outcomes[whole]), turn)
        return merit

    @cached_property
    def _box(self) -> tuple[Array, Array]:
        ranges = np.array([_allowed(self.limits, name) for name in self.metrics])
        low, high = np.sort(ranges * self.signs[:, None], axis=1).T
        return low, high


def _chebyshev(values: Array, turn: int) -> Array:
    gaps = values - values.min(axis=0)
    typical = np.median(gaps, axis=0)
    gaps = gaps / np.where(typical > 0, typical, np.where(gaps.any(axis=0), gaps.max(axis=0), 1))
    gaps *= np.random.default_rng(turn).dirichlet(np.ones(values.shape[1]))
    merit: Array = gaps.max(axis=1) + _AUGMENTATION * gaps.sum(axis=1)
    return merit


def _check_objectives(objectives: Any) -> tuple[tuple[str, str], ...]:
    if not isinstance(objectives, Mapping) or not all(isinstance(k, str) and k for k in objectives):
        raise InputError(
            "objectives must map each metric's name to its direction, such as "
            f"{{'yield': 'maximize', 'cost': 'minimize'}}, not {objectives!r:.200}."
        )
    if not 1 <= len(objectives) <= MAX_OBJECTIVES:
        raise InputError(
            f"objectives has {len(objectives)} entries. Give 1 to {MAX_OBJECTIVES}, and state any "
            "others as outcome_constraints."
        )
    for name, direction in objectives.items():
        if not isinstance(direction, str) or direction not in _SIGNS:
            raise unknown(f"objectives: the direction of {name!r}", direction, _SIGNS)
    return tuple(objectives.items())


def _parse_limits(texts: Any) -> tuple[Limit, ...]:
    if not isinstance(texts, Iterable | None) or isinstance(texts, Mapping):
        raise InputError(
            f"outcome_constraints must be a list such as ['stress <= 250'], not {texts!r:.200}."
        )
    given = [texts] if isinstance(texts, str) else [] if texts is None else list(texts)
    if len(given) > MAX_LIMITS:
        raise InputError(f"There are {len(given)} outcome constraints; the limit is {MAX_LIMITS}.")
    limits = tuple(map(_parse_limit, given))
    for name in {limit.metric for limit in limits}:
        low, high = _allowed(limits, name)
        if low > high:
            stated = " and ".join(repr(limit.text) for limit in limits if limit.metric == name)
            raise InputError(f"outcome_constraints: no value of {name!r} meets {stated}.")
    return limits


def _allowed(limits: Sequence[Limit], metric: str) -> tuple[float, float]:
    own = [Limit("", metric), *(limit for limit in limits if limit.metric == metric)]
    return max(limit.low for limit in own), min(limit.high for limit in own)


def _parse_limit(text: Any) -> Limit:
    """A metric beside one number, or between two."""
    plain = text.replace("≤", "<=").replace("≥", ">=") if isinstance(text, str) else ""
    parts = [part.strip() for part in _TOKEN.findall(plain[:_LONGEST]) if part.strip()]
    sides, signs = parts[::2], parts[1::2]
    at = int(bool(sides and _NUMBER.fullmatch(sides[0])))
    bounds = [side for index, side in enumerate(sides) if index != at]
    if (
        len(plain) > _LONGEST
        or len(parts) not in (3, 3 + 2 * at)
        or not (name := _NAME.fullmatch(sides[at]))
        or not all(_NUMBER.fullmatch(bound) and math.isfinite(float(bound)) for bound in bounds)
        or {sign[0] for sign in signs} not in ({"<"}, {">"})
    ):
        raise InputError(
            f"outcome_constraints: {text!r:.200} is not a limit on one metric. Write it like "
            "'stress <= 250' or '7 <= pH <= 8', with a name that has spaces between backticks. "
            "To limit a formula, let the objective return it as a metric."
        )
    limit = {}
    for index, (sign, bound) in enumerate(zip(signs, bounds, strict=True)):
        is_upper = (sign[0] == "<") == (index >= at)
        inward = -math.inf if is_upper else math.inf
        value = float(bound) if sign.endswith("=") else math.nextafter(float(bound), inward)
        limit["high" if is_upper else "low"] = value
    return Limit(text.strip(), name[1] or name[2], **limit)
