"""The time from starting Python to the first evaluation, beside that to Ray's own first task."""

import os
import site
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from sasckt.errors import ClusterError
from sasckt_bench.scale.problems import Size

# Each program writes the time at which its function is first called.
_PROGRAM = """
import time

def first(_):
    with open("called", "a") as file:
        print(time.time(), file=file)
    return 0.0

"""
_RAY = "import ray\nray.init('local'{})\nray.get(ray.remote(first).remote(0))"
PROGRAMS = {
    "ray": _RAY.format(""),
    "ray_without_dashboard": _RAY.format(", include_dashboard=False"),
    "ours": "import sasckt\nsasckt.optimize(first, {'x': (0.0, 1.0)}, 1, progress=False)",
}


def startup(scratch: Path, size: Size) -> dict[str, Any]:
    """The programs take turns, so that a change in the machine's load meets them all."""
    home = scratch / "startup"
    home.mkdir()
    # With this file in its home, Ray does not ask cloud metadata addresses where it runs.
    (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    env = os.environ | {
        "HOME": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_worker_niceness": "0",  # Else Ray's own task would lose to any other load.
    }
    seconds: dict[str, list[float]] = {name: [] for name in PROGRAMS}
    for _ in range(size.seeds):
        for name, program in PROGRAMS.items():
            seconds[name].append(_until_called(program, home, env))
    return {"seconds": seconds}


def _until_called(program: str, home: Path, env: dict[str, str]) -> float:
    (home / "called").unlink(missing_ok=True)
    began = time.time()
    command = [sys.executable, "-c", _PROGRAM + program]
    run = subprocess.run(command, cwd=home, env=env, capture_output=True, text=True)
    if run.returncode:
        raise ClusterError(f"This program failed:\n{program}\n{run.stderr[-2000:]}")
    return float((home / "called").read_text().split()[0]) - began
