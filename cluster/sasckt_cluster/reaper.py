"""Ends an embedded Ray's processes when its driver is done, or dead.

Ray's agents would outlive a killed driver by a minute, trying to report to a head that has gone.
Its idle workers may outlive a dead node for ever, where a session manager adopts orphans.
"""

import select
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

_LOOK_SECONDS = 1.0


@contextmanager
def reaper(pids: list[int]) -> Iterator[None]:
    """Kill these processes and their children after the block, or if this one dies."""
    process = subprocess.Popen(
        [sys.executable, "-P", __file__, *map(str, pids)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C must not reach it.
    )
    try:
        yield
    finally:
        process.communicate(b"\n")


def _main(pids: list[int]) -> None:
    processes = set()  # psutil notices if one of their IDs is later given to another process.
    for pid in pids:
        with suppress(psutil.Error):
            processes.add(psutil.Process(pid))
    daemons, ended = list(processes), False
    while True:
        # A child must be known before its parent dies, since nothing links the two afterwards.
        processes = {process for process in processes if process.is_running()}
        for daemon in daemons:
            with suppress(psutil.Error):
                processes.update(daemon.children())
        if ended:
            break
        ended = bool(select.select([sys.stdin], [], [], _LOOK_SECONDS)[0])
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


if __name__ == "__main__":
    _main([int(pid) for pid in sys.argv[1:]])
