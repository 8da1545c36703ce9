"""Another tool's parameter, in the terms of a sasckt space. Private."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

import numpy as np

from sasckt.arrays import Array
from sasckt.checks import is_number
from sasckt.problem.parameters import Choice, Float, Int, Parameter, Value, label


@dataclass(frozen=True)
class Axis:
    """A parameter that may also move in steps, or choose among any Python objects.

    Past tasks are matched with `parameter`, by physical value. The search moves on `grid`. The
    two differ only with a step, and even then they give each value the same unit position.
    """

    parameter: Parameter
    grid: Parameter
    origin: float = 0  # The value at k on the grid is origin + k · step.
    step: float = 1
    objects: tuple[Any, ...] = field(default=(), compare=False)

    @classmethod
    def of(cls, parameter: Parameter) -> Self:
        if isinstance(parameter, Choice):
            return cls.among(parameter.choices)
        return cls(parameter, parameter)

    @classmethod
    def stepped(cls, origin: float, step: float, grid: Int) -> Self:
        low, high = origin + (grid.low - 0.5) * step, origin + (grid.high + 0.5) * step
        return cls(Float(low, high, grid.log), grid, origin, step)

    @classmethod
    def among(cls, objects: Sequence[Any]) -> Self:
        names: dict[str, Value] = {}
        for index, name in enumerate(map(_name, objects)):
            unique = f"{name} #{index}" if label(name) in names else name
            names[label(unique)] = unique
        choice = Choice(list(names.values()))
        return cls(choice, choice, objects=tuple(objects))

    def to_plain(self, value: Any) -> Value:
        """The tool's value as one that JSON can hold."""
        return self._names.get(repr(value), _name(value))

    def from_plain(self, plain: Value) -> Any:
        if isinstance(self.grid, Choice):
            return self.objects[self.grid._index[label(plain)]]
        return plain

    def positions(self, plain: Sequence[Value]) -> Array:
        """Plain values in the unit interval; NaN for one that is outside."""
        if isinstance(self.grid, Choice):
            return self.grid._encode(plain)
        numbers = np.array([value if is_number(value) else np.nan for value in plain], dtype=float)
        on_grid = (numbers - self.origin) / self.step
        unit = self.grid._encode(np.rint(on_grid) if isinstance(self.grid, Int) else on_grid)
        return np.where(np.abs(unit - 0.5) <= 0.5 + 1e-12, np.clip(unit, 0, 1), np.nan)

    def at(self, unit: float) -> Value:
        """The plain value at a position of the unit interval."""
        if self.grid is self.parameter or not isinstance(self.grid, Int):
            return self.grid._decode(unit)
        # In decimals, three steps of 0.1 make exactly 0.3.
        value = Decimal(str(self.origin)) + self.grid._decode(unit) * Decimal(str(self.step))
        return float(value) if isinstance(self.step, float) else int(value)

    @cached_property
    def _names(self) -> dict[str, Value]:
        names = self.grid.choices if isinstance(self.grid, Choice) else ()
        return dict(zip(map(repr, self.objects), names, strict=True))


def _name(value: Any) -> Value:
    """A name that is the same in every process, so it holds no memory address."""
    plain = value.item() if isinstance(value, np.generic) else value
    if isinstance(plain, Value) and (not isinstance(plain, float) or np.isfinite(plain)):
        return plain
    text = str(getattr(plain, "__name__", plain))
    return type(plain).__name__ if " at 0x" in text else text
