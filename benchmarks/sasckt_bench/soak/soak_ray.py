"""Kill each kind of process of a real `sasckt run`, at random moments."""

import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from sasckt.arrays import Rng
from sasckt.evaluation.process import ProcessTree
from sasckt_bench.scale.problems import QUICK, knowledge_base
from sasckt_bench.soak.audit import Audit, Broken

# What each victim's command line holds.
_VICTIMS = {
    "coordinator": "ray::Coordinator",
    "backbone": "ray::BackboneHost",
    "source host": "ray::SourceHost",
    "worker": "ray::evaluate",
    "objective": "sasckt.evaluation.runner",
    "node": "raylet/raylet",
    "driver": "-m sasckt.cli",
}
_FATAL = ("node", "driver")  # The same command must then be repeated.
_PATIENCE = 300.0
_JOB = """
workers = 2
knowledge = "kb-3"
out = "run"
backbone = "sasckt_bench.scale.problems:RandomSearch"
transfer = { method = "ckt", interval = 2 }
objective = { function = "model.py:slow" }
space = { x0 = { low = 0, high = 1 }, x1 = { low = 0, high = 1 } }
"""
_MODEL = """
import time

def slow(params):
    with open("journal", "ab", buffering=0) as journal:
        journal.write(f"evaluated {params['x0']!r}\\n".encode())
    time.sleep(0.2)
    return (params["x0"] - 0.3) ** 2
"""


def soak_ray(folder: Path, kills: int, rng: Rng) -> Counter[str]:
    """One run takes all the kills. Then it is given a budget just ahead, and must reach it."""
    home = folder / "ray"
    knowledge_base(home, 3, QUICK)
    (home / "job.toml").write_text(_JOB)
    (home / "model.py").write_text(_MODEL)
    audit, counts = Audit(home / "run", home / "journal"), Counter[str]()
    victims = [str(name) for name in rng.permutation((list(_VICTIMS) * kills)[:kills])]
    while victims:
        with _run(home, 100_000) as (driver, tree):
            victim = None
            while victims and victim not in _FATAL:
                _await_results(audit, driver, home)
                time.sleep(rng.uniform(0, 0.5))
                victim = victims.pop()
                _until(lambda: _kill(tree, victim, rng), f"there is no {victim}")  # noqa: B023
                counts.update(["kills", victim])
                audit.check()
            if victim not in _FATAL:
                _await_results(audit, driver, home)
                driver.terminate()
        audit.check()
    budget = len(audit.check()) + 5
    with _run(home, budget) as (driver, _):
        if driver.wait(_PATIENCE):
            raise Broken(f"The last run failed. See {home / 'log'}.")
    counts.update({"results": budget, "evaluated again": audit.check_ended(budget)})
    return counts


@contextmanager
def _run(home: Path, budget: int) -> Iterator[tuple["subprocess.Popen[bytes]", ProcessTree]]:
    """After the block, the run must end by itself, with all of its processes."""
    tree = ProcessTree()
    command = [sys.executable, "-m", "sasckt.cli", "run", "job.toml", "--budget", str(budget)]
    with (home / "log").open("ab") as log:
        env = os.environ | tree.mark
        driver = subprocess.Popen(command, cwd=home, env=env, stdout=log, stderr=log)
    tree.add(driver.pid)
    try:
        yield driver, tree
        try:
            _until(lambda: not tree._find(), "processes are left running")
        except Broken as error:
            raise Broken(f"{error} They are {[p.name() for p in tree._find()]}.") from None
    finally:
        tree.end()
        driver.wait()


def _await_results(audit: Audit, driver: "subprocess.Popen[bytes]", home: Path) -> None:
    wanted = audit.glance() + 3  # More than can be under way, so the run has really recovered.
    _until(lambda: driver.poll() is not None or audit.glance() >= wanted, "the run hangs")
    if driver.poll() is not None:
        raise Broken(f"The run ended after a kill that it should survive. See {home / 'log'}.")


def _kill(tree: ProcessTree, victim: str, rng: Rng) -> bool:
    found = []
    for process in tree._find():
        with suppress(psutil.Error):
            if _VICTIMS[victim] in " ".join(process.cmdline()):
                found.append(process)
    with suppress(psutil.NoSuchProcess):
        if found:
            found[rng.integers(len(found))].kill()
            return True
    return False


def _until(condition: Callable[[], bool], problem: str) -> None:
    deadline = time.monotonic() + _PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise Broken(f"After {_PATIENCE:.0f} s, {problem}.")
        time.sleep(0.2)
