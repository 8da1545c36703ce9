"""The kinds of parameter. Each alone knows how it encodes, snaps, matches, prints and is stored.

A new kind is one more subclass of `Parameter`, and an entry in `_KINDS`.
"""

from collections.abc import Mapping
from typing import Any

from sasckt.errors import InputError, unknown
from sasckt.problem.parameters.choice import Choice
from sasckt.problem.parameters.parameter import Parameter, Value, as_numbers, label
from sasckt.problem.parameters.ranges import Float, Int

__all__ = ["Choice", "Float", "Int", "Parameter", "Value", "as_numbers", "label", "parse_parameter"]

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
