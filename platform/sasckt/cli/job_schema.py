"""The keys of a job file, and how its text is read. `docs/job-file.md` describes them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from sasckt.errors import InputError, unknown

_LARGEST_FILE = 4 * 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_KINDS = {
    "int_type": "a whole number",
    "float_type": "a number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "list_type": 'a list, such as ["a", "b"]',
    "dict_type": "a table",
    "model_type": "a table",
}
COMMAND_KEYS = ("templates", "inputs", "pattern", "result", "keep", "env")
# A cluster may have a resource of such a name, and job files have always been free to ask for it.
_POSSIBLE_RESOURCES = ("noisy", "target", "patience", "max_time")


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class ObjectiveTable(_Table):
    function: str | None = None
    command: Any = None  # `Command` checks this and its own keys.
    workload: str | None = None
    direction: str | None = None
    metric: str | None = None
    objectives: dict[str, Any] | None = None
    outcome_constraints: list[str] = []
    timeout: float | None = None
    options: dict[str, Any] = {}
    templates: Any = None
    inputs: Any = None
    pattern: Any = None
    result: Any = None
    keep: Any = None
    env: Any = None

    @model_validator(mode="before")
    @classmethod
    def _gather_options(cls, table: Any) -> Any:
        """A workload's options may stand beside its name."""
        if not isinstance(table, dict) or "workload" not in table:
            return table
        options = table.get("options", {})
        if not isinstance(options, dict):
            return table
        own = {k: v for k, v in table.items() if k in cls.model_fields and k not in COMMAND_KEYS}
        flat = {key: value for key, value in table.items() if key not in own}
        if twice := flat.keys() & options.keys():
            raise InputError(f"{min(twice)!r} is also in [objective.options]. Remove one.")
        return own | {"options": flat | options}


class TransferTable(_Table):
    method: str = "auto"
    interval: int | None = None
    similarity: str | None = None
    adapter: str | None = None
    online: bool | None = None
    surrogate: str | None = None


class SubmitTable(_Table):
    pip: list[str] = []
    include: list[str] = []
    exclude: list[str] = []


class JobFile(_Table):
    budget: int = 100
    workers: int = 1
    seed: int = 0
    knowledge: str | None = None
    out: str | None = None
    remember: str | None = None
    backbone: str = "auto"
    transfer: TransferTable = TransferTable()
    candidates: str | None = None
    align: str = "value"
    address: str | None = None
    sources_per_actor: int | None = None
    progress: bool = True
    noisy: bool | None = None
    target: float | None = None
    patience: int | None = None
    max_time: Any = None  # Seconds, or text such as "8h".
    constraints: list[str] = []
    context: dict[str, Any] = {}
    objective: ObjectiveTable = ObjectiveTable()
    space: dict[str, Any] | None = None
    resources: dict[str, Any] = {}
    submit: SubmitTable = SubmitTable()

    @model_validator(mode="before")
    @classmethod
    def _name_as_table(cls, table: dict[str, Any]) -> dict[str, Any]:
        name = table.get("transfer")
        return table | {"transfer": {"method": name}} if isinstance(name, str) else table


_TABLES: dict[str, type[_Table]] = {
    "": JobFile,
    "objective": ObjectiveTable,
    "transfer": TransferTable,
    "submit": SubmitTable,
}


def read_job_file(path: Path, overrides: dict[str, Any]) -> JobFile:
    table = _parse(_decode(_read(path)))
    for name in ("space", "resources", "objective", "context"):
        _refuse_strays(name, table.get(name))
    try:
        return JobFile.model_validate(table | overrides)
    except ValidationError as error:
        raise _explained(error) from None


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{error.strerror}. Give a job file, such as job.toml.") from None
    if len(content) > _LARGEST_FILE:
        raise InputError("it is larger than 4 MiB, so it is not a job file.")
    return content


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and 0 in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeError:
        # A legacy code page cannot be told from a few letters. In a comment, it does not matter.
        text = content.decode("utf-8-sig", errors="replace")
        if misread := re.search("[^'\"]*\ufffd[^'\"]*", repr(_parse(_newlines(text)))):
            raise InputError(
                f"{misread[0]!r} has letters in an unknown encoding. Save the file as UTF-8."
            ) from None
    return _newlines(text)


def _newlines(text: str) -> str:
    return re.sub("\r\n?", "\n", text).rstrip("\x1a")


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its tables are nested too deeply.") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:200] if place else ""
        cure = "Text needs quotes, and true and false are in lower case."
        if re.search("[“”‘’\u00a0]", line):
            cure = "Replace its curly quotes and non-breaking spaces with plain ones."
        elif "\\" in line:
            cure = "Put text that has backslashes in 'single quotes'."
        elif "overwrite" in str(error) or "twice" in str(error):
            cure = "A key or table may appear only once."
        shown = f"\n  {line}" if line.isprintable() and line else ""
        raise InputError(f"it is not valid TOML: {error}.{shown}\n{cure}") from None


def _refuse_strays(name: str, table: Any) -> None:
    """In TOML, a key that is added at the end of the file lands in the last table."""
    if not isinstance(table, dict) or "workload" in table:
        return
    for key, value in table.items():
        if isinstance(value, dict) or (name == "resources" and key in _POSSIBLE_RESOURCES):
            continue
        if key in JobFile.model_fields and (key == "constraints" or not isinstance(value, list)):
            raise InputError(f"{name}.{key}: move `{key}` to the top, above the first [table].")
        if key == "outcome_constraints" and name != "objective":
            raise InputError(f"{name}.{key}: move `{key}` under [objective].")


def _explained(error: ValidationError) -> InputError:
    first = error.errors()[0]
    *tables, key = map(str, first["loc"])
    field = ".".join([*tables, key])
    if first["type"] == "extra_forbidden":
        for name, table in _TABLES.items():
            if key in table.model_fields:
                home = f"under [{name}]" if name else "to the top, above the first [table]"
                return InputError(f"{field}: move `{key}` {home}.")
        where = f"key of [{tables[0]}]" if tables else "key"
        return unknown(where, key, _TABLES[".".join(tables)].model_fields)
    if first["type"] in _KINDS:
        kind = "a name or a table" if field == "transfer" else _KINDS[first["type"]]
        return InputError(f"{field} must be {kind}, not {first['input']!r:.200}.")
    return InputError(f"{field}: {first['msg'].removeprefix('Value error, ')}")
