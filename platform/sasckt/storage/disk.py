"""A folder on a local disk. In a write, a synced draft takes the file's name in one step."""

import errno
import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

# Parquet readers pass over names that start with a dot.
_DRAFT = ".{}.tmp"
_NO_HARD_LINKS = {errno.EPERM, errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL}


class Disk:
    def __init__(self, root: Path) -> None:
        self._root = root

    def exists(self, name: str) -> bool:
        return (self._root / name).exists()

    def names(self, within: str) -> list[str]:
        folder = self._root / within
        return [path.name for path in folder.iterdir()] if folder.exists() else []

    def tree(self) -> list[str]:
        files = filter(Path.is_file, self._root.rglob("*"))
        return [path.relative_to(self._root).as_posix() for path in files]

    def read(self, name: str) -> bytes:
        return (self._root / name).read_bytes()

    def remove(self, name: str) -> None:
        (self._root / name).unlink()

    def replace(self, name: str, content: bytes) -> None:
        with _draft(self._root / name, content) as draft:
            draft.replace(self._root / name)

    def create(self, name: str, content: bytes) -> None:
        path = self._root / name
        with _draft(path, content) as draft:
            try:
                os.link(draft, path)
            except OSError as error:
                if error.errno not in _NO_HARD_LINKS:
                    raise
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
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
