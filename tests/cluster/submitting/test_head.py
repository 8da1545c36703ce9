"""Jobs on a real head."""

import random
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement

import sasckt
from sasckt.errors import ClusterError
from sasckt_cluster import fetch, requirements
from sasckt_cluster.jobs_api import JobsApi
from sasckt_cluster.submit import RESULTS, submit_command

SPACE = {"x": (0.0, 1.0)}
JOB = """
budget = 4
max_time = "1h"
constraints = ["x <= 0.9"]
knowledge = "../kb"
remember = "wing"
objective.function = "model.py:drag"
space.x = { low = 0.0, high = 1.0 }
submit.pip = ["wheels/solver-1.0-py3-none-any.whl", "--find-links wheels"]
submit.include = ["../common"]
"""
MODEL = """
import time
from pathlib import Path
import needed_by_sasckt, solver

def drag(params):
    calls = Path({calls!r})
    with calls.open("a") as file:
        print(params["x"], file=file)
    if len(calls.read_text().split()) in (2, 4):  # These two get interrupted.
        time.sleep(600)
    offset = float(Path("ignored.dat").read_text()) + float(Path("../common/mesh").read_text())
    return params["x"] + offset + solver.VALUE
"""


def build_wheel(name):
    Path("wheels").mkdir(exist_ok=True)
    with zipfile.ZipFile(f"wheels/{name}-1.0-py3-none-any.whl", "w") as wheel:
        about = f"{name}-1.0.dist-info"
        wheel.writestr(f"{name}.py", "VALUE = 100")
        wheel.writestr(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{about}/RECORD", "")


def test_a_job_is_stopped_killed_resumed_and_fetched(
    head, sasckt_cli, write, until, tmp_path, monkeypatch
):
    calls = tmp_path / "calls"
    calls.touch()
    write({"job.toml": JOB, "model.py": MODEL.format(calls=str(calls)), "../common/mesh": "10"})
    write({".gitignore": "*.dat\nwheels\n", "ignored.dat": "1"})
    build_wheel("solver")
    build_wheel("needed_by_sasckt")
    ours = [*requirements.own_requirements(), Requirement("needed_by_sasckt")]
    monkeypatch.setattr(requirements, "own_requirements", lambda: ours)
    past = pd.DataFrame({"x": [0.1, 0.5, 0.9], "y": [1.0, 2.0, 3.0]})
    kb = sasckt.KnowledgeBase("../kb")
    kb.add("past", past, objective="y", direction="minimize", space=SPACE)
    with sasckt.Study(SPACE, 4, constraints=["x <= 0.9"], out="runs/job") as begun_here:
        first = begun_here.ask()
        begun_here.tell(first, first.params["x"] + 111)

    def submit_until_call(count):
        name = sasckt_cli("submit", "job.toml", "--address", head.address).strip()
        until(lambda: len(calls.read_text().split()) == count or state(name) != "running")
        assert state(name) == "running", sasckt_cli("jobs", "logs", name)
        return name

    def state(name):
        return sasckt_cli("jobs", "status", name, "--json")["state"]

    name = submit_until_call(2)
    with pytest.raises(ClusterError, match="still running"):
        sasckt_cli("submit", "job.toml")
    sasckt_cli("jobs", "fetch", "job.toml")
    assert pd.read_parquet("runs/job/trials")["state"].tolist() == [*["complete"] * 2, "running"]
    assert len(kb) == 1
    assert sasckt_cli("jobs", "stop", name, "--json")["state"] == "stopped"

    assert submit_until_call(4) == name
    for process in head.process.children(recursive=True):
        if process.is_running() and process.cmdline()[1:4] == ["-m", "sasckt.cli", "run"]:
            process.kill()
    until(lambda: state(name) == "failed")

    last = sasckt_cli("submit", "job.toml", "--follow", "--json")
    assert (last["state"], last["attempt"]) == ("succeeded", 3)
    assert last["results"] == str(head.home / "sasckt-jobs" / name)
    assert last in sasckt_cli("jobs", "list", "--address", head.address, "--json")
    sasckt_cli("jobs", "fetch", name)
    trials = pd.read_parquet("runs/job/trials")
    x = trials["params_x"].tolist()
    assert trials["value"].tolist() == pytest.approx([value + 111 for value in x])
    assert list(map(float, calls.read_text().split())) == [x[1], x[2], x[2], x[3], x[3]]
    assert "wing" in kb


def test_any_command_outlives_its_submitter_and_large_results_come_in_pieces(
    head, sasckt_cli, write, tmp_path, monkeypatch
):
    write({tmp_path / "past.csv": "x,y\n0.1,1\n0.5,2\n0.9,3\n"})
    argv = ["kb", "add", RESULTS, str(tmp_path / "past.csv"), "--name", "it's $HOME; ok"]
    argv += ["--objective", "y", "--direction", "minimize"]
    script = f"import {submit_command.__module__} as s; print(s.submit_command({argv}, "
    script += f"{head.address!r}, name='any'))"
    name = subprocess.check_output([sys.executable, "-c", script], text=True).strip()
    assert f"{head.home}/env/bin/python -m" in sasckt_cli("jobs", "logs", name, "--follow")

    noise = random.Random(0).randbytes(2_000_000)
    (head.home / "sasckt-jobs" / name / "large.bin").write_bytes(noise)
    monkeypatch.setattr(fetch, "_PIECE_BYTES", 1_500_000)
    sasckt_cli("jobs", "fetch", name, "--to", "here")
    assert Path("here/large.bin").read_bytes() == noise
    assert "it's $HOME; ok" in sasckt.KnowledgeBase("here")


def test_a_bad_or_missing_token_is_explained(head, write, tmp_path, monkeypatch):
    good = JobsApi(head.address)._token
    monkeypatch.setenv("RAY_AUTH_TOKEN", "hunter2")
    with pytest.raises(ClusterError, match=r"refused the token in RAY_AUTH_TOKEN\. Run `ray get-"):
        JobsApi(head.address)
    monkeypatch.delenv("RAY_AUTH_TOKEN")
    with pytest.raises(ClusterError, match="needs a token, and none was found"):
        JobsApi(head.address)
    write({tmp_path / "home/.ray/auth_token": f"\ufeff{good}\r\n"})
    assert JobsApi(f"{head.address}/#/overview").address == head.address
