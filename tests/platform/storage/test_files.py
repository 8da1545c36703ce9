import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from sasckt.errors import InputError, StorageError
from sasckt.storage.files import Folder, NameTaken, shown
from sasckt.storage.lock import FolderInUse, WriterLock, is_held

DRAFT = f".{'0a' * 16}.tmp"


@pytest.mark.parametrize("hard_links", [True, False])
def test_the_first_creator_wins(tmp_path, monkeypatch, hard_links):
    def no_link(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    def create(n):
        try:
            Folder(tmp_path).create("tasks/a", b"%d" % n)
        except NameTaken:
            return None
        return b"%d" % n

    if not hard_links:
        monkeypatch.setattr(os, "link", no_link)
    with ThreadPoolExecutor(8) as pool:
        winners = list(filter(None, pool.map(create, range(8))))
    assert winners == [(tmp_path / "tasks/a").read_bytes()]
    assert not list(tmp_path.rglob("*.tmp"))


def test_a_file_in_place_of_a_folder_is_not_a_taken_name(tmp_path):
    (tmp_path / "tasks").touch()
    with pytest.raises(StorageError, match="is a file, not a folder"):
        Folder(tmp_path).create("tasks/a", b"")


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems refuse such names")
def test_a_folder_may_be_named_in_a_legacy_encoding(tmp_path):
    folder = Folder(tmp_path / os.fsdecode(b"Fl\xfcgel"))
    assert not folder.exists() and folder.names() == []
    folder.write("a/b", b"1")
    assert (folder.names("a"), folder.tree(), folder.read("a/b")) == (["b"], ["a/b"], b"1")


def test_only_old_drafts_are_cleared(tmp_path):
    (tmp_path / "tasks").mkdir()
    old, fresh, users = tmp_path / "tasks" / DRAFT, tmp_path / DRAFT, tmp_path / ".notes.tmp"
    for path in (old, fresh, users):
        path.touch()
    for path in (old, users):
        os.utime(path, (0, 0))
    Folder(tmp_path).clear_drafts()
    assert [path.exists() for path in (old, fresh, users)] == [False, True, True]


def test_a_killed_writer_leaves_the_old_file_and_the_next_writer_tidies_up(tmp_path):
    Folder(tmp_path).write("trials/part", b"old")
    killed = (
        "import os, sys; from sasckt.storage.files import Folder\n"
        "from sasckt.storage.lock import *\n"
        "folder = Folder(sys.argv[1]); lock = WriterLock(folder)\n"
        "os.fsync = lambda _: os._exit(9); folder.write('trials/part', b'new')"
    )
    assert subprocess.run([sys.executable, "-c", killed, tmp_path]).returncode == 9
    assert list(tmp_path.rglob("*.tmp"))
    WriterLock(Folder(tmp_path)).release()
    assert [path.read_bytes() for path in (tmp_path / "trials").iterdir()] == [b"old"]


def test_a_file_uri_and_a_path_share_one_lock(tmp_path):
    out = tmp_path / "my rün"
    assert not is_held(Folder(out)) and not out.exists()
    lock = WriterLock(Folder(out))
    for uri in (out.as_uri(), f"file://{out}"):
        with pytest.raises(FolderInUse, match="in use by another writer"):
            WriterLock(Folder(uri))
    assert is_held(Folder(out))
    lock.release()
    assert not is_held(Folder(out))


@pytest.mark.parametrize(
    ("location", "expected"),
    [
        ("s3://key:se/cr@et@bucket/run?region=x", "s3://bucket/run"),
        ("abfs://box@account.example/run?sig=secret", "abfs://box@account.example/run"),
        ("hdfs://node:8020/run", "hdfs://node:8020/run"),
        ("runs/a:b@c?d", "runs/a:b@c?d"),
    ],
)
def test_shown_locations_have_no_credentials(location, expected):
    assert shown(location) == expected


@pytest.mark.parametrize("uri", ["s4://key:hunter2@bucket/run", "s4://bucket/run?sig=hunter2"])
def test_a_bad_uri_is_named_without_its_secret(uri):
    with pytest.raises(InputError, match="s4://bucket/run cannot be opened") as caught:
        Folder(uri)
    assert "hunter2" not in str(caught.value)
