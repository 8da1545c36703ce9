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
from sasckt.problem.parameters import Float, Int, Parameter, parse_parameter
from sasckt.problem.space import Space

Distributions = dict[str, BaseDistribution]
_Range = FloatDistribution | IntDistribution


class DeclaredSpace:
    """A space of Optuna's distributions, of sasckt's parameters, or of both."""

    def __init__(self, space: Mapping[str, Any]) -> None:
        if not isinstance(space, Mapping):
            Space(space)  # Refuses it in the usual words.
        theirs = {name: d for name, d in space.items() if isinstance(d, BaseDistribution)}
        entries = {**space, **{name: axis_of(d).parameter for name, d in theirs.items()}}
        checked = Space(entries) if entries else {}
        self._ours = {name: p for name, p in checked.items() if name not in theirs}
        self.distributions: Distributions = {
            name: theirs.get(name) or _distribution(self._ours[name]) for name in space
        }

    def axes(self, distributions: Distributions) -> dict[str, Axis]:
        return {name: self._axis(name, d) for name, d in distributions.items()}

    def _axis(self, name: str, distribution: BaseDistribution) -> Axis:
        """What the objective asks for counts. A declared parameter adds what Optuna cannot say."""
        axis, ours = axis_of(distribution), self._ours.get(name)
        if ours is None:
            return axis
        if distribution in (self.distributions[name], _distribution(ours, stepped=False)):
            return Axis(ours)
        when = {"when": ours.when} if ours.when else {}
        return Axis(parse_parameter(axis.parameter._to_json() | when), axis.objects)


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
    kind = Int if isinstance(distribution, IntDistribution) else Float
    low: Any = distribution.low
    high: Any = low if distribution.single() else distribution.high
    return Axis(kind(low, high, distribution.log, step=distribution.step))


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


def _distribution(parameter: Parameter, *, stepped: bool = True) -> BaseDistribution:
    if parameter._choices:
        return CategoricalDistribution(parameter._choices)
    fields = parameter._to_json()
    # Optuna has no steps on a log scale.
    step = fields.get("step") if stepped and not parameter._log else None
    low, high = parameter._bounds if step and parameter._bounds else (fields["low"], fields["high"])
    if parameter._stored_type == "int":
        return IntDistribution(int(low), int(high), log=parameter._log, step=step or 1)
    return FloatDistribution(low, high, log=parameter._log, step=step)
