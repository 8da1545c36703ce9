"""What every kind of parameter can do.

Members that start with an underscore are for the rest of the package, which never asks for a
parameter's class.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np

from sasckt.arrays import Array, Indices
from sasckt.checks import is_finite, is_number
from sasckt.errors import InputError

Value = float | int | str | bool | None
Condition = Mapping[str, Any]
StoredType = Literal["float", "int", "bool", "text"]

ROUNDING = 2**-23  # The relative precision of float32, in which some tables are kept.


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


def as_numbers(values: Sequence[Any]) -> Array:
    """NaN stands for whatever is not a number."""
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        return np.array([np.nan] if len(values) == 1 else [as_numbers([v])[0] for v in values])


def plain_value(choice: Any) -> Value:
    plain = choice.item() if isinstance(choice, np.generic) else choice
    if not isinstance(plain, Value) or (is_number(plain) and not is_finite(plain)):
        raise InputError(
            f"the choice {plain!r} is not text, a finite number, a boolean or None. "
            "Give it a name, and look that up inside the objective."
        )
    return plain


def check_condition(when: Any) -> Condition | None:
    if when is None or when == {}:
        return None
    if not isinstance(when, Mapping) or not all(isinstance(name, str) for name in when):
        raise InputError(
            f"when must map parameters to values, such as {{'kernel': ['rbf']}}, not {when!r}."
        )
    condition = {}
    for name, values in when.items():
        several = isinstance(values, Iterable) and not isinstance(values, str)
        condition[name] = tuple(map(plain_value, values if several else [values]))
        if not condition[name]:
            raise InputError(f"when: {name!r} has no values, so this parameter would never apply.")
    return condition
