"""A folder on a local disk or behind a URI, whose files are replaced whole or not at all."""

import json
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from sasckt.errors import AccessError, DamagedError, InputError, StorageError
from sasckt.storage.bucket import Bucket, open_uri
from sasckt.storage.disk import Disk

Location = str | os.PathLike[str]

FORMAT_VERSION = 2

# "user:secret@" after a scheme. Secrets hold slashes, and people paste them unescaped.
_LOGIN = re.compile(r"(?<=://)([^/:@]*):([^?]*)@")


class NameTaken(StorageError):
    """`Folder.create` found a file of that name."""


def is_uri(location: Location) -> bool:
    return isinstance(location, str) and "://" in location


def shown(location: Location) -> str:
    """A location for messages and stored files: a URI loses its login and its query."""
    text = os.fspath(location)
    return _LOGIN.sub("", text, count=1).partition("?")[0] if is_uri(location) else text


def check_format(stored: Mapping[str, Any], what: str) -> None:
    """Refuse data of a format that this release does not know."""
    version = stored.get("format_version")
    if not isinstance(version, int):
        raise DamagedError(f"{what} is damaged: it has no format_version.")
    if version > FORMAT_VERSION:
        raise StorageError(
            f"{what} has format {version}, and this sasckt reads up to {FORMAT_VERSION}. "
            "Upgrade sasckt."
        )


def _is_nameable(text: str) -> bool:
    return bool(text) and "\0" not in text


class Folder:
    """Files by relative name, with "/" between folders. Nothing is created before a write."""

    def __init__(self, location: Location) -> None:
        if not isinstance(location, str | os.PathLike) or not _is_nameable(os.fspath(location)):
            raise InputError(f"{location!r} is not a path or a URI.")
        # Opens the folder again. It may hold credentials, so messages show `str(folder)`.
        self.location = os.fspath(location)
        place = self._open() if is_uri(location) else Path(location).expanduser().absolute()
        self.local = place if isinstance(place, Path) else None
        self.location = str(self.local or location)
        self._store = Disk(place) if isinstance(place, Path) else place

    def __str__(self) -> str:
        return shown(self.location)

    def describe(self, name: str) -> str:
        """A file's full name, for messages."""
        return f"{str(self).rstrip('/')}/{name}"

    def exists(self, name: str = "") -> bool:
        with self._explained("read", name):
            return self._store.exists(name)

    def names(self, within: str = "") -> list[str]:
        """The sorted entries of a subfolder, without hidden ones; none if it is missing."""
        with self._explained("list", within):
            return sorted(name for name in self._store.names(within) if not name.startswith("."))

    def tree(self) -> list[str]:
        """Every visible file, at any depth, in reverse order of names."""
        with self._explained("list", ""):
            return sorted(
                (name for name in self._store.tree() if "/." not in f"/{name}"), reverse=True
            )

    def read(self, name: str) -> bytes:
        with self._explained("read", name):
            return self._store.read(name)

    def write(self, name: str, content: bytes) -> None:
        """Replace a file in one step. It is on disk when this returns."""
        with self._explained("write", name):
            self._store.replace(name, content)

    def create(self, name: str, content: bytes) -> None:
        """Like `write`, but of all who create one name, all but the first get `NameTaken`.

        An object store keeps this promise unless a creator stalls for 30 s in mid-call.
        """
        with self._explained("write", name):
            try:
                self._store.create(name, content)
            except FileExistsError:
                raise NameTaken(f"{self.describe(name)} already exists.") from None

    def clear_drafts(self, older_than: float = 3600.0) -> None:
        """Remove the drafts that killed writers left here and in the direct subfolders.

        A live writer whose draft is removed fails, so only a sole writer may pass 0 seconds.
        """
        with self._explained("tidy", ""):
            self._store.clear_drafts(older_than)

    def fence(self, check: Callable[[], None]) -> None:
        """Call `check` between writing each draft and its taking effect. It may raise."""
        self._store.fence = check

    def age(self, name: str) -> float:
        """The seconds since a file was written, by the clock of the storage itself."""
        with self._explained("read", name):
            return self._store.age(name)

    def remove(self, name: str) -> None:
        with self._explained("remove", name):
            self._store.remove(name)

    def read_json(self, name: str) -> dict[str, Any]:
        """A JSON object of a known format version."""
        try:
            stored = json.loads(self.read(name))
        except ValueError as error:
            raise DamagedError(f"{self.describe(name)} is damaged: {error}") from None
        check_format(stored if isinstance(stored, dict) else {}, self.describe(name))
        return dict(stored)

    def write_json(self, name: str, content: Mapping[str, Any]) -> None:
        text = json.dumps({"format_version": FORMAT_VERSION, **content}, indent=2)
        self.write(name, f"{text}\n".encode())

    def _open(self) -> Path | Bucket:
        try:
            filesystem, root = open_uri(self.location)
        except (OSError, pa.ArrowException) as error:
            raise InputError(
                f"The URI {self} cannot be opened: {self._without_secrets(error)}"
            ) from None
        return Path(root) if filesystem.type_name == "local" else Bucket(filesystem, root)

    @contextmanager
    def _explained(self, action: str, name: str) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            reason = self._without_secrets(getattr(error, "strerror", None) or error)
            message = f"Cannot {action} {self.describe(name)}: {reason}"
            if self.local:
                raise AccessError(message) from error
            raise AccessError(
                f"{message}\nCheck that the store is reachable, that the bucket exists, and that "
                "your credentials allow this."
            ) from None

    def _without_secrets(self, reason: object) -> str:
        text = re.sub(r"\w+://[^\s']+", lambda uri: shown(uri[0]), str(reason))
        if login := _LOGIN.search(self.location):
            for secret in filter(None, {*login.groups(), *map(unquote, login.groups())}):
                text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", text)
        return text
