"""Ray Tune's nested search spaces as sasckt's parameters. Private."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from ray.tune.search import sample

from sasckt.errors import InputError, unknown
from sasckt.integrations.axis import Axis
from sasckt.problem.parameters import Float, Int, Parameter, Value

_DEVIATIONS = 3  # `tune.randn` has no bounds, so it is searched this far from its mean.


class TuneSpace:
    """A nest of dicts, lists and tuples. Each parameter in it is named by its path."""

    def __init__(self, template: Mapping[str, Any]) -> None:
        if not isinstance(template, Mapping) or not varies(template):
            raise InputError(
                "SascktSearch has nothing to search. Put a range such as tune.uniform(0, 1) "
                "in the space."
            )
        self._template = template
        self.axes: dict[str, Axis] = {}
        for name, entry in _leaves(template):
            try:
                if _is_parameter(entry):
                    self.axes[name] = _axis_of(entry)
            except InputError as error:
                raise InputError(f"space.{name}: {error}") from None

    def config(self, params: Mapping[str, Value]) -> dict[str, Any]:
        """The nest, with each parameter replaced by its value.

        One that does not apply is left out of a dict, and is None in a list.
        """
        return dict(self._fill(self._template, "", params))

    def read(self, config: Mapping[str, Any]) -> dict[str, Value]:
        """The parameters that a user's config sets. It may be nested or flat, and partial."""
        params = {}
        for name, value in _leaves(config, stop=self.axes):
            if name in self.axes:
                params[name] = self.axes[name].to_plain(value)
                if not self.axes[name].has(params[name]):
                    raise InputError(f"The point's {name} = {value!r} is outside the space.")
        if config and not params:
            raise unknown("parameter", next(iter(config)), self.axes)
        return params

    def _fill(self, nest: Any, prefix: str, params: Mapping[str, Value]) -> Any:
        filled = {}
        for key, node in _children(nest):
            if (name := f"{prefix}{key}") not in self.axes:
                filled[key] = self._fill(node, f"{name}/", params) if varies(node) else node
            elif name in params:
                filled[key] = self.axes[name].from_plain(params[name])
        if isinstance(nest, Mapping):
            return filled
        return type(nest)(map(filled.get, range(len(nest))))


def varies(node: Any) -> bool:
    """Whether there is a parameter anywhere in the nest."""
    return _is_parameter(node) or any(varies(child) for _, child in _children(node))


def _is_parameter(node: Any) -> bool:
    is_grid = isinstance(node, Mapping) and list(node) == ["grid_search"]
    return is_grid or isinstance(node, sample.Domain | Parameter)


def _children(node: Any) -> list[tuple[Any, Any]]:
    if isinstance(node, Mapping):
        return list(node.items())
    return list(enumerate(node)) if isinstance(node, list | tuple) else []


def _leaves(
    node: Any, prefix: str = "", stop: Mapping[str, Any] | None = None
) -> Iterator[tuple[str, Any]]:
    for key, child in _children(node):
        name = f"{prefix}{key}"
        if name in (stop or ()) or _is_parameter(child) or not _children(child):
            yield name, child
        else:
            yield from _leaves(child, f"{name}/", stop)


def _axis_of(entry: Any) -> Axis:
    if isinstance(entry, Parameter):
        return Axis(entry)
    if isinstance(entry, sample.Categorical):
        if varies(entry.categories):
            raise InputError("a choice holds further parameters. Put them beside the choice.")
        return Axis.among(entry.categories)
    if isinstance(entry, sample.Float | sample.Integer):
        return Axis(_range_of(entry))
    raise InputError(
        "only ranges and choices can be searched. Write tune.choice for tune.grid_search, and "
        "work out dependent values inside the trainable."
    )


def _range_of(domain: Any) -> Parameter:
    sampler, step = domain.get_sampler(), None
    if isinstance(sampler, sample.Quantized):
        step, sampler = sampler.q, sampler.sampler
    low, high, log = domain.lower, domain.upper, isinstance(sampler, sample.LogUniform)
    if isinstance(sampler, sample.Normal):
        low, high = (sampler.mean + side * _DEVIATIONS * sampler.sd for side in (-1, 1))
    if isinstance(domain, sample.Integer) and step in (None, 1):
        # Only a larger step lets Tune reach an integer's upper bound.
        return Int(low, high - 1, log)
    if step is None:
        return Float(low, high, log)
    # Tune's steps are multiples of q. In decimals, three steps of 0.1 make exactly 0.3.
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    low, high = (domain.cast(multiple * Decimal(str(step))) for multiple in (first, last))
    return (Int if isinstance(domain, sample.Integer) else Float)(low, high, log, step=step)
