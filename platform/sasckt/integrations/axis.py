"""Another tool's parameter, in the terms of a sasckt space. Private."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from sasckt.checks import is_finite
from sasckt.errors import InputError
from sasckt.problem.parameters import Choice, Parameter, Value, label


@dataclass(frozen=True)
class Axis:
    """A parameter whose choices may stand for any Python `objects`, as they may in other tools."""

    parameter: Parameter
    objects: tuple[Any, ...] = field(default=(), compare=False)

    @classmethod
    def among(cls, objects: Sequence[Any]) -> Self:
        names: dict[str, Value] = {}
        for index, name in enumerate(map(_name, objects)):
            unique = f"{name} #{index}" if label(name) in names else name
            names[label(unique)] = unique
        return cls(Choice(list(names.values())), tuple(objects))

    def to_plain(self, value: Any) -> Value:
        """The tool's value as one that JSON can hold."""
        return self._names.get(repr(value), _name(value))

    def from_plain(self, plain: Value) -> Any:
        return self._objects.get(label(plain), plain)

    def nearest(self, plain: Value) -> Value:
        """Its own value for a plain one, which may lie between two steps but not outside."""
        if self.parameter._levels == 0:
            value: Value = self.parameter._check(plain)
            return value
        if (key := repr(plain)) not in self._nearest:
            between_steps = is_finite(plain) and not self.parameter._choices
            unit = self.parameter._match([plain])[0] if between_steps else np.nan
            own = self.parameter._decode(unit) if 0 <= unit <= 1 else self.parameter._check(plain)
            self._nearest[key] = own
        return self._nearest[key]

    def has(self, plain: Value) -> bool:
        try:
            self.nearest(plain)
        except InputError:
            return False
        return True

    @cached_property
    def _names(self) -> dict[str, Value]:
        return dict(zip(map(repr, self.objects), self.parameter._choices, strict=False))

    @cached_property
    def _objects(self) -> dict[str, Any]:
        return dict(zip(map(label, self.parameter._choices), self.objects, strict=False))

    @cached_property
    def _nearest(self) -> dict[str, Value]:
        """Every trial is read again for each proposal, so the answers are kept."""
        return {}


def _name(value: Any) -> Value:
    """A name that is the same in every process, so it holds no memory address."""
    plain = value.item() if isinstance(value, np.generic) else value
    if isinstance(plain, Value) and (not isinstance(plain, float) or np.isfinite(plain)):
        return plain
    text = str(getattr(plain, "__name__", plain))
    return type(plain).__name__ if " at 0x" in text else text
