"""The kinds of parameter, each with its map to and from the unit interval."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from sasckt.arrays import Array
from sasckt.errors import InputError

Value = float | int | str | bool | None

_LARGEST_INT = 10**15  # Beyond it, neighbouring integers share a float64 position.


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def label(value: Any) -> str:
    """The text by which a choice is stored and matched: 2 and 2.0 are the same choice."""
    if is_number(value) and (isinstance(value, int) or float(value).is_integer()):
        return str(int(value))
    return str(value)


def _is_finite(number: Any) -> bool:
    try:
        return math.isfinite(number)
    except OverflowError:  # An integer beyond the floats.
        return False


def _check_range(low: Any, high: Any, log: Any) -> None:
    for name, bound in (("low", low), ("high", high)):
        if not is_number(bound) or not _is_finite(bound):
            raise InputError(f"{name} must be a finite number, not {bound!r}.")
    if low >= high:
        raise InputError(
            f"low ({low}) must be below high ({high}). For a fixed value, give a single choice."
        )
    if not math.isfinite(float(high) - float(low)):
        raise InputError(f"the range from {low} to {high} is too wide. Rescale the parameter.")
    if not isinstance(log, bool | np.bool_):
        raise InputError(f"log must be true or false, not {log!r}.")
    if log and low <= 0:
        raise InputError(f"a log scale needs low above 0, not {low}. Raise low or drop log.")


def _to_unit(values: Any, low: float, high: float, log: bool) -> Array:
    numbers = np.asarray(values, dtype=float)
    if log:
        with np.errstate(divide="ignore", invalid="ignore"):
            numbers, low, high = np.log(numbers), math.log(low), math.log(high)
    unit: Array = (numbers - low) / (high - low)
    return unit


def _from_unit(unit: Any, low: float, high: float, log: bool) -> Any:
    if log:
        return np.exp(math.log(low) + unit * (math.log(high) - math.log(low)))
    return low + unit * (high - low)


@dataclass(frozen=True)
class Float:
    """A real number from `low` to `high`, both included. `log` searches by ratios."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        _check_range(self.low, self.high, self.log)
        for field, kind in (("low", float), ("high", float), ("log", bool)):
            object.__setattr__(self, field, kind(getattr(self, field)))

    @property
    def _levels(self) -> int:
        return 0

    def _encode(self, values: Any) -> Array:
        return _to_unit(values, self.low, self.high, self.log)

    def _decode(self, unit: float) -> float:
        if not 0 < unit < 1:
            return self.low if unit <= 0 else self.high
        value = float(_from_unit(unit, self.low, self.high, self.log))
        return min(max(value, self.low), self.high)

    def _snap(self, unit: Array) -> Array:
        return unit

    def _check(self, value: Any) -> float:
        if not is_number(value) or not self.low <= value <= self.high:
            raise InputError(f"{value!r} is not a number from {self.low} to {self.high}.")
        return float(value)


@dataclass(frozen=True)
class Int:
    """A whole number from `low` to `high`, both included. `log` searches by ratios."""

    low: int
    high: int
    log: bool = False

    def __post_init__(self) -> None:
        _check_range(self.low, self.high, self.log)
        for bound in (self.low, self.high):
            if bound != int(bound) or abs(bound) > _LARGEST_INT:
                raise InputError(
                    f"an integer's bounds must be whole numbers within ±1e15, not {bound}."
                )
        for field, kind in (("low", int), ("high", int), ("log", bool)):
            object.__setattr__(self, field, kind(getattr(self, field)))

    @property
    def _levels(self) -> int:
        return self.high - self.low + 1

    def _encode(self, values: Any) -> Array:
        # Each integer owns the cell that rounds to it, so the bounds are as likely as the rest.
        return _to_unit(values, self.low - 0.5, self.high + 0.5, self.log)

    def _round(self, unit: Any) -> Any:
        nearest = np.rint(_from_unit(unit, self.low - 0.5, self.high + 0.5, self.log))
        return np.clip(nearest, self.low, self.high)

    def _decode(self, unit: float) -> int:
        return int(self._round(unit))

    def _snap(self, unit: Array) -> Array:
        return self._encode(self._round(unit))

    def _check(self, value: Any) -> int:
        if not is_number(value) or not self.low <= value <= self.high or value != int(value):
            raise InputError(f"{value!r} is not a whole number from {self.low} to {self.high}.")
        return int(value)


@dataclass(frozen=True, init=False)
class Choice:
    """One of several texts, numbers, booleans or None, in no order."""

    choices: tuple[Value, ...]

    def __init__(self, choices: Iterable[Value]) -> None:
        unfit = (str, bytes, Mapping, set, frozenset)  # A set's order changes from run to run.
        if isinstance(choices, unfit) or not isinstance(choices, Iterable):
            raise InputError(f"choices must be a list, such as ['a', 'b'], not {choices!r}.")
        plain = tuple(c.item() if isinstance(c, np.generic) else c for c in choices)
        if not plain:
            raise InputError("choices is empty. Give at least one.")
        for choice in plain:
            if not isinstance(choice, Value) or (is_number(choice) and not _is_finite(choice)):
                raise InputError(
                    f"the choice {choice!r} is not text, a finite number, a boolean or None. "
                    "Give it a name, and look that up inside the objective."
                )
        object.__setattr__(self, "choices", plain)
        for index, choice in enumerate(plain):
            if self._index[label(choice)] != index:
                raise InputError(f"the choice {choice!r} is there twice. Remove one.")

    @cached_property
    def _index(self) -> dict[str, int]:
        return {label(choice): index for index, choice in enumerate(self.choices)}

    @property
    def _levels(self) -> int:
        return len(self.choices)

    def _encode(self, values: Sequence[Any]) -> Array:
        """NaN stands for a value that is not among the choices."""
        indices = np.array([self._index.get(label(v), np.nan) for v in values], dtype=float)
        unit: Array = (indices + 0.5) / self._levels
        return unit

    def _decode(self, unit: float) -> Value:
        return self.choices[min(max(int(unit * self._levels), 0), self._levels - 1)]

    def _snap(self, unit: Array) -> Array:
        index: Array = np.minimum(np.floor(unit * self._levels), self._levels - 1)
        return (index + 0.5) / self._levels

    def _check(self, value: Any) -> Value:
        if label(value) not in self._index:
            raise InputError(f"{value!r} is not one of {list(self.choices)}.")
        return self.choices[self._index[label(value)]]


Parameter = Float | Int | Choice
