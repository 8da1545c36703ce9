"""Checks of plain options, which several layers share."""

import math
import re
from collections.abc import Mapping
from datetime import timedelta
from numbers import Integral, Real
from typing import Any

from sasckt.errors import InputError

Context = Mapping[str, float | int | str | bool]

_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_DURATION = re.compile(r"(\d+(?:\.\d*)?) *(sec|min|[smhd]) *")


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def is_finite(value: Any) -> bool:
    """Whether it is a number, and one that a float can hold."""
    try:
        return is_number(value) and math.isfinite(value)
    except OverflowError:
        return False


def whole_number(option: str, value: Any, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(
            f"{option} must be a whole number from {least} to {most:,}, not {value!r}."
        )
    return int(value)


def seconds(option: str, value: Any) -> float:
    """A number of seconds, a `timedelta`, or text such as "8h" and "1h 30min"."""
    amount = value.total_seconds() if isinstance(value, timedelta) else value
    if isinstance(value, str) and len(text := value.strip().lower()) < 100:
        if re.fullmatch(r"\d+(\.\d*)?", text):
            amount = float(text)
        elif not _DURATION.sub("", text):
            amount = sum(float(n) * _SECONDS[unit] for n, unit in _DURATION.findall(text))
    if not is_finite(amount) or amount <= 0:
        raise InputError(
            f'{option} must be a number of seconds above 0, or text such as "8h", not {value!r}.'
        )
    return float(amount)


def by_name(given: Any) -> Any:
    """A pandas row or a named tuple as a dict. Anything else is returned as it is."""
    if isinstance(given, tuple) and hasattr(given, "_asdict"):
        return given._asdict()
    is_row = hasattr(given, "to_dict") and getattr(given, "ndim", None) == 1
    return given.to_dict() if is_row and all(isinstance(n, str) for n in given.index) else given


def check_context(context: Any) -> Context:
    """A task's descriptors, as plain values."""
    if not isinstance(context := by_name(context), Mapping | None):
        raise InputError(
            f"context must map names to values, such as {{'scale': 5}}, not {context!r:.200}."
        )
    checked = {}
    for name, given in (context or {}).items():
        value = given.item() if getattr(given, "shape", None) == () else given
        if not isinstance(name, str) or not (is_finite(value) or isinstance(value, str | bool)):
            raise InputError(
                f"context: {name!r} is {given!r:.200}. Each name needs a finite number, a text or "
                "a boolean. Leave out what is not known."
            )
        checked[name] = value
    return checked
