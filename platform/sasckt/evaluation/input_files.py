"""The files that travel with a program, so that nodes need no shared disk."""

import codecs
import glob
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sasckt.errors import InputError
from sasckt.evaluation.placeholders import Filler

MAX_BYTES = 64 * 2**20
MAX_FILES = 10_000


@dataclass(frozen=True)
class File:
    """A file's content, or None for a folder. With an `encoding`, it is a template."""

    content: bytes | None
    executable: bool = False
    encoding: str | None = None

    @property
    def template(self) -> str | None:
        if self.content is None or self.encoding is None:
            return None
        return self.content.decode(self.encoding, "surrogateescape")

    def write(self, path: Path, filler: Filler) -> None:
        if self.content is None:
            path.mkdir(parents=True, exist_ok=True)
            return
        content, text = self.content, self.template
        if text is not None and self.encoding is not None:
            try:
                content = filler.template(text).encode(self.encoding, "surrogateescape")
            except UnicodeEncodeError as error:
                raise InputError(
                    f"The template {path.name} is not UTF-8, so it is unclear how to write "
                    f"{error.object[error.start]!r} in it. Save it as UTF-8."
                ) from None
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        if self.executable:
            path.chmod(0o755)


class InputFiles:
    """Files read from around `base`, by the name that each will have in a trial's folder."""

    def __init__(self, base: Path) -> None:
        self.base = base
        self.by_name: dict[str, File] = {}
        self._origins: dict[str, Path] = {}
        self._bytes_left = MAX_BYTES

    def pack(self, option: str, entry: str, *, template: bool = False) -> None:
        """Add a file, a whole folder, or all that a pattern with `*` matches."""
        path = self.locate(entry)
        matches = [path] if path.exists() else self._matches(entry)
        if not matches:
            raise InputError(
                f"{option}: {path} does not exist. A relative path starts at {self.base}."
            )
        try:
            for match in matches:
                for member in _walk(match):
                    name = Path(self.name(match), member.relative_to(match)).as_posix()
                    self._add(name, member, template=template)
        except OSError as error:
            raise InputError(f"{option}: cannot read {error.filename}: {error.strerror}.") from None
        except InputError as error:
            raise InputError(f"{option}: {error}") from None

    def locate(self, entry: str) -> Path:
        return Path(os.path.normpath(self.base / os.path.expanduser(entry)))  # noqa: PTH111

    def name(self, path: Path) -> str:
        """A file under `base` keeps its relative path. Any other keeps its last part."""
        inside = path.is_relative_to(self.base)
        return path.relative_to(self.base).as_posix() if inside else path.name

    def fits(self, path: Path) -> bool:
        return path.stat().st_size <= self._bytes_left

    def _matches(self, pattern: str) -> list[Path]:
        found = glob.glob(pattern, root_dir=self.base, recursive=True)  # noqa: PTH207
        return sorted(map(self.locate, found))

    def _add(self, name: str, path: Path, *, template: bool) -> None:
        if name in self.by_name:
            if self._origins[name] != path:
                raise InputError(f"{self._origins[name]} and {path} would both be {name}.")
            return
        if not path.is_dir() and not path.is_file():
            raise InputError(f"{path} is a broken link, or not an ordinary file. Leave it out.")
        if len(self.by_name) >= MAX_FILES or not self.fits(path):
            raise InputError(
                f"with {path}, the files pass the limit of {MAX_BYTES >> 20} MiB or "
                f"{MAX_FILES:,} files. Put large ones on every node, and give the program "
                "their absolute path."
            )
        self._origins[name] = path
        if path.is_dir():
            self.by_name[name] = File(None)
            return
        content = path.read_bytes()
        self._bytes_left -= len(content)
        encoding = _encoding(content, path) if template else None
        self.by_name[name] = File(content, os.access(path, os.X_OK), encoding)


def _walk(path: Path) -> Iterator[Path]:
    yield path
    if path.is_dir():
        for child in sorted(path.iterdir()):
            yield from _walk(child)


def marked_encoding(content: bytes) -> str | None:
    """The wide encoding that a byte-order mark declares. Decoding with it keeps the mark."""
    marks = {
        codecs.BOM_UTF32_LE: "utf-32-le",
        codecs.BOM_UTF32_BE: "utf-32-be",
        codecs.BOM_UTF16_LE: "utf-16-le",
        codecs.BOM_UTF16_BE: "utf-16-be",
    }
    return next((name for mark, name in marks.items() if content.startswith(mark)), None)


def _encoding(content: bytes, path: Path) -> str:
    """An encoding under which every byte outside the placeholders comes back unchanged."""
    wide = marked_encoding(content)
    try:
        if "\0" not in content.decode(wide or "utf-8"):
            return wide or "utf-8"
    except UnicodeDecodeError:
        if wide is None and b"\0" not in content:
            return "ascii"  # Some code page: its other bytes pass through as escapes.
    raise InputError(
        f"{path} is binary, or UTF-16 without a byte-order mark. "
        "Save it as UTF-8, or list it under inputs to have it copied as it is."
    )
