"""The kinds of parameter. Each alone knows how it encodes, snaps, matches, prints and is stored.

Members that start with an underscore are for the rest of the package, which never asks for a
parameter's class. A new kind is one more subclass of `Parameter`, and an entry in `_KINDS`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from sasckt.arrays import Array, Indices
from sasckt.checks import is_finite, is_number
from sasckt.errors import InputError, unknown
from sasckt.names import fold

Value = float | int | str | bool | None
Condition = Mapping[str, Any]
StoredType = Literal["float", "int", "bool", "text"]

_LARGEST_INT = 10**15  # Beyond it, neighbouring integers share a float64 position.
_ROUNDING = 2**-23  # The relative precision of float32, in which some tables are kept.
_BELOW = -0.25  # Where zero and less lie on a log scale: somewhere under the lower bound.


def label(value: Any) -> str:
    """The text by which a choice is stored and matched: 2 and 2.0 are the same choice."""
    if is_number(value) and (isinstance(value, int) or float(value).is_integer()):
        return str(int(value))
    return str(value)


class Parameter(ABC):
    """One coordinate of the unit box."""

    when: Condition | None  # Each parameter that it depends on, with a tuple of values.
    _kind: ClassVar[str]  # Its `type` in a job file.
    _keys: ClassVar[tuple[tuple[str, ...], tuple[str, ...]]]  # Needed and optional, in that file.

    @property
    @abstractmethod
    def _levels(self) -> int:
        """How many values it has; 0 for a continuum."""

    @property
    @abstractmethod
    def _ordered(self) -> bool:
        """Whether near positions stand for alike values."""

    @property
    @abstractmethod
    def _bounds(self) -> tuple[float, float] | None:
        """Its least and greatest value; None unless all its values are numbers."""

    @property
    def _log(self) -> bool:
        return False

    @property
    def _choices(self) -> tuple[Value, ...]:
        """The values that the user listed; none for a range."""
        return ()

    @property
    @abstractmethod
    def _values(self) -> Sequence[Value]:
        """Every value, in the order of their positions. Look at `_levels` first."""

    @property
    @abstractmethod
    def _stored_type(self) -> StoredType:
        """The type of its column in a table."""

    @abstractmethod
    def _encode(self, values: Sequence[Any]) -> Array:
        """The positions (n,) of its own values."""

    @abstractmethod
    def _decode(self, unit: float) -> Any:
        """The value at a position, as a plain Python value."""

    @abstractmethod
    def _snap(self, unit: Array) -> Array:
        """The position of the nearest value to each position in the unit interval."""

    @abstractmethod
    def _decode_all(self, unit: Array) -> Array:
        """The values at many positions. Choices that are not all numbers give their indices."""

    @abstractmethod
    def _numbers(self, unit: Array) -> Array:
        """The same without regard to steps: between two values it gives a number between them."""

    @abstractmethod
    def _shifted(self, unit: Array, steps: Indices) -> Array:
        """The positions that many values further on. It must have levels."""

    @abstractmethod
    def _check(self, value: Any) -> Any:
        """Its own value that the user means, allowing for rounding; or else an `InputError`."""

    @abstractmethod
    def _match(self, values: Sequence[Any]) -> Array:
        """The positions (n,) of a past task's values, which may lie between or beyond its own.

        NaN stands for a blank, and for a value that has no place here.
        """

    @abstractmethod
    def _describe(self) -> str:
        """Its values, for a person to read."""

    @abstractmethod
    def _fields(self) -> dict[str, Any]:
        """The entries of `_to_json`, but for the condition."""

    def _to_json(self) -> dict[str, Any]:
        """The form that job files and stored data use; `parse_parameter` reads it back."""
        when = {name: list(values) for name, values in (self.when or {}).items()}
        return self._fields() | ({"when": when} if when else {})

    def _identity(self) -> Any:
        """Equal for two parameters if the trials of one are trials of the other."""
        return self._to_json()

    def _to_stored(self, value: Any) -> Any:
        return value

    def _from_stored(self, cell: Any) -> Any:
        return cell

    def _set(self, **fields: Any) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)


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
        self._set(log=bool(self.log), when=_condition(self.when))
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
        return min(_ROUNDING * max(abs(value), self.step or 0), spacing / 100)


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


@dataclass(frozen=True, init=False, repr=False)
class Choice(Parameter):
    """One of several texts, numbers, booleans or None.

    Args:
        choices: The values. A single one fixes the parameter.
        ordered: Whether neighbours are alike, as "coarse", "medium" and "fine" are. By default
            numbers are ordered, by value, and anything else is not. Give False for numbers that
            are only labels.
        when: Other parameters, each with the value or the list of values under which this one
            applies. Otherwise it is absent from a design.
    """

    choices: tuple[Value, ...]
    ordered: bool
    when: Condition | None = field(hash=False)

    _kind, _keys = "choice", (("choices",), ("ordered", "when"))

    def __init__(
        self,
        choices: Iterable[Value],
        ordered: bool | None = None,
        *,
        when: Condition | None = None,
    ) -> None:
        unfit = (str, bytes, Mapping, set, frozenset)  # A set's order changes from run to run.
        if isinstance(choices, unfit) or not isinstance(choices, Iterable):
            raise InputError(f"choices must be a list, such as ['a', 'b'], not {choices!r}.")
        if not isinstance(ordered, bool | np.bool_ | None):
            raise InputError(f"ordered must be true or false, not {ordered!r}.")
        plain = tuple(map(_plain, choices))
        if not plain:
            raise InputError("choices is empty. Give at least one.")
        self._set(choices=plain, when=_condition(when))
        self._set(ordered=self._usually_ordered if ordered is None else bool(ordered))
        for index, choice in enumerate(self._values):
            if self._index[label(choice)] != index:
                raise InputError(f"the choice {choice!r} is there twice. Remove one.")

    def __repr__(self) -> str:
        fields = self._to_json() | {"choices": self.choices}
        return f"Choice({', '.join(f'{key}={value!r}' for key, value in fields.items())})"

    @property
    def _levels(self) -> int:
        return len(self.choices)

    @property
    def _ordered(self) -> bool:
        return self.ordered

    @cached_property
    def _bounds(self) -> tuple[float, float] | None:
        numbers: Any = self.choices
        return (min(numbers), max(numbers)) if all(map(is_number, numbers)) else None

    @property
    def _choices(self) -> tuple[Value, ...]:
        return self.choices

    @cached_property
    def _values(self) -> Sequence[Value]:
        numbers: Any = self.choices
        return sorted(numbers) if self.ordered and self._bounds else self.choices

    @cached_property
    def _stored_type(self) -> StoredType:
        if all(isinstance(choice, bool) for choice in self.choices):
            return "bool"
        if self._bounds is None or max(map(abs, self._bounds)) >= 2**53:
            return "text"
        return "int" if all(isinstance(choice, int) for choice in self.choices) else "float"

    @property
    def _usually_ordered(self) -> bool:
        return self._bounds is not None and len(self.choices) > 1

    @cached_property
    def _index(self) -> dict[str, int]:
        return {label(choice): index for index, choice in enumerate(self._values)}

    def _encode(self, values: Sequence[Any]) -> Array:
        """NaN stands for a value that is not among the choices."""
        indices = np.array([self._index.get(label(v), np.nan) for v in values], dtype=float)
        unit: Array = (indices + 0.5) / self._levels
        return unit

    def _decode(self, unit: float) -> Value:
        return self._values[min(max(int(unit * self._levels), 0), self._levels - 1)]

    def _snap(self, unit: Array) -> Array:
        index: Array = np.minimum(np.floor(unit * self._levels), self._levels - 1)
        return (index + 0.5) / self._levels

    def _decode_all(self, unit: Array) -> Array:
        index = np.clip((unit * self._levels).astype(int), 0, self._levels - 1)
        numbers: Array = self._table[index]
        return numbers

    def _numbers(self, unit: Array) -> Array:
        numbers: Array = np.interp(unit * self._levels - 0.5, range(self._levels), self._table)
        return numbers

    def _shifted(self, unit: Array, steps: Indices) -> Array:
        last = self._levels - 1
        index = np.minimum(np.floor(unit * self._levels), last) + steps
        index = np.clip(index, 0, last) if self.ordered else index % self._levels
        moved: Array = (index + 0.5) / self._levels
        return moved

    @cached_property
    def _table(self) -> Array:
        return np.array(self._values if self._bounds else range(self._levels), dtype=float)

    def _check(self, value: Any) -> Value:
        index = self._index.get(label(value), self._nearly(value))
        if index is None:
            raise InputError(f"{value!r} is not {self._describe()}.")
        return self._values[index]

    def _match(self, values: Sequence[Any]) -> Array:
        if self.ordered and self._bounds and self._levels > 1:
            # Between two choices a number lies in proportion, and beyond them at the same pace.
            own, numbers = np.array(self._values, dtype=float), as_numbers(values)
            left = np.clip(np.searchsorted(own, numbers) - 1, 0, self._levels - 2)
            indices = left + (numbers - own[left]) / (own[left + 1] - own[left])
        else:
            # A spreadsheet turns True into TRUE, so an exact label is preferred but not required.
            loosely = {fold(text): index for text, index in self._index.items()}
            found = {
                text: self._index.get(text, loosely.get(fold(text), self._nearly(value)))
                for text, value in {label(value): value for value in values}.items()
            }
            indices = np.array([found[label(value)] for value in values], dtype=float)
        unit: Array = (indices + 0.5) / self._levels
        return unit

    def _nearly(self, value: Any) -> int | None:
        """The index of the fraction that `value` differs from only by rounding."""
        if not is_finite(value):
            return None
        gaps = [
            (abs(value - choice), index)
            for index, choice in enumerate(self._values)
            if isinstance(choice, float)
            and math.isclose(value, choice, rel_tol=_ROUNDING, abs_tol=self._least_gap)
        ]
        return min(gaps)[1] if gaps else None

    @cached_property
    def _least_gap(self) -> float:
        """Adding up steps leaves a zero as 1e-16 or so, which no relative tolerance covers."""
        numbers = np.sort(as_numbers([c for c in self.choices if is_number(c)]))
        return 1e-9 * float(np.diff(numbers).min()) if len(numbers) > 1 else 0.0

    def _describe(self) -> str:
        return f"one of {list(self.choices)}"

    def _fields(self) -> dict[str, Any]:
        usual = self.ordered == self._usually_ordered
        return {"choices": list(self.choices), **({} if usual else {"ordered": self.ordered})}

    def _identity(self) -> Any:
        return [label(choice) for choice in self.choices], self._to_json().get("when")

    def _to_stored(self, value: Any) -> Any:
        """Choices of mixed types are stored as their labels."""
        if self._stored_type != "text" or (value is None and None not in self.choices):
            return value
        return label(value)

    def _from_stored(self, cell: Any) -> Any:
        return None if cell is None else self._check(cell)


_KINDS: dict[str, Any] = {kind._kind: kind for kind in (Float, Int, Choice)}


def parse_parameter(entry: Any) -> Parameter:
    """A parameter, a `(low, high)` tuple or a job file's table, as a parameter."""
    if isinstance(entry, Parameter):
        return entry
    if isinstance(entry, tuple) and len(entry) == 2:
        return Float(*entry)
    if isinstance(entry, Mapping):
        return _parse_table(entry)
    if isinstance(entry, Value):
        raise InputError(f"{entry!r} is a single value. To fix a parameter, give it one choice.")
    raise InputError(
        f"{entry!r} could be a range or choices. In Python, write (low, high), sasckt.Float, "
        "sasckt.Int or sasckt.Choice; in a job file, { low = …, high = … } or { choices = […] }."
    )


def as_numbers(values: Sequence[Any]) -> Array:
    """NaN stands for whatever is not a number."""
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        return np.array([np.nan] if len(values) == 1 else [as_numbers([v])[0] for v in values])


def _parse_table(table: Mapping[str, Any]) -> Parameter:
    kind = table.get("type", "choice" if "choices" in table else "float")
    if not isinstance(kind, str) or kind not in _KINDS:
        raise unknown("type", kind, _KINDS)
    needed, optional = _KINDS[kind]._keys
    allowed = (*needed, "type", *optional)
    for key in table:
        if key not in allowed and isinstance(table[key], Mapping):
            raise InputError(f"{key!r} is nested in it. Put a name that has a dot in quotes.")
        if key not in allowed:
            raise unknown(f"key of a {kind} parameter", key, allowed)
    for key in needed:
        if key not in table:
            raise InputError(
                f"{key!r} is missing. A {kind} parameter needs {' and '.join(needed)}."
            )
    parameter: Parameter = _KINDS[kind](**{k: v for k, v in table.items() if k != "type"})
    return parameter


def _as_typed(number: float) -> Decimal:
    return Decimal(repr(number))


def _plain(choice: Any) -> Value:
    plain = choice.item() if isinstance(choice, np.generic) else choice
    if not isinstance(plain, Value) or (is_number(plain) and not is_finite(plain)):
        raise InputError(
            f"the choice {plain!r} is not text, a finite number, a boolean or None. "
            "Give it a name, and look that up inside the objective."
        )
    return plain


def _condition(when: Any) -> Condition | None:
    if when is None or when == {}:
        return None
    if not isinstance(when, Mapping) or not all(isinstance(name, str) for name in when):
        raise InputError(
            f"when must map parameters to values, such as {{'kernel': ['rbf']}}, not {when!r}."
        )
    condition = {}
    for name, values in when.items():
        several = isinstance(values, Iterable) and not isinstance(values, str)
        condition[name] = tuple(map(_plain, values if several else [values]))
        if not condition[name]:
            raise InputError(f"when: {name!r} has no values, so this parameter would never apply.")
    return condition
