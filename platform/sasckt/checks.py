"""Checks of plain options, which several layers share."""

from numbers import Integral
from typing import Any

from sasckt.errors import InputError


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
