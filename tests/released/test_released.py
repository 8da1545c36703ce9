"""Programs, job files and command lines that were written for a release still work."""

import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest
import ray
from click.testing import CliRunner

from sasckt.cli import cli
from sasckt_cluster.connect import connect

RELEASE = Path(__file__).parent / "v0_1"
RELEASED = json.loads((RELEASE / "surface.json").read_text())
SUMMARY = {"out", "budget", "direction", "state", "complete", "failed", "running", "best_value"}
SUMMARY |= {"best_params", "best_trial", "transfers", "first_error"}


@pytest.fixture(scope="module")
def today():
    return runpy.run_path(str(Path(__file__).with_name("surface.py")))["surface"]()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "user"))


def sasckt(line):
    done = CliRunner().invoke(cli, [*line.split(), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def test_every_released_call_still_binds_as_it_did(today):
    for name, before in RELEASED["python"].items():
        now = today["python"][name]
        if name in ("History", "Result"):  # Users receive these, and never make them.
            continue
        positional = [argument for argument in before if not argument.startswith("*")]
        for old, new in zip(positional, now[: len(positional)], strict=True):
            assert new == old or new.startswith(f"{old}="), name
        assert {a.lstrip("*") for a in before[len(positional) :]} <= {a.lstrip("*") for a in now}
        required = {argument for argument in now if "=" not in argument}
        assert required <= set(before), name


def test_every_released_flag_remains_and_no_new_one_is_required(today):
    for command, before in RELEASED["commands"].items():
        now = today["commands"][command]
        assert {flag.rstrip("!") for flag in before} <= {flag.rstrip("!") for flag in now}, command
        assert {flag for flag in now if flag.endswith("!")} <= set(before), command


def test_a_program_and_a_job_file(folder):
    with connect(None, cpus=1):
        runpy.run_path("program.py", run_name="__main__")
        ended = sasckt(f"run job.toml --address {ray.get_runtime_context().gcs_address}")
    assert set(ended) >= SUMMARY | {"stop_reason"}
    assert (ended["state"], ended["complete"], ended["best_value"]) == ("finished", 2, 1.5)
    assert ended["best_params"] == {"chord": 1.5, "rate": 0.01, "ribs": 9, "alloy": "ti"}
    assert sorted(pd.read_parquet("runs/job/trials")["metrics_lift"]) == [4, 9]
    assert "job" in [task["name"] for task in sasckt("kb list kb")]


def test_a_run_by_hand(folder):
    sasckt("ask by-hand.toml -n 2")
    sheet = pd.read_csv("by-hand-sheet.csv", dtype=str)
    assert list(sheet) == ["trial", "temperature", "solvent", "value", "note"]
    sheet.assign(value=["41.5", "failed"]).to_csv("by-hand-sheet.csv", index=False)
    sasckt("tell by-hand.toml")
    sheet.assign(value=["14.5", "failed"]).to_csv("by-hand-sheet.csv", index=False)
    sasckt("tell by-hand.toml by-hand-sheet.csv --correct --separator , --decimal .")
    status = sasckt("status by-hand.toml")
    assert set(status) >= SUMMARY
    assert (status["state"], status["failed"], status["best_value"]) == ("stopped", 1, 14.5)
    assert Path(sasckt("report runs/by-hand -o page.html")["report"]).exists()
    sasckt("kb add kb old.csv --objective y --direction maximize --space by-hand.toml")
    assert sasckt("kb show kb old")["best_value"] == 7
    sasckt("kb remove kb old")
    assert sasckt("kb list kb") == []
