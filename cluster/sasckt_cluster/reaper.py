"""Ends an embedded Ray's processes when its driver is done, or dead.

Ray's agents would outlive a killed driver by a minute, trying to report to a head that has gone.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil


@contextmanager
def reaper(pids: list[int]) -> Iterator[None]:
    """Kill these processes and their present children after the block, or if this one dies."""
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
    processes = []  # psutil notices if one of their IDs is later given to another process.
    for pid in pids:
        with suppress(psutil.Error):
            processes += [daemon := psutil.Process(pid), *daemon.children()]
    sys.stdin.readline()
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


if __name__ == "__main__":
    _main([int(pid) for pid in sys.argv[1:]])
