"""One writer for each run folder."""

import sys
import uuid
import weakref
from pathlib import Path

from filelock import FileLock, Timeout

from sasckt.errors import StorageError
from sasckt.storage.files import Folder
from sasckt.storage.lease import FolderInUse, Lease, looks_held, wait_until_free

__all__ = ["FolderInUse", "WriterLock", "is_held"]

_LOCK = ".lock"
_OWNER = ".writer.json"
_GLANCE_SECONDS = 0.25  # `is_held` takes the lock for an instant, which must refuse no writer.


def is_held(folder: Folder, *, wait: bool = True) -> bool:
    """Whether a run has a live writer. The run is not changed.

    On an object store, telling a live writer from one that has just died takes up to 20 s.
    Without `wait`, such a dead one counts as live.
    """
    if folder.local is not None:
        return _is_locked(folder.local / _LOCK)
    if not wait:
        return looks_held(folder)
    try:
        wait_until_free(folder)
    except FolderInUse:
        return True
    return False


def _is_locked(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            if sys.platform == "win32":
                with FileLock(path, blocking=False):
                    return False
            import fcntl

            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError | Timeout)
    return False


class WriterLock:
    """Held from construction until `release`, or until the process dies."""

    def __init__(self, folder: Folder) -> None:
        self._held = _DiskLock(folder, folder.local) if folder.local else _StoreLock(folder)
        try:
            folder.clear_drafts(older_than=0)
        except BaseException:
            self.release()
            raise

    def ensure(self) -> None:
        """Call before each write. It takes a released lock again if nobody else wrote since."""
        self._held.ensure()

    def release(self) -> None:
        self._held.release()


class _DiskLock:
    """The system's file lock, which it frees at once if the process dies."""

    def __init__(self, folder: Folder, path: Path) -> None:
        self._folder = folder
        self._token = uuid.uuid4().hex
        self._lock = FileLock(path / _LOCK, thread_local=False)
        self._acquire()
        try:
            folder.write_json(_OWNER, {"token": self._token})
        except BaseException:
            self.release()
            raise

    def ensure(self) -> None:
        if self._lock.is_locked:
            return
        self._acquire()
        if self._folder.read_json(_OWNER).get("token") != self._token:
            self.release()
            raise StorageError(f"Another writer has opened {self._folder}. Open the run again.")

    def release(self) -> None:
        self._lock.release(force=True)

    def _acquire(self) -> None:
        try:
            self._lock.acquire(timeout=_GLANCE_SECONDS)
        except Timeout:
            raise FolderInUse.of(self._folder) from None
        except OSError as error:
            raise StorageError(f"Cannot lock {self._folder}: {error.strerror}") from None


class _StoreLock:
    """A lease, and a fence against a writer that wakes up after its lease has lapsed.

    A write is uploaded, checked against the lease, and then moved into place. A new writer takes
    the lease, and then removes all drafts. So a late write fails its check or has lost its draft.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._hold(Lease(folder))

    def ensure(self) -> None:
        if self._lease.released:
            self._hold(Lease(self._folder, after=self._lease))

    def release(self) -> None:
        self._lease.release()

    def _hold(self, lease: Lease) -> None:
        self._lease = lease
        self._folder.fence(lease.check)
        weakref.finalize(self, lease.release).atexit = False  # A dropped Study lets go too.
