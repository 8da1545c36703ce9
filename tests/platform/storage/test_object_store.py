"""Runs and knowledge bases on S3, against moto's server on loopback."""

import itertools
import logging
import os
import random
import signal
import socket
import subprocess
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pandas as pd
import pyarrow as pa
import pytest
from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends
from moto.server import create_backend_app
from pyarrow import fs
from werkzeug.serving import make_server

import sasckt
from sasckt.errors import SascktError, StorageError
from sasckt.storage import bucket, lease
from sasckt.storage.files import Folder, NameTaken
from sasckt.storage.lock import FolderInUse, WriterLock, is_held
from sasckt.storage.run_folder import read_run

SECRET = "dummy-secret"
SPACE = {"x": (0.0, 1.0)}


def uri(port, path):
    options = f"endpoint_override=127.0.0.1:{port}&scheme=http&region=us-east-1"
    return f"s3://dummy-key:{SECRET}@{path}?{options}"


class Store:
    """moto's S3, which refuses the requests that `refuse` picks."""

    def __init__(self):
        self.app, self.refuse = create_backend_app("s3"), None
        self.server = make_server("127.0.0.1", 0, self)  # One request at a time: moto has races.

    def __call__(self, request, respond):
        if self.refuse and self.refuse(request):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond("403 Forbidden", [("Content-Length", "0")])
            return [b""]
        return self.app(request, respond)


@pytest.fixture(scope="module")
def store():
    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(1) as pool:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_ACCESS_KEY_ID", "dummy-key")
        patch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        store = Store()
        pool.submit(store.server.serve_forever)
        try:
            s3, root = fs.FileSystem.from_uri(
                uri(store.server.port, "team") + "&allow_bucket_creation=true"
            )
            s3.create_dir(root)
            yield store
        finally:
            store.server.shutdown()


@pytest.fixture
def out(store, tmp_path):
    store.refuse = None
    return uri(store.server.port, f"team/{tmp_path.name}")


def contents(location):
    s3, root = fs.FileSystem.from_uri(location)
    found = s3.get_file_info(fs.FileSelector(root, recursive=True))
    return {
        info.path.removeprefix(f"{root}/"): s3.open_input_file(info.path).read()
        for info in found
        if info.is_file
    }


def advance(study, steps):
    for _ in range(steps):
        trial = study.ask()
        study.tell(trial, trial.params["x"])


def test_a_run_and_its_knowledge_live_on_s3(out):
    kb = sasckt.KnowledgeBase(out.replace("?", "-kb?"))
    past = pd.DataFrame({"x": [0.1, 0.4, 0.6, 0.9], "y": [1.0, 2.0, 3.0, 4.0]})
    kb.add("past", past, objective="y", direction="minimize", space=SPACE)
    for budget in (2, 3):
        with sasckt.Study(SPACE, budget, knowledge=kb, out=out) as study:
            advance(study, budget - len(study.trials))
    kb.add("now", out)
    s3, root = fs.FileSystem.from_uri(out)
    stored = pd.read_parquet(f"{root}/trials", filesystem=s3)
    assert stored["value"].tolist() == study.trials["params_x"].tolist()
    assert (len(stored), len(kb)) == (3, 2)
    assert SECRET not in repr(kb)
    files = contents(out) | contents(out.replace("?", "-kb?"))
    assert not any(SECRET.encode() in content for content in files.values())
    with pytest.raises(SascktError, match="other settings") as caught:
        sasckt.Study(SPACE, direction="maximize", out=out)
    assert SECRET not in str(caught.value)


def test_the_first_creator_wins(out):
    def create(n):
        try:
            Folder(out).create("a", b"%d" % n)
        except NameTaken:
            return None
        return b"%d" % n

    with ThreadPoolExecutor(4) as pool:
        (winner,) = filter(None, pool.map(create, range(4)))
    assert contents(out) == {"a": winner}
    assert Folder(out).tree() == ["a"]


@pytest.mark.parametrize("pause", [0.1, 3.1], ids=["short pauses", "a pause past the deadline"])
def test_a_dead_creators_claim_lapses(out, store, monkeypatch, pause):
    monkeypatch.setattr(bucket, "_CLAIM_SECONDS", 1.5)
    monkeypatch.setattr(random.SystemRandom, "uniform", lambda *_: pause)
    store.refuse = lambda request: request["REQUEST_METHOD"] == "DELETE"
    with pytest.raises(StorageError):
        Folder(out).create("a", b"1")
    store.refuse = None
    assert any(name.startswith(".claims/") for name in contents(out))
    Folder(out).remove("a")
    Folder(out).create("a", b"2")
    assert Folder(out).read("a") == b"2"


def test_a_creator_gives_up_on_a_name_that_stays_claimed(out, store, monkeypatch):
    store.refuse = lambda request: request["REQUEST_METHOD"] == "DELETE"
    with pytest.raises(StorageError):
        Folder(out).create("a", b"1")
    store.refuse = None
    monkeypatch.setattr(bucket, "time", Mock(monotonic=itertools.count(step=25).__next__))
    with pytest.raises(StorageError, match="other writers keep claiming"):
        Folder(out).create("a", b"2")
    assert Folder(out).read("a") == b"1"


@pytest.mark.parametrize("failure", ["refused", "interrupted"])
def test_a_failed_upload_leaves_the_old_object(out, store, failure):
    folder = Folder(out)
    folder.write("part", b"old")
    if failure == "refused":
        store.refuse = lambda request: "partNumber=2" in request["QUERY_STRING"]
        with pytest.raises(StorageError, match="Cannot write s3://team/"):
            folder.write("part", bytes(11 << 20))
    else:
        with pytest.raises(TypeError):  # Raised between opening the stream and closing it.
            folder.write("part", None)
    assert contents(out) == {"part": b"old"}


def test_a_live_writer_keeps_others_out_until_it_lets_go(out, monkeypatch):
    monkeypatch.setattr(lease, "_LAPSE_SECONDS", 600)
    monkeypatch.setattr(lease, "_BEATS_PER_LAPSE", 2000)
    first = WriterLock(Folder(out))
    with pytest.raises(FolderInUse, match="in use by another writer, on"):
        WriterLock(Folder(out))
    assert is_held(Folder(out)) and is_held(Folder(out), wait=False)
    first.release()
    assert not is_held(Folder(out)) and not is_held(Folder(out), wait=False)
    first.ensure()  # Nobody came between, so it may go on.
    first.release()
    WriterLock(Folder(out))  # Dropped at once, which releases it. It wrote nothing.
    first.ensure()
    first.release()
    second = WriterLock(folder := Folder(out))
    folder.write("part", b"new")
    second.release()
    with pytest.raises(StorageError, match="Another writer has opened"):
        first.ensure()


def test_a_run_resumes_after_a_stall_and_the_old_writer_is_fenced(out, monkeypatch):
    stalls = (
        "import os, signal, sys, sasckt.storage.lease\n"
        "sasckt.storage.lease._LAPSE_SECONDS = 3600\n"  # So that it never stops in mid-request.
        "study = sasckt.Study({'x': (0.0, 1.0)}, 2, out=sys.argv[1])\n"
        "study.tell(study.ask(), 7.0); trial = study.ask()\n"
        "os.kill(os.getpid(), signal.SIGSTOP); study.tell(trial, -1.0)"
    )
    monkeypatch.setattr(lease, "_LAPSE_SECONDS", 2.0)
    with subprocess.Popen([sys.executable, "-c", stalls, out], stderr=subprocess.PIPE) as old:
        try:
            assert os.WIFSTOPPED(os.waitpid(old.pid, os.WUNTRACED)[1])
            with sasckt.Study(SPACE, 2, out=out) as study:
                study.tell(study.ask(), 8.0)
        finally:
            old.send_signal(signal.SIGCONT)
        assert b"Another writer has opened" in old.communicate(timeout=120)[1]
    assert [trial.value for trial in read_run(out).trials] == [7.0, 8.0]


def test_a_writer_that_stalls_just_after_its_check_is_fenced_too(out, monkeypatch):
    old = Folder(out)
    lock = WriterLock(old)

    def check_and_stall():
        lock._lease.before_write()
        monkeypatch.setattr(lease, "_LAPSE_SECONDS", -1.0)
        monkeypatch.setattr(lease, "_BEATS_PER_LAPSE", -0.01)
        new = Folder(out)
        taken = WriterLock(new)
        new.write("part", b"new")
        taken.release()

    old.fence(check_and_stall)
    with pytest.raises(StorageError, match="Cannot write"):
        old.write("part", b"stale")
    lock.release()
    assert old.read("part") == b"new"


def test_a_missing_bucket_and_an_unreachable_store_are_named(store):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for port in (store.server.port, closed.getsockname()[1]):
            location = uri(port, "nowhere/run")
            with pytest.raises(StorageError, match=r"(?s)s3://nowhere/run.*reachable") as caught:
                sasckt.Study(SPACE, out=location)
            assert SECRET not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("new", [b"short", b"a much longer version"])
def test_a_file_that_is_replaced_while_it_is_read_comes_whole(out, store, new):
    Folder(out).write("part", b"the old one")
    objects = s3_backends[DEFAULT_ACCOUNT_ID]["aws"]

    def replace_before_the_first_get(request):
        if request["REQUEST_METHOD"] == "GET":
            store.refuse = None
            objects.put_object("team", request["PATH_INFO"].removeprefix("/team/"), new)

    store.refuse = replace_before_the_first_get
    assert Folder(out).read("part") == new


def test_the_tls_options_of_a_uri_are_kept(store):
    with (
        make_server("127.0.0.1", 0, store, ssl_context="adhoc") as server,
        ThreadPoolExecutor(1) as pool,
    ):
        pool.submit(server.serve_forever, 0.01)
        try:
            location = uri(server.port, "team/tls").replace("scheme=http", "scheme=https")
            trusting = Folder(f"{location}&tls_verify_certificates=false")
            trusting.write("part", b"1")
            assert trusting.read("part") == b"1"
        finally:
            server.shutdown()


def test_a_store_that_cannot_move_copies_instead(tmp_path):
    class Flat(fs.SubTreeFileSystem):
        def move(self, source, target):
            raise pa.ArrowNotImplementedError("no hierarchical namespace")

    flat = bucket.Bucket(Flat(str(tmp_path), fs.LocalFileSystem()), "run")
    flat.create("trials/part", b"old")
    flat.replace("trials/part", b"new")
    assert (flat.tree(), flat.read("trials/part")) == (["trials/part"], b"new")
