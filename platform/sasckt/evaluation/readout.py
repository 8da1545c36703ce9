"""Finding a program's value in what it wrote."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sasckt.errors import InputError
from sasckt.evaluation.input_files import marked_encoding
from sasckt.evaluation.program import STDOUT

_MAX_BYTES = 16 * 2**20
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d+$)")  # As in 1.5D-03.
_REST_OF_NUMBER = re.compile(r"\.?\d|\.?[eEdD][+-]?\d")
_START_OF_NUMBER = re.compile(r"(\d\.?|\d\.?[eEdD][+-]?|(^|[\s=:(])[-−]?\.|(^|[\s=:(])[-−])$")


@dataclass(frozen=True)
class Readout:
    """Where the value is: in the file `result` or else stdout; by `pattern` or else at the end."""

    result: str | None = None
    pattern: re.Pattern[str] | None = None

    def read(self, folder: Path) -> Any:
        """A number or a dict of metrics. Raises `InputError` if there is neither."""
        where = self.result or "the output"
        text, whole = _read_text(folder / (self.result or STDOUT))
        if self.pattern is not None:
            return _search(self.pattern, text, where)
        if not text.strip():
            raise InputError(f"{self.result or 'The output'} is empty. End it with the value.")
        if self.result is not None and not whole:
            raise InputError(f"{where} is over {_MAX_BYTES >> 20} MiB. Write the value by itself.")
        if self.result is not None and text.lstrip().startswith(("{", "[")):
            return _from_json(text, where)
        line = text.strip().splitlines()[-1].strip()
        if line.startswith("{"):
            return _from_json(line, f"The last line of {where}")
        cure = "End with the value alone, or say where it is with the option `pattern`."
        return _number(line, f"The last line of {where}", cure)


def compile_pattern(pattern: str) -> re.Pattern[str]:
    try:
        compiled = re.compile(pattern, re.MULTILINE)
    except (re.error, TypeError) as error:
        raise InputError(f"pattern: {pattern!r} is not a regular expression: {error}.") from None
    if compiled.groups == 0:
        raise InputError(r"pattern: put brackets around the value, as in 'drag = (\S+)'.")
    return compiled


def _read_text(path: Path) -> tuple[str, bool]:
    """The end of a file, with plain line endings, and whether that is all of it."""
    try:
        with path.open("rb") as file:
            encoding = marked_encoding(file.read(4)) or "utf-8"
            start = max(0, path.stat().st_size - _MAX_BYTES) // 4 * 4
            file.seek(start)
            text = file.read().decode(encoding, "replace").removeprefix("\ufeff")
    except OSError as error:
        raise InputError(
            f"Cannot read {path.name}: {error.strerror}. "
            "The program must write it in the folder that it starts in."
        ) from None
    return _COLOUR.sub("", text).replace("\r\n", "\n").replace("\r", "\n"), start == 0


def _search(pattern: re.Pattern[str], text: str, where: str) -> float | dict[str, float]:
    """The last match of each named group, or else of the first group."""
    groups: list[str | int] = [*pattern.groupindex] or [1]
    last = {g: match for match in pattern.finditer(text) for g in groups if match[g] is not None}
    if not last:
        raise InputError(f"The pattern '{pattern.pattern}' matches nothing in {where}.")
    numbers = {str(group): _captured(match, group) for group, match in last.items()}
    return numbers if pattern.groupindex else numbers["1"]


def _captured(match: re.Match[str], group: str | int) -> float:
    r"""The group's number, unless it is part of a longer one, as `[\d.]+` is of -1.5e-3."""
    text, captured = match.string, match[group]
    start, end = match.span(group)
    before = text[max(0, start - 4) : start]
    if (captured == captured.rstrip() and _REST_OF_NUMBER.match(text, end)) or (
        re.match(r"[\d.]", captured) and _START_OF_NUMBER.search(before)
    ):
        raise InputError(
            f"The pattern takes {captured!r} out of a longer number, in "
            rf"{text[max(0, start - 20) : end + 20]!r}. Capture all of it, as with (\S+)."
        )
    return _number(captured.strip(), "What the pattern captured", "Capture the number alone.")


def _number(text: str, what: str, cure: str) -> float:
    try:
        return float(_FORTRAN_EXPONENT.sub("e", text.replace("−", "-")))
    except ValueError:
        if re.fullmatch(r"[+-]?[\d.]+,[\d.,]+([eE][+-]?\d+)?", text):
            cure = 'A comma is ambiguous. Print a decimal point, as with env = { LC_ALL = "C" }.'
        raise InputError(f"{what} is {text!r:.200}, not a number. {cure}") from None


def _from_json(text: str, what: str) -> dict[str, Any]:
    try:
        content = json.loads(text)
        if isinstance(content, dict):
            return dict(_flatten(content))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{what} is not valid JSON: {error}.") from None
    raise InputError(f'{what} is a list. Write a number, or an object such as {{"value": 1.5}}.')


def _flatten(content: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in content.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
            continue
        if isinstance(value, str):  # Shell scripts often put their numbers in quotes.
            with suppress(ValueError):
                value = float(value)
        yield f"{prefix}{key}", value
