"""One writer for each run folder.

Every writer holds a lease, which works on any storage. On a disk it also takes the system's file
lock, where there is one: that refuses a second writer at once, even while the first is suspended.
The lock alone would not do, since shared disks may have none, or one that only its own node sees.
"""

import os
import time
import weakref
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from sasckt.errors import AccessError
from sasckt.storage.files import Folder
from sasckt.storage.lease import FolderInUse, Lease, looks_held, wait_until_free

__all__ = ["FolderInUse", "WriterLock", "is_held"]

_LOCK = ".lock"
_GLANCE_SECONDS = 0.25  # `is_held` takes the lock for an instant, which must refuse no writer.


def is_held(folder: Folder, *, wait: bool = True) -> bool:
    """Whether a run has a live writer. The run is not changed.

    Telling a live writer on another machine from one that has just died takes up to 20 s.
    Without `wait`, such a dead one counts as live.
    """
    if folder.local is not None:
        with suppress(OSError), (folder.local / _LOCK).open("rb") as file:
            if not _try_lock(file, shared=True):
                return True
    if not wait:
        return looks_held(folder)
    try:
        wait_until_free(folder)
    except FolderInUse:
        return True
    return False


class WriterLock:
    """Held from construction until `release`, or until the process dies.

    It also fences out a writer that wakes up after its lease has lapsed. A write is made as a
    draft, checked against the lease, and then moved into place. A new writer takes the lease, and
    then removes all drafts. So a late write fails its check or has lost its draft.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._acquire(after=None)
        try:
            folder.clear_drafts(older_than=0)
        except BaseException:
            self.release()
            raise

    def ensure(self) -> None:
        """Call before each write. It takes a released lock again if nobody else wrote since."""
        if self._lease.released:
            self.release()
            self._acquire(after=self._lease)

    def release(self) -> None:
        self._let_go()

    def _acquire(self, after: Lease | None) -> None:
        folder = self._folder
        file = None if folder.local is None else _locked_file(folder, folder.local / _LOCK)
        try:
            self._lease = Lease(folder, after)
        except BaseException:
            _unlock(file)
            raise
        folder.fence(self._lease.before_write)
        # A dropped Study lets go too.
        self._let_go = weakref.finalize(self, _release, self._lease, file, os.getpid())


def _release(lease: Lease, file: BinaryIO | None, owner: int) -> None:
    if os.getpid() == owner:  # A forked child shares the lock, and must leave it alone.
        lease.release()
        _unlock(file)


def _locked_file(folder: Folder, path: Path) -> BinaryIO:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("ab")
    except OSError as error:
        raise AccessError(f"Cannot lock {folder}: {error.strerror}") from None
    deadline = time.monotonic() + _GLANCE_SECONDS
    while not _try_lock(file, shared=False):
        if time.monotonic() > deadline:
            file.close()
            raise FolderInUse.of(folder)
        time.sleep(0.02)
    return file


def _try_lock(file: BinaryIO, *, shared: bool) -> bool:
    """False only if another holds the lock. Without locks, as on Windows, the lease decides."""
    try:
        import fcntl

        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        return not isinstance(error, BlockingIOError)
    return True


def _unlock(file: BinaryIO | None) -> None:
    if file is not None:
        with file, suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(file, fcntl.LOCK_UN)  # Closing is not enough if a child has inherited it.
