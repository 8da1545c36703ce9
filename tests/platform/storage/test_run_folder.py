import json
import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

from sasckt.errors import InputError, StorageError
from sasckt.problem.trial import Trial
from sasckt.storage.files import Folder
from sasckt.storage.run_folder import read_run
from sasckt.storage.run_writer import RunWriter
from sasckt.study.settings import check_settings
from sasckt.transfer.competition import Competition, Entry

SPACE = {"x": (0.0, 1.0)}


def writer(out):
    settings = check_settings(SPACE, 200, out=out)
    return RunWriter(out, settings.space, settings.goal, settings.to_json())


def trial(number, **fields):
    return Trial(number, {"x": number / 200}, "user", state="complete", value=1.0, **fields)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


@pytest.fixture(scope="module")
def two_parts(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    run = writer(out)
    for number in range(102):
        run.write(trial(number, metrics={"late \udcff": 2.0} if number == 101 else {}))
    run.release()
    return out


def test_a_late_metric_is_a_column_of_the_whole_table(two_parts):
    table = pd.read_parquet(two_parts / "trials")
    assert list(table.number) == list(range(102))
    assert table["metrics_late \\udcff"].dropna().to_dict() == {101: 2.0}


def test_every_part_of_a_long_run_of_format_1_gets_the_new_columns(two_parts, tmp_path):
    out = shutil.copytree(two_parts, tmp_path / "run")
    for part in (out / "trials").glob("*.parquet"):
        rewrite(lambda table: table.drop(["feasible", "standard_error", "amendments"]))(part)
    manifest = json.loads((out / "run.json").read_text())
    (out / "run.json").write_text(json.dumps(manifest | {"format_version": 1}))
    run = writer(out)
    run.write(trial(102, feasible=False))
    run.release()
    assert list(pd.read_parquet(out / "trials")["feasible"]) == [True] * 102 + [False]


def rewrite(change):
    return lambda path: pq.write_table(change(pq.read_table(path)), path)


def replace(old, new):
    return lambda path: path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("trials/part-00000.parquet", lambda path: path.write_bytes(path.read_bytes()[:-9])),
        ("trials/part-00000.parquet", lambda path: path.unlink()),
        ("trials/part-00000.parquet", rewrite(lambda table: table[:50])),
        ("trials/part-00001.parquet", rewrite(lambda table: table.take([0, 0]))),
        ("trials/part-00001.parquet", rewrite(lambda table: table.drop_columns("params_x"))),
        ("trials/part-00001.parquet", rewrite(lambda t: t.set_column(2, "value", [[1.0, None]]))),
        ("competitions/part-00000.parquet", lambda path: path.write_bytes(b"")),
        ("run.json", replace(b"{", b"[")),
        ("run.json", replace(b"budget", b"budgie")),
    ],
)
def test_a_damaged_file_is_named_and_left_untouched(two_parts, tmp_path, name, damage):
    out = shutil.copytree(two_parts, tmp_path / "run")
    damage(out / name)
    before = contents(out)
    with pytest.raises(StorageError, match=name):
        writer(out)
    assert contents(out) == before


@pytest.mark.parametrize("name", ["trials", "work"])
def test_a_folder_of_other_things_is_not_taken_over(tmp_path, name):
    (tmp_path / name / "0").mkdir(parents=True)
    with pytest.raises(InputError, match="will not be overwritten"):
        writer(tmp_path)


@pytest.mark.parametrize("reopen", [False, True])
def test_a_competition_whose_trial_was_not_stored_is_dropped(tmp_path, monkeypatch, reopen):
    run, write = writer(tmp_path), Folder.write
    run.note()  # The empty tables, so that it is the trial's own write that fails.

    def failing(folder, name, content):
        if name.startswith("trials"):
            raise StorageError("Cannot write")
        write(folder, name, content)

    with monkeypatch.context() as patch, pytest.raises(StorageError):
        patch.setattr(Folder, "write", failing)
        run.write(trial(0), Competition(1.0, (Entry("past", 0.5, 0.1),), "why").rows(0, 0))
    assert len(pd.read_parquet(tmp_path / "competitions")) == 1
    assert read_run(tmp_path).competitions == []
    if reopen:
        run.release()
        run = writer(tmp_path)
    run.write(trial(0))
    run.release()
    assert (read_run(tmp_path).trials, read_run(tmp_path).competitions) == ([trial(0)], [])
