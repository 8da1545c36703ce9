"""One of several listed values, with or without an order."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sasckt.arrays import Array, Indices
from sasckt.checks import is_finite, is_number
from sasckt.errors import InputError
from sasckt.names import fold
from sasckt.problem.parameters.parameter import (
    ROUNDING,
    Condition,
    Parameter,
    StoredType,
    Value,
    as_numbers,
    check_condition,
    label,
    plain_value,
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
        plain = tuple(map(plain_value, choices))
        if not plain:
            raise InputError("choices is empty. Give at least one.")
        self._set(choices=plain, when=check_condition(when))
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
            and math.isclose(value, choice, rel_tol=ROUNDING, abs_tol=self._least_gap)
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
