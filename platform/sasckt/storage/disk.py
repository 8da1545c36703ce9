"""A folder on a local disk. In a write, a synced draft takes the file's name in one step."""

import errno
import os
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

_T = TypeVar("_T")

# Parquet readers pass over names that start with a dot.
_DRAFT = ".{}.tmp"
_UNSUPPORTED = {errno.EPERM, errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL}
_SHARING_SECONDS = 5.0


class Disk:
    def __init__(self, root: Path) -> None:
        self._root = root
        # Called between writing a draft and its move. It raises to call the write off.
        self.fence: Callable[[], None] | None = None

    def exists(self, name: str) -> bool:
        return (self._root / name).exists()

    def names(self, within: str) -> list[str]:
        folder = self._root / within
        return [path.name for path in folder.iterdir()] if folder.exists() else []

    def tree(self) -> list[str]:
        files = filter(Path.is_file, self._root.rglob("*"))
        return [path.relative_to(self._root).as_posix() for path in files]

    def read(self, name: str) -> bytes:
        return _when_shared((self._root / name).read_bytes)

    def remove(self, name: str) -> None:
        (self._root / name).unlink()

    def replace(self, name: str, content: bytes) -> None:
        with _draft(self._root / name, content) as draft:
            if self.fence is not None:
                self.fence()
            _when_shared(lambda: draft.replace(self._root / name))

    def create(self, name: str, content: bytes) -> None:
        path = self._root / name
        with _draft(path, content) as draft:
            try:
                os.link(draft, path)
            except OSError as error:
                if error.errno not in _UNSUPPORTED:
                    raise
                from filelock import FileLock

                with FileLock(path.with_name(".create.lock"), timeout=60):  # FAT, some shares.
                    if path.exists():
                        raise FileExistsError(name) from None
                    draft.replace(path)

    def clear_drafts(self, older_than: float) -> None:
        pattern = _DRAFT.format("[0-9a-f]" * 32)
        for draft in [*self._root.glob(pattern), *self._root.glob(f"*/{pattern}")]:
            with suppress(FileNotFoundError):
                if not older_than or time.time() - draft.stat().st_mtime > older_than:
                    draft.unlink()

    def age(self, name: str) -> float:
        """Seconds since a file was written, by the file server's clock."""
        path = self._root / name
        with suppress(FileNotFoundError), _draft(path, b"") as probe:
            return probe.stat().st_mtime - path.stat().st_mtime
        return 0.0  # Another writer is at work, and has removed the one or the other.


def _when_shared(action: Callable[[], _T]) -> _T:
    """Windows refuses to replace a file that is being read, and the reverse. That soon passes."""
    deadline = time.monotonic() + _SHARING_SECONDS
    while sys.platform == "win32" and time.monotonic() < deadline:
        with suppress(PermissionError):
            return action()
        time.sleep(0.02)
    return action()


@contextmanager
def _draft(path: Path, content: bytes) -> Iterator[Path]:
    _make_folder(path.parent)
    draft = path.with_name(_DRAFT.format(uuid.uuid4().hex))
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        draft.unlink(missing_ok=True)
    _sync_folder(path.parent)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        try:
            folder.mkdir(exist_ok=True)
        except FileExistsError:
            raise NotADirectoryError(errno.ENOTDIR, f"{folder} is a file, not a folder") from None
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    """Make a new name last. Windows cannot open a folder, and some shares cannot sync one."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
    finally:
        os.close(descriptor)
