"""Users hold files like those in `format_2/`. Never write them anew: a new format gets its own."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sasckt import Choice, Float, KnowledgeBase, Study
from sasckt.storage.run_folder import read_run

SPACE = {
    "wall": Float(0.5, 6.0, step=0.5),
    "mesh": Choice(["coarse", "fine"], ordered=True),
    "coat": Choice(["zinc", None], when={"mesh": "fine"}),
    "load": (40.0, 40.0),
}
PROBLEM = {
    "constraints": ["wall <= 5"],
    "objectives": {"mass": "minimize", "life": "maximize"},
    "outcome_constraints": ["stress <= 250"],
    "context": {"scale": 8},
}


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("format_2"), tmp_path / "copy"))


def test_the_knowledge_base_opens_whole():
    task = KnowledgeBase("kb")._get("plate")
    assert (dict(task.space), task.context) == (dict(read_run("run").space), {"scale": 8})
    assert task.goal == read_run("run").goal
    assert task.params["wall"] == [1.0, 2.0, 3.0, 4.0] and task.failed["wall"] == [0.5]
    assert task.outcomes(["mass", "life", "stress"])[:, 2].tolist() == [300, 240, 200, 100]
    assert np.array_equal(task.standard_errors["life"], [np.nan, 5, 5, np.nan], equal_nan=True)


def test_the_run_opens_whole_and_resumes():
    run = read_run("run")
    assert [t.state for t in run.trials] == [*["complete"] * 4, "failed", "withdrawn", "running"]
    assert [t.params.get("coat", "absent") for t in run.trials[:3]] == ["absent", None, "zinc"]
    assert run.trials[3].amendments[0]["value"] == 40 and run.trials[5].amendments[0]["value"] == 1
    assert run.starts[0]["backbone"] == "auto"
    before = pd.read_parquet("run/trials")
    with Study(SPACE, 7, knowledge="kb", out="run", **PROBLEM) as study:
        assert list(study.front["number"]) == [1, 2, 3]
        for number in (6, 7):
            assert study.tell(study.ask(), {"mass": 9, "life": 1, "stress": 1}).number == number
        assert study.done
    pd.testing.assert_frame_equal(pd.read_parquet("run/trials")[:6], before[:6], check_dtype=False)
