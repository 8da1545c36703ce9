"""The JSON form of a ConfigSpace, in which SMAC describes its parameters."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import to_cell
from sasckt.problem.parameters import Parameter, parse_parameter
from sasckt.problem.space import Space


def read_config_space(stored: Mapping[str, Any]) -> dict[str, Parameter]:
    """Each parameter that has bounds or choices, with its condition if `when` can state that."""
    entries = {each["name"]: entry for each in stored["hyperparameters"] if (entry := _entry(each))}
    conditional = dict(entries)
    for condition in stored.get("conditions", []):
        when, child = _when(condition, entries), condition["child"]
        if when and child in entries:
            conditional[child] = entries[child] | {"when": when}
    with suppress(InputError):  # The run history leaves out what was inactive in any case.
        return dict(Space(conditional))
    return {name: parse_parameter(entry) for name, entry in entries.items()}


def _entry(described: Mapping[str, Any]) -> dict[str, Any]:
    """The parameter as a job file would state it."""
    for key in ("choices", "sequence", "value"):
        if key in described:
            values = [described[key]] if key == "value" else described[key]
            choices = [value if isinstance(value, str) else to_cell(value) for value in values]
            return {"choices": choices} | ({} if key == "value" else {"ordered": key == "sequence"})
    if described.get("lower") is None or described.get("upper") is None:
        return {}
    return {
        "type": "int" if described["type"].endswith("int") else "float",
        "low": described["lower"],
        "high": described["upper"],
        "log": bool(described.get("log")),
        "step": described.get("q"),
    }


def _when(condition: Mapping[str, Any], entries: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Empty unless it asks each of some choices to have one of some values."""
    kind = condition["type"]
    if kind in ("AND", "OR"):
        parts = [_when(part, entries) for part in condition["conditions"]]
        parents = [name for part in parts for name in part]
        if not all(parts) or len(set(parents)) != (len(parents) if kind == "AND" else 1):
            return {}
        return {name: [v for part in parts for v in part.get(name, [])] for name in parents}
    parent = condition["parent"]
    choices = entries.get(parent, {}).get("choices", [])
    named = condition.get("values", [condition.get("value")])
    values = [choice for choice in choices if (choice in named) != (kind == "NEQ")]
    return {parent: values} if values and kind in ("EQ", "NEQ", "IN") else {}
