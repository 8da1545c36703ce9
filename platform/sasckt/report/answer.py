"""The designs that a report opens with, as text."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sasckt.problem.goal import Limit
from sasckt.problem.parameters import Parameter, Value, label
from sasckt.problem.standing import Design, mean_of
from sasckt.report.axes import digits_for, number
from sasckt.report.facts import Run

_ORIGINS = {"initial": "the initial design", "user": "your own designs", "backbone": "the backbone"}


@dataclass(frozen=True)
class Place:
    """Where a value lies in its range, in percent."""

    share: float
    is_at_bound: bool


def setting(parameter: Parameter, value: Value) -> str:
    """A listed or stepped value as it is, and any other to a thousandth of its range or better."""
    if not isinstance(value, float) or parameter._levels or parameter._bounds is None:
        return label(value)
    low, high = parameter._bounds
    digits = digits_for(abs(value), min(high - low, abs(value)) / 10)
    return number(value, digits)


def setting_in(run: Run, params: Mapping[str, Value], name: str) -> str:
    return setting(run.space[name], params[name]) if name in params else "does not apply"


def allowed(parameter: Parameter) -> str:
    """Its values, and when it applies."""
    text = parameter._describe() + ", on a log scale" * parameter._log
    if parameter._choices:
        text = ", ".join(map(label, parameter._choices)) if parameter._levels > 1 else "fixed"
    conditions = (parameter.when or {}).items()
    when = " and ".join(f"{name} is {' or '.join(map(label, on))}" for name, on in conditions)
    return f"{text}; only when {when}" if when else text


def place(run: Run, params: Mapping[str, Value], name: str) -> Place | None:
    parameter = run.space[name]
    if name not in params or parameter._choices or parameter._levels == 1:
        return None
    bounds = parameter._bounds or ()
    low, high, own = parameter._encode([*bounds, params[name]]).tolist()
    return Place(round(100 * (own - low) / (high - low), 1), params[name] in bounds)


def exact(params: Mapping[str, Any]) -> str:
    return json.dumps(dict(params), ensure_ascii=False)


def provenance(design: Design) -> str:
    first = design.trials[0]
    if design.count == 1:
        origin = _ORIGINS.get(first.origin, f"the source {first.source}")
        return f"trial {first.number}, from {origin}"
    numbers = ", ".join(str(trial.number) for trial in design.trials[:8])
    return f"the mean of {design.count} results, in trials {numbers}{', …' * (design.count > 8)}"


def other_metrics(run: Run, design: Design) -> dict[str, float]:
    """The mean of each metric that is neither an objective nor limited."""
    means = {}
    for name in design.trials[0].metrics:
        values = [trial.metrics.get(name, math.nan) for trial in design.trials]
        is_the_value = not run.goal.named and len(design.trials[0].metrics) == 1
        if name not in run.goal.metrics and not is_the_value:
            means[name] = float(mean_of(np.array(values)[:, None])[0])
    return means


def estimate(value: float, deviation: float) -> str:
    """A value to the second digit of its deviation."""
    if not 0 < deviation < math.inf or value == 0:
        return f"{number(value)} ± {number(deviation, 2)}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(deviation)) + 2
    return f"{number(value, min(max(digits, 2), 15))} ± {number(deviation, 2)}"


def limited(run: Run, design: Design, limit: Limit) -> str:
    """A design's limited metric, with the digits that show on which side of the limit it lies."""
    value = design.metrics[limit.metric]
    gap = min(abs(value - limit.low), abs(value - limit.high))
    return number(value, digits_for(abs(value), gap))


def by_trial(designs: Sequence[Design]) -> list[tuple[str, dict[str, Any]]]:
    return [(f"Trial {design.number}", design.params) for design in designs]
