"""A job file's bytes as TOML, however an editor has saved them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from sasckt.errors import InputError

_LARGEST_FILE = 4 * 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it starts with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_toml(path: Path) -> dict[str, Any]:
    return _parse(_decode(_read(path)))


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
