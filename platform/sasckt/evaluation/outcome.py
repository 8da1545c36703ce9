"""What one evaluation produced."""

import math
from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from sasckt.errors import InputError
from sasckt.problem.space import Params

NO_METRIC = "The objective returned the metrics"  # How the error starts if none is the value.


@dataclass(frozen=True)
class Outcome:
    """A finite value in the user's sign, or else the error that says why there is none."""

    value: float | None = None
    error: str | None = None
    metrics: Mapping[str, float] = field(default_factory=dict)
    logs: Mapping[str, bytes] = field(default_factory=dict)  # Files to keep in the run folder.
    worker: str | None = None
    started: float | None = None  # Seconds since the epoch, where the objective ran.
    finished: float | None = None


@runtime_checkable
class FolderObjective(Protocol):
    """An objective that works in an empty folder of its own, as an external program does."""

    def run(self, params: Params, folder: Path) -> Outcome: ...


Objective = Callable[[Params], Any] | FolderObjective


def interpret(returned: Any, metric: str | None = None) -> Outcome:
    """Read what an objective returned: a number, a dict of metrics, or None for a failure.

    In a dict, the value is the entry `metric`; without that option, "value" or the only entry.
    """
    if isinstance(returned, Outcome):
        return returned
    if not isinstance(returned, Mapping):
        return _from_number(returned)
    metrics = {str(k): n for k, v in returned.items() if (n := _as_number(v)) is not None}
    key = metric or (next(iter(returned)) if len(returned) == 1 else "value")
    if key not in returned:
        error = (
            f"{NO_METRIC} {list(returned)}, without {key!r}. "
            "Name the one to optimize with the option `metric`, or call it 'value'."
        )
        return Outcome(error=error, metrics=metrics)
    return replace(_from_number(returned[key]), metrics=metrics)


def interpret_told(told: Any, metric: str | None) -> Outcome:
    """Like `interpret`, but a result in the wrong form is refused, so that it can be told again."""
    outcome = interpret(told, metric)
    if isinstance(told, Mapping):
        if metric is None and len(outcome.metrics) > 1 and "value" not in told:
            raise InputError(f"{outcome.error} Nothing was stored.")
    elif isinstance(told, Sized) and _as_number(told) is None:
        raise InputError(
            f"A result is a number, a dict of metrics, or None for a failure, not {told!r:.200}. "
            "Nothing was stored."
        )
    return outcome


def _from_number(returned: Any) -> Outcome:
    value = _as_number(returned)
    if value is None:
        return Outcome(error=f"The objective returned {returned!r:.200}, not a number.")
    if not math.isfinite(value):
        return Outcome(error=f"The objective returned {value}.")
    return Outcome(value)


def _as_number(value: Any) -> float | None:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, str | bytes | complex):
        return None
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return None
