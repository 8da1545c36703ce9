"""Numbers between two bounds: real or whole, on a plain or a log scale, with or without steps."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from sasckt.arrays import Array, Indices
from sasckt.checks import is_finite
from sasckt.errors import InputError
from sasckt.problem.parameters.parameter import (
    ROUNDING,
    Condition,
    Parameter,
    StoredType,
    Value,
    as_numbers,
    check_condition,
)

_LARGEST_INT = 10**15  # Beyond it, neighbouring integers share a float64 position.
_BELOW = -0.25  # Where zero and less lie on a log scale: somewhere under the lower bound.


@dataclass(frozen=True, repr=False)
class _Range(Parameter):
    """Numbers between two bounds. With a step, each value owns the cell that rounds to it."""

    low: Any
    high: Any
    log: bool = False
    _: KW_ONLY
    step: Any = None
    when: Condition | None = field(default=None, hash=False)

    _keys = ("low", "high"), ("log", "step", "when")
    _number: ClassVar[type]
    _usual_step: ClassVar[int | None]
    _noun: ClassVar[str]

    def __post_init__(self) -> None:
        low, high, step = self.low, self.high, self.step
        for name, bound in (("low", low), ("high", high)):
            if not is_finite(bound):
                raise InputError(f"{name} must be a finite number, not {bound!r}.")
        if low > high:
            raise InputError(
                f"low ({low}) must be below high ({high}), or equal for a fixed value."
            )
        if not math.isfinite(float(high) - float(low)):
            raise InputError(f"the range from {low} to {high} is too wide. Rescale the parameter.")
        if not isinstance(self.log, bool | np.bool_):
            raise InputError(f"log must be true or false, not {self.log!r}.")
        if self.log and low <= 0:
            raise InputError(f"a log scale needs low above 0, not {low}. Raise low or drop log.")
        if step is not None and not (is_finite(step) and step > 0):
            raise InputError(f"step must be a number above 0, not {step!r}.")
        self._check_numbers()
        step = self._usual_step if step is None else self._number(step)
        self._set(low=self._number(low), high=self._number(high), step=step)
        self._set(log=bool(self.log), when=check_condition(self.when))
        if low < high and self._levels == 1:
            raise InputError(f"step ({step}) is wider than the range from {low} to {high}.")

    def __repr__(self) -> str:
        fields = (f"{key}={value!r}" for key, value in self._to_json().items() if key != "type")
        return f"{type(self).__name__}({', '.join(fields)})"

    @abstractmethod
    def _check_numbers(self) -> None: ...

    @cached_property
    def _levels(self) -> int:
        if self.step is None:
            return int(self.low == self.high)
        span = _as_typed(self.high) - _as_typed(self.low)
        return int(span / _as_typed(self.step) + Decimal("1e-9")) + 1

    @property
    def _ordered(self) -> bool:
        return True

    @property
    def _bounds(self) -> tuple[float, float]:
        return self.low, self.high if self.step is None else self._at(self._levels - 1)

    @property
    def _log(self) -> bool:
        return self.log

    @property
    def _values(self) -> Sequence[Value]:
        return [self._at(index) for index in range(self._levels)]

    @cached_property
    def _edges(self) -> tuple[float, float]:
        """The values at the positions 0 and 1."""
        low, high = self._bounds
        if self.step is None and low < high:
            return low, high
        half = (self.step or abs(low) or 1) / 2
        return max(low - half, low / 2) if self.log else low - half, high + half

    def _encode(self, values: Any) -> Array:
        numbers, (low, high) = np.asarray(values, dtype=float), self._edges
        if self.log:
            with np.errstate(divide="ignore", invalid="ignore"):
                numbers, low, high = np.log(numbers), math.log(low), math.log(high)
        unit: Array = (numbers - low) / (high - low)
        return unit

    def _numbers(self, unit: Any) -> Any:
        low, high = self._edges
        if self.log:
            return np.exp(math.log(low) + unit * (math.log(high) - math.log(low)))
        return low + unit * (high - low)

    def _decode(self, unit: float) -> Any:
        if self._levels:
            return self._at(int(self._index(self._numbers(unit))))
        if not 0 < unit < 1:
            return self.low if unit <= 0 else self.high
        return min(max(float(self._numbers(unit)), self.low), self.high)

    def _snap(self, unit: Array) -> Array:
        if not self._levels:
            return unit
        return self._encode(self._decode_all(unit))

    def _decode_all(self, unit: Array) -> Array:
        numbers = self._numbers(unit)
        if self._levels:
            return self._rounded(self.low + self._index(numbers) * (self.step or 0))
        size = max(abs(self.low), abs(self.high))
        if not self.log and 1e-9 < size < 1e9:
            # A design on a limit of 0.3 should read 0.3, whatever the unit box does to it.
            short = numbers.round(6 - math.floor(math.log10(size))) + 0.0
            numbers = np.where(np.abs(short - numbers) <= 1e-15 * size, short, numbers)
        inside = np.minimum(np.maximum(numbers, self.low), self.high)
        values: Array = np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, inside))
        return values

    def _shifted(self, unit: Array, steps: Indices) -> Array:
        index = np.clip(self._index(self._numbers(unit)) + steps, 0, self._levels - 1)
        return self._encode(self._rounded(self.low + index * (self.step or 0)))

    def _check(self, value: Any) -> Any:
        if is_finite(value):
            inside = min(max(value, self.low), self.high)
            nearest = self._at(int(self._index(inside))) if self._levels else float(inside)
            if abs(value - nearest) <= self._tolerance(nearest):
                return nearest
        raise InputError(f"{value!r} is not {self._describe()}.")

    def _match(self, values: Sequence[Any]) -> Array:
        numbers = as_numbers(values)
        positions = self._encode(numbers)
        return np.where(np.isfinite(numbers) & ~np.isfinite(positions), _BELOW, positions)

    def _describe(self) -> str:
        if self.low == self.high:
            return f"the fixed value {self.low}"
        steps = "" if self.step == self._usual_step else f" in steps of {self.step}"
        return f"{self._noun} from {self.low} to {self.high}{steps}"

    def _fields(self) -> dict[str, Any]:
        step = {} if self.step == self._usual_step else {"step": self.step}
        return {"type": self._kind, "low": self.low, "high": self.high, "log": self.log, **step}

    def _index(self, numbers: Any) -> Any:
        """Of the nearest step. A half goes to the even multiple of the step."""
        step = self.step or math.inf
        first = np.floor(self.low / step)
        index = np.rint((numbers - (self.low - first * (self.step or 0))) / step) - first
        return np.clip(index, 0, self._levels - 1)

    def _at(self, index: int) -> Any:
        """In decimals, three steps of 0.1 make exactly 0.3."""
        value = _as_typed(self.low) + index * _as_typed(self.step or 0)
        return min(self._number(value), self.high)

    def _rounded(self, numbers: Array) -> Array:
        """Steps that were added up in floats, as near as can be to those of `_at`."""
        return numbers

    def _tolerance(self, value: float) -> float:
        return 0.0


@dataclass(frozen=True, repr=False)
class Float(_Range):
    """A real number from `low` to `high`, both included.

    Args:
        low: The least value.
        high: The greatest value. If it equals `low`, the parameter is fixed.
        log: Search by ratios instead of differences, as suits a rate that spans decades.
        step: Allow only `low`, `low + step` and so on. The values are exact as a person would
            type them: 0.3, not 0.30000000000000004.
        when: Other parameters, each with the value or the list of values under which this one
            applies, such as `{"kernel": ["rbf", "poly"]}`. Otherwise it is absent from a design.
    """

    low: float
    high: float

    _kind, _number, _usual_step, _noun = "float", float, None, "a number"

    @property
    def _stored_type(self) -> StoredType:
        return "float"

    def _check_numbers(self) -> None:
        if self.step is not None and self.step < 1e-12 * max(abs(self.low), abs(self.high)):
            raise InputError(f"step ({self.step}) is too fine for numbers this large. Drop it.")

    def _rounded(self, numbers: Array) -> Array:
        places = -min(int(_as_typed(n).as_tuple().exponent) for n in (self.low, self.step or 0))
        return numbers.round(places) if places <= 15 else numbers

    def _tolerance(self, value: float) -> float:
        spacing = self.step or (self.high - self.low) or math.inf
        return min(ROUNDING * max(abs(value), self.step or 0), spacing / 100)


@dataclass(frozen=True, repr=False)
class Int(_Range):
    """A whole number from `low` to `high`, both included.

    Args:
        low: The least value.
        high: The greatest value. If it equals `low`, the parameter is fixed.
        log: Search by ratios instead of differences.
        step: Allow only `low`, `low + step` and so on. By default it is 1.
        when: Other parameters, each with the value or the list of values under which this one
            applies. Otherwise it is absent from a design.
    """

    low: int
    high: int

    _kind, _number, _usual_step, _noun = "int", int, 1, "a whole number"

    @property
    def _stored_type(self) -> StoredType:
        return "int"

    def _check_numbers(self) -> None:
        for number in (self.low, self.high, self.step or 1):
            if number != int(number) or abs(number) > _LARGEST_INT:
                raise InputError(
                    f"an Int's bounds and step must be whole numbers within ±1e15, not {number}."
                )


def _as_typed(number: float) -> Decimal:
    return Decimal(repr(number))
