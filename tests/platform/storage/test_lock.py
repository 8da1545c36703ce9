"""One writer, on disks whose locks are missing or reach only their own node."""

import errno
import fcntl
import os
import shutil
import subprocess
import sys

import pytest

from sasckt.errors import StorageError
from sasckt.storage import lease
from sasckt.storage.files import Folder
from sasckt.storage.lock import FolderInUse, WriterLock, is_held


def no_locks(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")


@pytest.fixture(params=[no_locks, lambda *_: None], ids=["no locks", "node-local locks"])
def shared_disk(request, tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", request.param)
    monkeypatch.setattr(lease, "_LAPSE_SECONDS", 600)
    monkeypatch.setattr(lease, "_BEATS_PER_LAPSE", 20_000)
    return tmp_path


def move_to_another_node(monkeypatch):
    monkeypatch.setattr(lease, "_machine", lambda: "another node")


def test_a_live_writer_is_seen_from_another_node(shared_disk, monkeypatch):
    first = WriterLock(Folder(shared_disk))
    move_to_another_node(monkeypatch)
    assert is_held(Folder(shared_disk), wait=False)
    with pytest.raises(FolderInUse, match="in use by another writer, on"):
        WriterLock(Folder(shared_disk))
    first.release()
    assert not is_held(Folder(shared_disk), wait=False)
    WriterLock(Folder(shared_disk)).release()


@pytest.mark.parametrize("node", ["same", "another"])
def test_a_killed_writer_needs_no_tidying_up(shared_disk, monkeypatch, caplog, node):
    killed = (
        "import os, sys; from sasckt.storage.lock import *\n"
        "from sasckt.storage.files import Folder\n"
        "lock = WriterLock(Folder(sys.argv[1])); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", killed, shared_disk]).returncode == 9
    if node == "another":  # There only its silence shows that it is dead.
        move_to_another_node(monkeypatch)
        os.utime(shared_disk / ".leases/00000001.json", (0, 0))
    WriterLock(Folder(shared_disk)).release()
    assert "Waiting" not in caplog.text


def test_a_writer_that_was_taken_for_dead_cannot_write(shared_disk, monkeypatch):
    monkeypatch.setattr(lease, "_BEATS_PER_LAPSE", 1)  # As if it were suspended.
    old, new = Folder(shared_disk), Folder(shared_disk)
    suspended = WriterLock(old)
    os.utime(shared_disk / ".leases/00000001.json", (0, 0))
    successor = WriterLock(new)
    new.write("part", b"new")
    with pytest.raises(StorageError, match="Another writer has opened"):
        old.write("part", b"stale")
    suspended.release()
    assert is_held(new, wait=False) and new.read("part") == b"new"
    successor.release()


def test_a_copy_of_a_live_run_is_free(tmp_path):
    lock = WriterLock(Folder(tmp_path / "run"))
    shutil.copytree(tmp_path / "run", tmp_path / "copy")
    assert not is_held(Folder(tmp_path / "copy"), wait=False)
    lock.release()


def test_a_writer_that_writes_nothing_changes_no_file(tmp_path):
    first = WriterLock(folder := Folder(tmp_path))
    folder.write("part", b"1")
    first.release()

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = contents()
    WriterLock(Folder(tmp_path)).release()
    assert contents() == before
