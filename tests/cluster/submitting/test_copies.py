import shutil
from pathlib import Path
from unittest.mock import Mock

import pytest

import sasckt
from sasckt.cli.job import load_job
from sasckt.errors import ClusterError, StorageError
from sasckt.storage.run_folder import read_run
from sasckt.study import stopping
from sasckt.study.remember import Memory
from sasckt.study.settings import check_settings
from sasckt_cluster import fetch, job_files, on_head
from sasckt_cluster.copies import _hand_over, copy_results
from sasckt_cluster.head_client import HeadClient

HEAD, HERE = Path("head"), Path("here")


def extend(out, *values):
    with sasckt.Study({"x": (0.0, 1.0)}, out=out) as study:
        for value in values:
            study.add({"x": value / 10}, value)


def values(out):
    return [trial.value for trial in read_run(out).trials]


def test_a_run_is_updated_but_never_replaced_by_another():
    extend(HEAD, 1)
    copy_results(HEAD, HERE)
    extend(HEAD, 2)
    assert [copy_results(HEAD, HERE), copy_results(HEAD, HERE)] == [2, 0]
    extend(HERE, 3)
    for more in ((), (4, 5)):
        extend(HEAD, *more)
        with pytest.raises(StorageError, match="a different run, or one that has gone further"):
            copy_results(HEAD, HERE)
    assert values(HERE) == [1, 2, 3]


@pytest.mark.parametrize(
    "correct",
    [
        lambda s: s.amend(0, 9.0),
        lambda s: s.amend(0, {"value": 1, "m": 5}),
        lambda s: s.withdraw(0),
    ],
)
def test_a_correction_travels_and_is_never_overwritten(correct):
    extend(HEAD, 1, 2)
    shutil.copytree(HEAD, HERE)
    with sasckt.Study({"x": (0.0, 1.0)}, out=HERE) as study:
        correct(study)
    with pytest.raises(StorageError, match="one that has gone further"):
        copy_results(HEAD, HERE)
    _hand_over(HERE, HEAD)
    assert read_run(HEAD).trials == read_run(HERE).trials
    assert read_run(HEAD).trials[0].amendments


@pytest.mark.parametrize("reached", [False, True])
def test_a_fetched_run_is_remembered_only_once_it_has_finished(write, monkeypatch, reached):
    write({"job.toml": 'knowledge = "kb"\nremember = "a"\nspace.x = { low = 0.0, high = 1.0 }'})
    with sasckt.Study({"x": (0.0, 1.0)}, 9, out=HERE, max_time="1h", target=0) as study:
        trial = study.ask()
        monkeypatch.setattr(stopping, "time", Mock(time=lambda: 1e12, monotonic=lambda: 1e12))
        study.tell(trial, -1 if reached else 1)
    job_files.remember(load_job("job.toml"), HERE, succeeded=True)
    assert ("a" in sasckt.KnowledgeBase("kb")) == reached


def test_a_run_that_is_open_here_is_left_alone():
    extend(HEAD, 1)
    with sasckt.Study({"x": (0.0, 1.0)}, out=HERE), pytest.raises(StorageError, match="in use"):
        copy_results(HEAD, HERE)


def test_the_head_takes_over_only_a_run_that_continues_its_own():
    extend(HEAD, 1)
    shutil.copytree(HEAD, HERE)
    extend(HERE, 2)
    _hand_over(HERE, HEAD)
    extend(HEAD, 3)
    _hand_over(HERE, HEAD)
    extend(HERE, 4)
    with pytest.raises(StorageError, match="Both were left as they are"):
        _hand_over(HERE, HEAD)
    assert values(HEAD) == [1, 2, 3]


def test_copies_keep_every_name_that_a_run_is_remembered_by():
    extend(HEAD, 1)
    shutil.copytree(HEAD, HERE)
    for out, name in ((HEAD, "a"), (HERE, "b")):
        settings = check_settings({"x": (0.0, 1.0)}, 1, knowledge="kb", out=out)
        Memory(settings, name).store()
    copy_results(HEAD, HERE)
    assert len(Memory(settings, None).knowledge) == 0


def test_other_results_replace_only_what_a_fetch_wrote(write):
    for text in ("1", "2"):
        write({"head/table.csv": text})
        copy_results(HEAD, HERE)
    assert (HERE / "table.csv").read_text() == "2"
    write({"here/table.csv": "mine", "head/new.csv": ""})
    with pytest.raises(StorageError, match="was not written by a fetch"):
        copy_results(HEAD, HERE)
    assert (HERE / "table.csv").read_text() == "mine" and not (HERE / "new.csv").exists()


def test_results_that_are_damaged_on_the_way_are_not_stored(monkeypatch):
    def flawed(_, action, **arguments):
        packed = on_head.pack(**arguments)
        return packed, bytes(packed["size"])

    extend(HEAD, 1)
    monkeypatch.setattr(HeadClient, "run", flawed)
    with pytest.raises(ClusterError, match="damaged on the way"):
        fetch.fetch(None, HEAD.absolute(), HERE)
    assert not HERE.exists()


def test_a_run_behind_a_uri_is_read_from_there():
    extend(HEAD, 1, 2)
    fetch.fetch(None, HEAD.absolute().as_uri(), HERE)
    assert values(HERE) == [1, 2]
