"""The process that calls the objective, one design after another, for `Isolated`."""

import faulthandler
import os
import signal
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from sasckt.evaluation.function import call, describe


def main(jobs: str) -> None:
    del sys.argv[1:]  # The user's module may parse its arguments.
    with suppress(EOFError, ConnectionError):
        _serve(Connection(int(jobs)))


def _serve(jobs: Connection) -> None:
    os.set_inheritable(jobs.fileno(), False)
    faulthandler.enable()
    sys.addaudithook(_report_self_kill)
    sys.path[:], packed, metric = jobs.recv()
    try:
        packed.restore_main()
        objective = packed.load()
    except (Exception, SystemExit) as error:
        jobs.send(describe(error))
        return
    jobs.send(None)
    while True:
        usual = signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # While idle, exit in order.
        params, folder = jobs.recv()
        signal.signal(signal.SIGTERM, usual)
        jobs.send(call(objective, params, folder, metric))


def _report_self_kill(event: str, arguments: tuple[Any, ...]) -> None:
    """An objective that kills itself has failed. Only a signal from outside is an interruption."""
    if event == "os.kill" and arguments == (os.getpid(), signal.SIGKILL):
        os._exit(128 + signal.SIGKILL)
