"""`sasckt run` and `sasckt status` as processes, on embedded Ray."""

import json
import os
import pty
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
from click.testing import CliRunner

import sasckt
from sasckt.cli import cli
from sasckt.evaluation.process import ProcessTree

# The example's model, with a log of its calls. It waits in a child while the file "hold" exists.
MODEL = """
import os, subprocess
import model

print("imported")

def drag(params):
    with open("calls", "a") as calls:
        print(params["span"], params["chord"], params["ribs"], params["alloy"], file=calls)
    count = len(open("calls").readlines())
    if os.path.exists(f"hold-{count}"):
        subprocess.run(["setsid", "sh", "-c", f"touch held-{count}; sleep 600"])
    if count > 9:
        raise RuntimeError("no licence")
    return model.drag(params)
"""


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def running(job, *options, stderr=subprocess.PIPE):
    """The block must end the run. None of its processes may then be left."""
    tree = ProcessTree()
    with subprocess.Popen(
        [sys.executable, "-m", "sasckt.cli", "run", job, "--workers", "1", *options],
        env=os.environ | tree.mark | {"TERM": "xterm"},
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process, tree
            until(lambda: not tree._find(), 45)  # Left alone, Ray's agents linger for 60 s.
        finally:
            tree.end()


def status(target):
    return json.loads(CliRunner().invoke(cli, ["status", str(target), "--json"]).stdout)


def drain(terminal, screen):
    with suppress(OSError):
        while text := os.read(terminal, 4096):
            screen += text


def test_a_run_survives_ctrl_c_and_a_kill_and_reports_a_failure_streak(tmp_path):
    example = Path(__file__).parents[3] / "examples" / "wing"
    folder = shutil.copytree(example, tmp_path / "my wing", ignore=shutil.ignore_patterns("runs"))
    job = folder / "job.toml"
    text = job.read_text().replace("model.py", "logged.py").replace("timeout = 60", "")
    job.write_text(f'backbone = "sasckt_bench.scale.problems:RandomSearch"\n{text}')
    (folder / "logged.py").write_text(MODEL)
    (folder / "hold-4").touch()
    (folder / "hold-7").touch()

    (terminal, device), screen = pty.openpty(), bytearray()
    threading.Thread(target=drain, args=(terminal, screen), daemon=True).start()
    with running(job, stderr=device) as (run, _):
        until(lambda: (folder / "held-4").exists() and b" 3/40" in screen)
        assert (status(job)["state"], status(job)["running"]) == ("running", 1)
        os.killpg(run.pid, signal.SIGINT)  # As a terminal does.
        assert run.wait(240) == 130
    until(lambda: b"run the same again" in screen)
    os.close(device)
    assert "━".encode() in screen
    assert b"Traceback" not in screen
    assert (status(job)["state"], status(job)["complete"]) == ("stopped", 3)

    with running(job) as (run, tree):
        until((folder / "held-7").exists)
        tree._find()  # Some will hide their mark, and lose their parent.
        run.kill()

    with running(job, "--json", "--budget", "80") as (run, _):
        stdout, stderr = run.communicate(timeout=240)
    assert run.returncode == 1
    assert "Error: 50 evaluations in a row failed. The first was trial 7: RuntimeError" in stderr
    assert "Resuming at 5 of 80" in stderr
    assert not any(noise in stderr for noise in ("\x1b", "Traceback", "raylet", ".cc:", "INFO"))
    trials = pd.read_parquet(folder / "runs" / "wing" / "trials")
    assert json.loads(stdout)["best_value"] == trials.value.min()
    assert list(trials.state) == ["complete"] * 7 + ["failed"] * 50
    spans = [float(line.split()[0]) for line in (folder / "calls").read_text().splitlines()]
    stored = list(trials.params_span)
    assert spans == stored[:4] + stored[3:6] + stored[5:]
    assert not (folder / "runs" / "kb").exists()  # An unfinished run is not remembered.


def test_bad_input_is_one_line_and_no_traceback(tmp_path):
    with running(tmp_path / "missing.toml") as (run, _):
        stdout, stderr = run.communicate(timeout=240)
    assert (run.returncode, stdout) == (1, "")
    [line] = stderr.splitlines()
    assert line.startswith(f"Error: {tmp_path}/missing.toml: No such file")


def test_status_of_an_exhausted_space(tmp_path):
    with sasckt.Study({"n": sasckt.Int(1, 3)}, 9, direction="maximize", out=tmp_path) as study:
        study.add({"n": 1}, 10.0)
        study.add({"n": 2}, 20.0)
        study.tell(study.add({"n": 3}), None, error="no \x1b[2Jmesh")
    assert CliRunner().invoke(cli, ["status", str(tmp_path)]).stdout.splitlines() == [
        f"{tmp_path}: finished, 3 of 9 evaluations, 1 failed",
        "The space is exhausted: every design has been tried.",
        "Best value: 20 (trial 1)",
        "  n = 2",
        "First error: no [2Jmesh",
    ]
