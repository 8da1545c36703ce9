"""What `optimize` does without Ray: refuse bad input, and finish a finished run."""

import threading

import pandas as pd
import pytest
import ray

import sasckt
from sasckt.errors import InputError, StorageError
from sasckt.storage import run_writer
from sasckt.study.remember import Memory
from sasckt.study.settings import check_settings

SPACE = {"x": (0.0, 1.0)}


def objective(params):
    return params["x"]


def holding(lock):
    return lambda params: lock.locked()


@pytest.fixture(autouse=True)
def no_ray(monkeypatch):
    monkeypatch.setattr(ray, "init", lambda *_, **__: pytest.fail("Ray was started."))
    monkeypatch.setattr(ray, "is_initialized", lambda: False)


@pytest.fixture
def out(tmp_path):
    with sasckt.Study(SPACE, 4, out=tmp_path / "run") as study:
        for x in (0.8, 0.2, 0.4, 0.6):
            study.add({"x": x}, x)
    return tmp_path / "run"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "model.py:f"}, "objective must be a function"),
        ({"objective": lambda x, y: x}, "must take one argument, a dict"),
        ({"objective": holding(threading.Lock())}, "objective cannot be sent to a worker"),
        ({"objective": sasckt.Command(["echo", "{y}"])}, "y"),
        ({"objective": sasckt.Command(["no-such-solver", "{x}"])}, "no program 'no-such-solver'"),
        ({"objective": sasckt.Command(["echo 1", "{x}"])}, "separate entry"),
        ({"out": "same", "knowledge": "./same"}, "the same folder"),
        ({"out": "a\0b"}, "not a path"),
        ({"workers": 0}, "workers must be a whole number"),
        ({"timeout": float("nan")}, "timeout must be"),
        ({"sources_per_actor": 0}, "sources_per_actor must be"),
        ({"remember": "wing"}, "remember needs a knowledge base"),
        ({"resources": {"cpus": 10**6}}, "this machine has"),
        ({"resources": {"licence": 1}}, "resources.licence: this machine alone"),
        ({"resources": {"cpus": 1, "CPU": 1}}, "given twice"),
        ({"address": "http://127.0.0.1:8265"}, "sasckt submit"),
        ({"address": "head"}, "HOST:PORT"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        sasckt.optimize(**{"objective": objective, "space": SPACE, **options})


def test_a_second_writer_is_refused(out, monkeypatch):
    monkeypatch.setattr(run_writer, "_LOCK_SECONDS", 0)
    with sasckt.Study(SPACE, 9, out=out), pytest.raises(StorageError, match="in use"):
        sasckt.optimize(objective, SPACE, 9, out=out)


def test_a_run_is_not_taken_for_an_empty_knowledge_base(out):
    with pytest.raises(InputError, match="is a run, not a knowledge base"):
        sasckt.optimize(objective, SPACE, knowledge=out)


def test_a_finished_run_is_returned_as_it_is(out, caplog):
    manifest = (out / "run.json").read_text()
    assert sasckt.optimize(objective, SPACE, 2, out=out, seed=5).best_params == {"x": 0.2}
    assert "had seed 0" in caplog.text
    assert (out / "run.json").read_text() == manifest


def test_remembering_can_be_repeated_and_never_feeds_the_run_itself(out, tmp_path):
    kb = sasckt.KnowledgeBase(tmp_path / "kb")
    table = pd.DataFrame({"x": [0.1, 0.5, 0.9], "value": [3.0, 1.0, 2.0]})
    kb.add("other", table, objective="value", direction="minimize")
    with pytest.raises(InputError, match="already has a task 'other'"):
        sasckt.optimize(objective, SPACE, 9, out=out, knowledge=kb, remember="other")
    for _ in range(2):
        sasckt.optimize(objective, SPACE, 4, out=out, knowledge=kb, remember="mine")
    with sasckt.Study(SPACE, 5, out=out) as study:
        study.add({"x": 0.1}, 0.1)
    sasckt.optimize(objective, SPACE, 5, out=out, knowledge=kb, remember="mine")
    assert {name: len(kb.table(name)) for name in kb.names()} == {"mine": 5, "other": 3}
    sources = Memory(check_settings(SPACE, 9, knowledge=kb, out=out), None).knowledge
    assert (len(sources), [file.parse().name for file in sources._files()]) == (1, ["other"])
