import os
import subprocess
import sys
import time

import psutil
import pytest

from sasckt.evaluation.process import ProcessTree

# Each starts a sleeper that writes its id to the file `pid`.
SLEEPER = "sh -c 'echo $$ > draft; mv draft pid; exec sleep 300'"
ESCAPES = {
    "child": f"{SLEEPER} & wait",
    "own session": f"setsid {SLEEPER} & wait",
    "orphan": f"{SLEEPER} &",
    "orphan in its own session": f"setsid {SLEEPER} &",
    "orphan without environment": f"env -i {SLEEPER} &",
    "own session without environment": f"setsid env -i {SLEEPER} & wait",
    "deaf to SIGTERM": f"trap '' TERM; {SLEEPER} & wait",
}

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs setsid")


def start(script, folder):
    tree = ProcessTree()
    first = subprocess.Popen(
        ["sh", "-c", script], cwd=folder, env=os.environ | tree.mark, start_new_session=True
    )
    tree.add(first.pid)
    deadline = time.monotonic() + 60
    while not (folder / "pid").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    return tree, first, int((folder / "pid").read_text())


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("script", ESCAPES.values(), ids=ESCAPES)
def test_no_descendant_survives(script, tmp_path):
    tree, first, sleeper = start(script, tmp_path)
    if script.endswith("&"):
        first.wait()
    assert is_alive(sleeper)
    tree.end(grace=0.05)
    assert not is_alive(sleeper)
    assert first.poll() is not None


def test_another_tree_is_left_alone(tmp_path_factory):
    script = ESCAPES["orphan in its own session"]
    (ours, one, ended), (theirs, two, spared) = (
        start(script, tmp_path_factory.mktemp("tree")) for _ in range(2)
    )
    ours.end()
    states = is_alive(ended), is_alive(spared)
    theirs.end()
    one.wait(), two.wait()
    assert states == (False, True)


def test_a_program_may_clean_up_first(tmp_path):
    tree, first, _ = start(f"trap 'touch returned; exit 7' TERM; {SLEEPER} & wait", tmp_path)
    tree.end(grace=60)
    assert first.wait() == 7
    assert (tmp_path / "returned").exists()
