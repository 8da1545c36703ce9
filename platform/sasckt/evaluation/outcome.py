"""What one evaluation produced."""

import math
from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from sasckt.checks import by_name
from sasckt.errors import InputError
from sasckt.names import find_name, fold
from sasckt.problem.goal import UNNAMED, Goal
from sasckt.problem.space import Params
from sasckt.problem.trial import Trial

_STANDARD_ERRORS = ("se", "sem", "stderr", "std_err", "std_error", "standard_error")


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
    standard_error: float | None = None  # Of `value`.
    standard_errors: Mapping[str, float] = field(default_factory=dict)  # Of `metrics`.
    malformed: bool = False  # There is a result, but in a form that gives no value.


@runtime_checkable
class FolderObjective(Protocol):
    """An objective that works in an empty folder of its own, as an external program does."""

    def run(self, params: Params, folder: Path) -> Outcome: ...


Objective = Callable[[Params], Any] | FolderObjective


def interpret(returned: Any, metric: str | None = None) -> Outcome:
    """Read what an objective returned: a result, a dict of them, or None for a failure.

    A result is a number, or a mean with its standard error. In a dict, the value is the entry
    `metric`; without that option, "value" or the only entry.
    """
    if isinstance(returned, Outcome):
        return returned
    if not isinstance(returned := _named(returned), Mapping):
        return _from_result(returned, tuple)
    entries = {str(name): entry for name, entry in returned.items()}
    wanted = metric or (next(iter(entries)) if len(entries) == 1 else UNNAMED)
    if (key := find_name(wanted, entries)) is not None and metric is not None:
        entries = {metric if name == key else name: entry for name, entry in entries.items()}
        key = metric
    read = {name: r for name, entry in entries.items() if (r := _read(entry, tuple | list))}
    metrics = {name: mean for name, (mean, _) in read.items()}
    errors = {name: error for name, (_, error) in read.items() if error is not None}
    if key is not None:
        outcome = _from_result(entries[key], tuple | list)
        return replace(outcome, metrics=metrics, standard_errors=errors)
    error = (
        f"The objective returned the metrics {list(entries)}, without {wanted!r}. "
        "Name the one to optimize with the option `metric`, or call it 'value'."
    )
    if len(metrics) < len(entries):
        error += f" It returned {entries!r:.500}."
    usable = any(map(math.isfinite, metrics.values()))
    return Outcome(error=error, metrics=metrics, standard_errors=errors, malformed=usable)


def judge(outcome: Outcome, goal: Goal) -> Outcome:
    """The outcome with the goal's other metrics under their own names, or a failure without one."""
    if outcome.malformed and outcome.metrics and goal.named:  # Its reader may have lacked the name.
        again = interpret(as_results(outcome.metrics, outcome.standard_errors), goal.metric)
        if again.value is not None:
            outcome = replace(
                again,
                logs=outcome.logs,
                worker=outcome.worker,
                started=outcome.started,
                finished=outcome.finished,
            )
    if outcome.value is not None and not math.isfinite(outcome.value):
        return replace(outcome, value=None, error=f"The objective returned {outcome.value}.")
    metrics, errors = dict(outcome.metrics), dict(outcome.standard_errors)
    is_only_entry = not goal.named and list(metrics.values()) == [outcome.value]
    if is_only_entry and find_name(next(iter(metrics)), goal.metrics[1:]):
        error = interpret(metrics, UNNAMED).error  # It is there for a limit, and is no objective.
        return replace(outcome, value=None, error=error, malformed=True)
    for name in goal.metrics[1:] if outcome.value is not None else ():
        if (key := find_name(name, metrics)) is None:
            error = (
                f"The result has no number for {name!r}. Give a dict with an entry for each of "
                f"{list(goal.metrics)}, not just {metrics or outcome.value}."
            )
            return replace(outcome, value=None, error=error, malformed=True)
        metrics = {name if other == key else other: value for other, value in metrics.items()}
        errors = {name if other == key else other: error for other, error in errors.items()}
        if not math.isfinite(metrics[name]):
            error = f"The objective returned {metrics[name]} for {name!r}."
            return replace(outcome, value=None, error=error)
    return replace(outcome, metrics=metrics, standard_errors=errors)


def interpret_told(told: Any, goal: Goal, error: str | None = None) -> Outcome:
    """Like `interpret`, but a result in the wrong form is refused, so that it can be told again.

    With an `error`, whatever gives no value is a failure for that reason.
    """
    if isinstance(told, Outcome):
        return judge(told, goal)
    outcome = judge(interpret(told := _named(told), goal.metric), goal)
    if outcome.value is None and error is not None:
        return replace(outcome, error=str(error))
    if isinstance(told, str | bytes) or (outcome.malformed and not isinstance(told, Mapping)):
        form = "a dict of metrics" if len(goal.metrics) > 1 else "a number, a dict of metrics"
        raise InputError(
            f"A result is {form}, or None for a failure, not {told!r:.200}. A number may be a "
            "tuple of a mean and its standard error. Nothing was stored."
        )
    if outcome.malformed:
        raise InputError(f"{outcome.error} Nothing was stored.")
    return outcome


def amended_result(trial: Trial, told: Any, goal: Goal) -> Any:
    """A corrected result, laid over the metrics that the trial has."""
    if told is None or isinstance(told, Outcome) or not trial.metrics:
        return told
    old = as_results(trial.metrics, trial.standard_errors)
    if isinstance(entries := _named(told), Mapping):
        return old | {find_name(str(name), old) or name: entry for name, entry in entries.items()}
    if isinstance(told, str | bytes | list):
        return told  # It is refused, as in `tell`.
    return old | {goal.metric or (next(iter(old)) if len(old) == 1 else UNNAMED): told}


def as_results(metrics: Mapping[str, float], errors: Mapping[str, float]) -> dict[str, Any]:
    """Stored metrics as the dict that an objective would return."""
    return {name: (mean, errors.get(name)) for name, mean in metrics.items()}


def _is_estimate(result: Any) -> bool:
    """Whether it is a named tuple of a mean and its standard error, and not one of two metrics."""
    names: Any = getattr(result, "_fields", ()) if isinstance(result, tuple) else ()
    return len(names) == 2 and fold(names[1]) in _STANDARD_ERRORS


def _named(result: Any) -> Any:
    return result if _is_estimate(result) else by_name(result)


def _from_result(result: Any, pairs: Any) -> Outcome:
    if result is None or (read := _read(result, pairs)) is None:
        error = f"The objective returned {result!r:.200}, not a number."
        return Outcome(error=error, malformed=isinstance(result, Sized))
    if not math.isfinite(read[0]):
        return Outcome(error=f"The objective returned {read[0]}.")
    return Outcome(read[0], standard_error=read[1])


def _read(result: Any, pairs: Any) -> tuple[float, float | None] | None:
    """A mean and its standard error, if known. A pair of the types `pairs` gives both."""
    both = result if isinstance(result, pairs) and len(result) == 2 else (result, None)
    mean, error = map(_as_number, both)
    if mean is None or error is None or error < 0 or error == math.inf:
        return None
    return mean, None if math.isnan(error) else error


def _as_number(value: Any) -> float | None:
    """NaN for a number that is missing, and None for anything that is no number."""
    if value is None or (type(value).__module__.startswith("numpy.ma") and np.ma.is_masked(value)):
        return math.nan if value is None or value.size == 1 else None
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if type(value).__name__ == "NAType":  # That of pandas, which is slow to import.
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return None
