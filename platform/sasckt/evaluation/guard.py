"""The process between a Ray worker and the runner of its objective.

It runs none of the user's code, so it can always act. When the worker asks, or dies, it ends the
runner and all that the runner started. It reports the runner's exit status to the worker.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from sasckt.evaluation.process import ProcessTree

_POLL_SECONDS = 0.05
_EXIT_SECONDS = 0.3  # For an idle runner to exit by itself, and flush its files.


def python_main(module: str, *arguments: object) -> list[str]:
    """The command that calls a module's `main`, with this process's own copy of sasckt.

    The working folder stays off the import path, where a user's file could hide a module.
    """
    ours = str(Path(__file__).parents[2])
    start = f"import sys; sys.path.insert(0, {ours!r}); import sasckt; del sys.path[0]"
    code = f"{start}; from {module} import main; main(*sys.argv[1:])"
    return [sys.executable, "-P", "-u", "-c", code, *map(str, arguments)]


def main(control: str, jobs: str, scratch: str) -> None:
    # An exiting Ray worker kills its own children, so the guard must not remain one of them.
    if os.fork() == 0:
        _watch(Connection(int(control)), int(jobs), scratch)
    os._exit(0)


def _watch(control: Connection, jobs: int, scratch: str) -> None:
    told_to_stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: told_to_stop.set())
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())  # Ray blocks SIGINT in all that it starts.
    tree = ProcessTree()
    runner = subprocess.Popen(
        python_main("sasckt.evaluation.runner", jobs),
        env=os.environ | tree.mark,
        pass_fds=[jobs],
        start_new_session=True,
    )
    os.close(jobs)
    tree.add(runner.pid)
    while runner.poll() is None and not told_to_stop.is_set() and not control.poll(_POLL_SECONDS):
        pass
    with suppress(subprocess.TimeoutExpired):
        runner.wait(_EXIT_SECONDS)
    tree.end()
    with suppress(EOFError, OSError):
        control.send(runner.wait())
        while not told_to_stop.is_set():  # The worker still reads logs, until it hangs up.
            if control.poll(_POLL_SECONDS):
                control.recv()
    shutil.rmtree(scratch, ignore_errors=True)
