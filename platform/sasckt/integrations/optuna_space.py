"""Optuna's distributions as sasckt's parameters. Private."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial

from sasckt.checks import is_number
from sasckt.integrations.axis import Axis
from sasckt.problem.parameters import Choice, Float, Int
from sasckt.problem.space import Space

Distributions = dict[str, BaseDistribution]
_Range = FloatDistribution | IntDistribution


def declared_space(space: Mapping[str, Any]) -> Distributions:
    """A space of Optuna's distributions, of sasckt's parameters, or of both."""
    if not isinstance(space, Mapping):
        Space(space)  # Refuses it in the usual words.
    return {name: _distribution(name, entry) for name, entry in space.items()}


def seen_space(trials: Sequence[FrozenTrial]) -> Distributions:
    """Every parameter that any trial has asked for, with its present range.

    A range is present once two trials in a row have it. One that keeps changing depends on other
    parameters, and is searched over all that it has covered.
    """
    seen: defaultdict[str, list[BaseDistribution]] = defaultdict(list)
    for trial in trials:
        for name, distribution in trial.distributions.items():
            seen[name].append(distribution)
    return {name: d[-1] if d[-2:] == [d[-1]] * 2 else _hull(d) for name, d in seen.items()}


def axis_of(distribution: BaseDistribution) -> Axis:
    if isinstance(distribution, CategoricalDistribution):
        return Axis.among(distribution.choices)
    assert isinstance(distribution, _Range)
    low, high, step = distribution.low, distribution.high, distribution.step
    if distribution.single():
        return Axis.among([low])
    if step is None:
        return Axis.of(Float(low, high, distribution.log))
    if isinstance(distribution, IntDistribution) and step == 1:
        return Axis.of(Int(distribution.low, distribution.high, distribution.log))
    return Axis.stepped(low, step, Int(0, round((high - low) / step)))


def holds(distribution: BaseDistribution, plain: Any) -> bool:
    """Whether a planned value is allowed. Optuna never lets choices change, so those all are."""
    return not isinstance(distribution, _Range) or distribution._contains(plain)


def nearest(distribution: BaseDistribution, planned: Any) -> float | None:
    """The allowed number nearest to a planned one; None for a choice, or without a plan."""
    if not isinstance(distribution, _Range) or not is_number(planned):
        return None
    low, high, step = distribution.low, distribution.high, distribution.step
    value: float = planned if step is None else low + round((planned - low) / step) * step
    return min(max(value, low), high)


def _hull(distributions: Sequence[BaseDistribution]) -> BaseDistribution:
    last = distributions[-1]
    ranges = [d for d in distributions if isinstance(d, _Range)]
    if not isinstance(last, _Range) or len(distributions) == 1:
        return last
    low, high = min(d.low for d in ranges), max(d.high for d in ranges)
    if isinstance(last, IntDistribution):
        return IntDistribution(int(low), int(high), log=last.log)
    return FloatDistribution(low, high, log=last.log)


def _distribution(name: str, entry: Any) -> BaseDistribution:
    if isinstance(entry, BaseDistribution):
        return entry
    parameter = Space({name: entry})[name]
    if isinstance(parameter, Choice):
        return CategoricalDistribution(parameter.choices)
    if isinstance(parameter, Int):
        return IntDistribution(parameter.low, parameter.high, log=parameter.log)
    return FloatDistribution(parameter.low, parameter.high, log=parameter.log)
