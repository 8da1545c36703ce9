"""The right to write behind a URI, where no system frees the lock of a dead process.

Each writer creates the next numbered file in `.leases/` and keeps rewriting it. The highest
number holds the lease, so an old writer's late heartbeat cannot take it back.
"""

import atexit
import json
import logging
import socket
import threading
import time
from contextlib import suppress

from sasckt.errors import StorageError
from sasckt.storage.files import FORMAT_VERSION, Folder, NameTaken

_log = logging.getLogger("sasckt")

_LEASES = ".leases"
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
        """With `after`, a released lease, it is refused if anyone has held one since."""
        self._folder = Folder(folder.location)  # The lease's own writes pass no fence.
        if after is not None:
            after.check()
        self._number: int = 1 + (wait_until_free(self._folder) if after is None else after._number)
        self._released = threading.Event()
        try:
            self._folder.create(_name(self._number), _record(released=False))
        except NameTaken:
            raise FolderInUse.of(self._folder) from None
        self.check()
        self._heart = threading.Thread(target=self._beat, name="sasckt-lease", daemon=True)
        self._heart.start()
        atexit.register(self.release)

    @property
    def released(self) -> bool:
        return self._released.is_set()

    def check(self) -> None:
        if _latest(self._folder) != self._number:
            self._released.set()
            raise StorageError(f"Another writer has opened {self._folder}. Open the run again.")

    def release(self) -> None:
        atexit.unregister(self.release)
        self._released.set()
        if threading.current_thread() is not self._heart:
            self._heart.join()

    def _beat(self) -> None:
        # Errors are passed over: an unreachable store shows in the run's next write.
        with suppress(StorageError):
            for name in self._folder.names(_LEASES):
                if f"{_LEASES}/{name}" < _name(self._number):
                    self._folder.remove(f"{_LEASES}/{name}")
        released = False
        while not released:
            released = self._released.wait(_LAPSE_SECONDS / _BEATS_PER_LAPSE)
            with suppress(StorageError):
                self._folder.write(_name(self._number), _record(released))


def looks_held(folder: Folder) -> bool:
    """A quick answer that writes nothing, and so trusts this machine's clock."""
    holder = folder.read_json(_name(number)) if (number := _latest(folder)) else {"released": True}
    return not holder.get("released") and time.time() - holder.get("beat", 0) < _LAPSE_SECONDS


def wait_until_free(folder: Folder) -> int:
    """The last lease's number, once it is released or has lapsed. A heartbeat refuses us."""
    seen = None
    while number := _latest(folder):
        holder = folder.read_json(_name(number))
        if holder.get("released"):
            break
        if seen not in (None, holder):
            raise FolderInUse.of(folder, holder.get("host"))
        if (left := _LAPSE_SECONDS - folder.age(_name(number))) <= 0:
            break
        if seen is None:
            message = "%s has a writer on %s. Waiting up to %.0f s to see whether it is alive."
            _log.warning(message, folder, holder.get("host"), left)
        seen = holder
        time.sleep(_LAPSE_SECONDS / _BEATS_PER_LAPSE / 4)
    return number


def _latest(folder: Folder) -> int:
    stems = (name.removesuffix(".json") for name in folder.names(_LEASES))
    return max((int(stem) for stem in stems if stem.isdecimal()), default=0)


def _name(number: int) -> str:
    return f"{_LEASES}/{number:08d}.json"


def _record(released: bool) -> bytes:
    record = {"host": socket.gethostname(), "beat": time.time(), "released": released}
    return json.dumps({"format_version": FORMAT_VERSION, **record}).encode()
