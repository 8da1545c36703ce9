"""The keys of a job file, and the kinds of their values. `docs/job-file.md` describes them.

A validation library would take a quarter as long to import as all the rest of `sasckt tell`.
"""

from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass, field, fields
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin

from sasckt.errors import InputError, unknown

COMMAND_KEYS = ("templates", "inputs", "pattern", "result", "keep", "env")
# A cluster may have a resource of such a name, and job files have always been free to ask for it.
_POSSIBLE_RESOURCES = ("noisy", "target", "patience", "max_time")
_KINDS = {
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    bool: "true or false",
    list: 'a list, such as ["a", "b"]',
    dict: "a table",
}


@dataclass(frozen=True)
class _Table:
    """Each further field is a key. `given` holds the keys that the file has."""

    given: dict[str, Any] = field(default_factory=dict)

    def as_written(self, without: Collection[str] = ()) -> dict[str, Any]:
        """A copy, as plain data that reads back to the same."""
        return {
            key: value.as_written() if isinstance(value, _Table) else deepcopy(value)
            for key, value in self.given.items()
            if key not in without
        }


@dataclass(frozen=True)
class ObjectiveTable(_Table):
    function: str | None = None
    command: Any = None  # `Command` checks this and its own keys.
    workload: str | None = None
    direction: str | None = None
    metric: str | None = None
    objectives: dict[str, Any] | None = None
    outcome_constraints: list[str] = field(default_factory=list)
    timeout: float | None = None
    options: dict[str, Any] = field(default_factory=dict)
    templates: Any = None
    inputs: Any = None
    pattern: Any = None
    result: Any = None
    keep: Any = None
    env: Any = None


@dataclass(frozen=True)
class TransferTable(_Table):
    method: str = "auto"
    interval: int | None = None
    similarity: str | None = None
    adapter: str | None = None
    online: bool | None = None
    surrogate: str | None = None


@dataclass(frozen=True)
class SubmitTable(_Table):
    pip: list[str] = field(default_factory=list)
    include: list[str] = field(default_factory=list)
    exclude: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class JobFile(_Table):
    budget: int = 100
    workers: int = 1
    seed: int = 0
    knowledge: str | None = None
    out: str | None = None
    remember: str | None = None
    backbone: str = "auto"
    transfer: TransferTable = field(default_factory=TransferTable)
    candidates: str | None = None
    align: str = "value"
    address: str | None = None
    sources_per_actor: int | None = None
    progress: bool = True
    noisy: bool | None = None
    target: float | None = None
    patience: int | None = None
    max_time: Any = None  # Seconds, or text such as "8h".
    constraints: list[str] = field(default_factory=list)
    context: dict[str, Any] = field(default_factory=dict)
    objective: ObjectiveTable = field(default_factory=ObjectiveTable)
    space: dict[str, Any] | None = None
    resources: dict[str, Any] = field(default_factory=dict)
    submit: SubmitTable = field(default_factory=SubmitTable)


_T = TypeVar("_T", bound=_Table)
_TABLES: dict[str, type[_Table]] = {
    "": JobFile,
    "objective": ObjectiveTable,
    "transfer": TransferTable,
    "submit": SubmitTable,
}


def check_job_file(table: dict[str, Any]) -> JobFile:
    """The keys of a parsed file, or an error that names the first wrong one."""
    for name in ("space", "resources", "objective", "context"):
        _refuse_strays(name, table.get(name))
    table = dict(table)
    if isinstance(table.get("transfer"), str):
        table["transfer"] = {"method": table["transfer"]}
    if isinstance(table.get("objective"), dict):
        table["objective"] = _with_options_gathered(table["objective"])
    return _build(JobFile, "", table)


def _keys(kind: type[_Table]) -> dict[str, Any]:
    return {key.name: key.type for key in fields(kind) if key.name != "given"}


def _build(kind: type[_T], name: str, table: dict[str, Any]) -> _T:
    given, keys = {}, _keys(kind)
    for key, value in table.items():
        place = f"{name}.{key}" if name else key
        if key not in keys:
            raise _unknown_key(place, key, name)
        if place in _TABLES and isinstance(value, dict):
            given[key] = _build(_TABLES[place], place, value)
        else:
            given[key] = _checked(place, value, dict if place in _TABLES else keys[key])
    return kind(given, **given)


def _checked(place: str, value: Any, annotation: Any) -> Any:
    if isinstance(annotation, UnionType):  # TOML has no None.
        annotation = get_args(annotation)[0]
    kind = get_origin(annotation) or annotation
    if kind is not Any and type(value) is not kind and (kind, type(value)) != (float, int):
        wanted = "a name or a table" if place == "transfer" else _KINDS[kind]
        raise InputError(f"{place} must be {wanted}, not {value!r:.200}.")
    for index, entry in enumerate(value if kind is list else ()):
        _checked(f"{place}.{index}", entry, get_args(annotation)[0])
    return value


def _unknown_key(place: str, key: str, table: str) -> InputError:
    for name, kind in _TABLES.items():
        if key in _keys(kind):
            home = f"under [{name}]" if name else "to the top, above the first [table]"
            return InputError(f"{place}: move `{key}` {home}.")
    return unknown(f"key of [{table}]" if table else "key", key, _keys(_TABLES[table]))


def _with_options_gathered(table: dict[str, Any]) -> dict[str, Any]:
    """A workload's options may stand beside its name."""
    options = table.get("options", {})
    if "workload" not in table or not isinstance(options, dict):
        return table
    own = {k: v for k, v in table.items() if k in _keys(ObjectiveTable) and k not in COMMAND_KEYS}
    flat = {key: value for key, value in table.items() if key not in own}
    if twice := flat.keys() & options.keys():
        raise InputError(f"objective: {min(twice)!r} is also in [objective.options]. Remove one.")
    return own | {"options": flat | options}


def _refuse_strays(name: str, table: Any) -> None:
    """In TOML, a key that is added at the end of the file lands in the last table."""
    if not isinstance(table, dict) or "workload" in table:
        return
    for key, value in table.items():
        if isinstance(value, dict) or (name == "resources" and key in _POSSIBLE_RESOURCES):
            continue
        if key in _keys(JobFile) and (key == "constraints" or not isinstance(value, list)):
            raise InputError(f"{name}.{key}: move `{key}` to the top, above the first [table].")
        if key == "outcome_constraints" and name != "objective":
            raise InputError(f"{name}.{key}: move `{key}` under [objective].")
