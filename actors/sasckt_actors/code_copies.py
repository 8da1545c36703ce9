"""A node's copy of the user's files, in a folder that no other user can have written."""

import io
import os
import shutil
import stat
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil


def unpacked(digest: str, archive: Callable[[], bytes]) -> Path:
    """The copy of a zip file. The workers of one node share it, and it lasts as long as the node.

    Its name starts with the ID of their parent, the node's raylet.
    """
    parent = _private_folder(Path(tempfile.gettempdir()))
    root = parent / f"{os.getppid()}-{digest}"
    if root.is_dir():
        return root
    for other in parent.iterdir():
        owner = other.name.partition("-")[0]
        if owner.isdecimal() and not psutil.pid_exists(int(owner)):
            shutil.rmtree(other, ignore_errors=True)
    draft = Path(tempfile.mkdtemp(prefix=f"{os.getpid()}-", dir=parent))
    with zipfile.ZipFile(io.BytesIO(archive())) as zipped:
        for member in zipped.infolist():
            Path(zipped.extract(member, draft)).chmod(member.external_attr >> 16 & 0o777)
    try:
        draft.rename(root)
    except OSError:  # Another worker was quicker.
        shutil.rmtree(draft)
    return root


def _private_folder(temporary: Path) -> Path:
    folder = temporary / f"sasckt-code-{os.getuid()}"
    with suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    status = folder.lstat()
    if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o77:
        return folder
    return _spare_folder(temporary)  # Someone else has taken the name.


@cache
def _spare_folder(temporary: Path) -> Path:
    return Path(tempfile.mkdtemp(prefix="sasckt-code-", dir=temporary))
