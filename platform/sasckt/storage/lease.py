"""The right to write a folder, on storage where no system frees the lock of a dead process.

Each writer creates the next numbered file in `.leases/` and keeps rewriting it. The highest
number holds the lease, so an old writer's late heartbeat cannot take it back.
"""

import json
import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sasckt.errors import DamagedError, StorageError
from sasckt.storage.files import Folder, NameTaken

_log = logging.getLogger("sasckt")

_LEASES = ".leases"
_LEASE_FORMAT = 1
_LAPSE_SECONDS = 20.0
_BEATS_PER_LAPSE = 5


class FolderInUse(StorageError):
    """A run folder has a live writer."""

    @classmethod
    def of(cls, folder: Folder, host: str | None = None) -> "FolderInUse":
        return cls(
            f"{folder} is in use by another writer{f', on {host}' if host else ''}. "
            "Stop that run, close its Study, or choose another `out`."
        )


class Lease:
    """Held from construction until `release`, or until it lapses and another writer takes it."""

    def __init__(self, folder: Folder, after: "Lease | None" = None) -> None:
        """With `after`, a released lease, it is refused if anyone has written since."""
        self._folder = Folder(folder.location)  # The lease's own writes pass no fence.
        if after is None:
            number, previous = wait_until_free(self._folder)
        else:
            number, previous = _latest(self._folder)
            # By token, since a folder that was deleted and made again repeats the numbers.
            if previous.get("token") not in after._tokens:
                raise after._superseded()
        self._number = number + 1
        self._holder = {
            "token": uuid.uuid4().hex,
            "host": socket.gethostname(),
            "machine": _machine(),
            "pid": os.getpid(),
            "folder": _identity(self._folder),
        }
        # A predecessor whose lease has only lapsed may wake up, and must stay superseded.
        self._used = not _has_gone(previous, self._folder)
        self._previous_token = previous.get("token")
        self._released = threading.Event()
        try:
            self._folder.create(_name(self._number), self._record(released=False))
        except NameTaken:
            raise FolderInUse.of(self._folder) from None
        self._check()
        self._heart = threading.Thread(target=self._beat, name="sasckt-lease", daemon=True)
        self._heart.start()

    @property
    def released(self) -> bool:
        return self._released.is_set()

    def before_write(self) -> None:
        """Raises if another writer has taken over."""
        self._check()
        self._used = True

    def release(self) -> None:
        self._released.set()
        if threading.current_thread() is not self._heart:
            self._heart.join()

    @property
    def _tokens(self) -> set[object]:
        """Those that the latest record may have, if nobody has written since this lease."""
        return {self._holder["token"], *(() if self._used else [self._previous_token])}

    def _check(self) -> None:
        if max(_numbers(self._folder), default=0) > self._number:
            self._released.set()
            raise self._superseded()

    def _superseded(self) -> StorageError:
        return StorageError(f"Another writer has opened {self._folder}. Open the run again.")

    def _beat(self) -> None:
        released = False
        while not released:
            released = self._released.wait(_LAPSE_SECONDS / _BEATS_PER_LAPSE)
            with suppress(StorageError):  # An unreachable store shows in the run's next write.
                if _latest(self._folder)[1].get("token") == self._holder["token"]:
                    self._renew(released)

    def _renew(self, released: bool) -> None:
        if released and not self._used:  # The folder is left exactly as it was found.
            self._folder.remove(_name(self._number))
            return
        self._folder.write(_name(self._number), self._record(released))
        for number in _numbers(self._folder) if self._used else ():
            if number < self._number:
                self._folder.remove(_name(number))

    def _record(self, released: bool) -> bytes:
        record = {**self._holder, "beat": time.time(), "released": released}
        return json.dumps({"format_version": _LEASE_FORMAT, **record}).encode()


def looks_held(folder: Folder) -> bool:
    """A quick answer that writes nothing, and so trusts this machine's clock."""
    holder = _latest(folder)[1]
    return not _has_gone(holder, folder) and time.time() - holder.get("beat", 0) < _LAPSE_SECONDS


def wait_until_free(folder: Folder) -> tuple[int, dict[str, Any]]:
    """The last lease, once it is released or has lapsed. A heartbeat refuses us."""
    seen, deadline = None, 0.0
    while True:
        number, holder = _latest(folder)
        if _has_gone(holder, folder):
            return number, holder
        if seen not in (None, holder):
            raise FolderInUse.of(folder, holder.get("host"))
        if seen is None:
            left = _LAPSE_SECONDS - max(0.0, folder.age(_name(number)))
            seen, deadline = holder, time.monotonic() + left
            if left > 0:
                message = "%s has a writer on %s. Waiting up to %.0f s to see whether it is alive."
                _log.warning(message, folder, holder.get("host"), left)
        if time.monotonic() >= deadline:
            return number, holder
        time.sleep(_LAPSE_SECONDS / _BEATS_PER_LAPSE / 4)


def _has_gone(holder: Mapping[str, Any], folder: Folder) -> bool:
    """Whether it is certain, without waiting, that the holder will write here no more.

    On an object store, even a dead process may have a request still on its way.
    """
    if not holder or holder.get("released"):
        return True
    if folder.local is None or holder.get("machine") != _machine():
        return False
    if holder.get("folder") != _identity(folder):  # This is a copy of the folder that it writes.
        return True
    import psutil

    try:
        return psutil.Process(holder["pid"]).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _machine() -> str:
    """The same for two processes only if a process ID means the same to both."""
    parts = [socket.gethostname()]
    with suppress(OSError):  # On Linux, machines and containers may share a name.
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text("ascii").strip())
        parts.append(str(Path("/proc/self/ns/pid").stat().st_ino))
    return " ".join(parts)


def _identity(folder: Folder) -> int | None:
    with suppress(OSError):
        return folder.local.stat().st_ino if folder.local else None
    return None


def _latest(folder: Folder) -> tuple[int, dict[str, Any]]:
    """The highest number and its record, or 0 and nothing."""
    while number := max(_numbers(folder), default=0):
        try:
            return number, folder.read_json(_name(number))
        except DamagedError:  # Records are written whole, so no live writer left it like this.
            return number, {}
        except StorageError:
            if number in _numbers(folder):  # Else a newer holder has just removed it.
                raise
    return 0, {}


def _numbers(folder: Folder) -> list[int]:
    stems = (name.removesuffix(".json") for name in folder.names(_LEASES))
    return [int(stem) for stem in stems if stem.isdecimal()]


def _name(number: int) -> str:
    return f"{_LEASES}/{number:08d}.json"
