"""Users hold files like those in `format_1/`. Never write them anew: a new format gets its own."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from sasckt import Choice, Float, Int, KnowledgeBase, SascktError, Study
from sasckt.cli import cli
from sasckt.storage.run_folder import read_run

SPACE = {
    "x": Float(1e-3, 1, log=True),
    "ribs": Int(2, 12),
    "alloy": Choice(["al", None, 2]),
    "cooled": Choice([True, False]),
}


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "copy"))


def test_the_knowledge_base_opens_whole():
    task = KnowledgeBase("kb")._get("wing/2025")
    assert (dict(task.space), task.objective, task.direction) == (SPACE, "lift", "maximize")
    assert task.params == {
        "x": [x for x in (0.001, 0.01, 0.1, 1.0) for _ in range(3)],
        "ribs": [2, 7, 12] * 4,
        "alloy": ["al", None, 2] * 4,
        "cooled": [True, False] * 6,
    }
    assert task.values.tolist() == [base - d for d in (4, 1, 0, 1) for base in (-1.5, 0, -2.5)]


def test_the_run_opens_whole_and_resumes():
    before = {table: pd.read_parquet(f"run/{table}") for table in ("trials", "competitions")}
    with Study(SPACE, 15, knowledge="kb", direction="maximize", out="run") as study:
        for table, stored in before.items():
            pd.testing.assert_frame_equal(getattr(study, table)[stored.columns], stored)
        assert study.best_value == -0.615459472809581
        assert (study.trials.error[1], study.trials.metrics_mass[0]) == ("The mesh broke.", 3.5)
        for number in (12, 13, 14):
            assert study.tell(study.ask(), -number).number == number
        assert study.done
    after = pd.read_parquet("run/trials")[before["trials"].columns]
    pd.testing.assert_frame_equal(after[:12], before["trials"][:12], check_dtype=False)


def test_both_serve_as_sources():
    assert KnowledgeBase("kb").add("run", "run").tasks == {"run": 11}
    study = Study(SPACE, 20, knowledge="kb", direction="maximize", transfer="ckt")
    assert study._engine.planner.sources.names == ["run", "wing/2025"]
    assert study._engine.settings.space.decode(study._engine.planner.sources.offers[1])["ribs"] == 7


def test_a_later_format_is_refused():
    Path("kb/knowledge.json").write_text(json.dumps({"format_version": 99}))
    for use in (len, lambda knowledge: knowledge.add("run", "run")):
        with pytest.raises(SascktError, match="Upgrade sasckt"):
            use(KnowledgeBase("kb"))


def test_reading_changes_no_file():
    def contents():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = contents()
    assert len(KnowledgeBase("kb").table("wing/2025")) == 12
    assert read_run("run").standing.best.value == -0.615459472809581
    assert CliRunner().invoke(cli, ["status", "run"]).exit_code == 0
    assert contents() == before
