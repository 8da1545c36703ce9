"""An objective in a process of its own, which can be ended whatever it is stuck in.

The process lasts from one evaluation to the next, so imports and caches are paid for once.
"""

import math
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Pipe, wait
from pathlib import Path
from typing import Any

from sasckt.errors import ClusterError
from sasckt.evaluation.guard import python_main
from sasckt.evaluation.outcome import Outcome
from sasckt.evaluation.packed import PackedObjective
from sasckt.evaluation.process import ProcessTree
from sasckt.evaluation.program import log_tail, read_logs
from sasckt.problem.space import Params

OUTPUT = "output.txt"  # The log of what a function printed.
_POLL_SECONDS = 0.1  # Ray can cancel a task only between two waits.


class Interrupted(Exception):
    """The objective's process was killed from outside, so its design has not had its chance."""


class _Ended(Exception):
    """The runner has gone."""


class Isolated:
    """The objective is loaded in `folder`, with `path` as sys.path."""

    def __init__(
        self,
        packed: PackedObjective,
        metric: str | None,
        folder: Path,
        path: Sequence[str],
        environ: Mapping[str, str],
    ) -> None:
        self.scratch = Path(tempfile.mkdtemp(prefix="sasckt-"))  # Removed with the process.
        self._tree = ProcessTree()
        self._setup: Any = (list(path), packed, metric)
        self._status: int | None = None
        self._jobs, their_jobs = Pipe()
        self._control, their_control = Pipe()
        with their_jobs, their_control, (self.scratch / OUTPUT).open("ab") as output:
            ends = [their_control.fileno(), their_jobs.fileno()]
            subprocess.run(
                python_main("sasckt.evaluation.guard", *ends, self.scratch),
                cwd=folder,
                env={**environ, **self._tree.mark},
                pass_fds=ends,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    @property
    def alive(self) -> bool:
        return self._status is None and not self._control.closed and not self._control.poll()

    def evaluate(self, params: Params, folder: Path, timeout: float | None) -> Outcome:
        """Raises `Interrupted`, or a `ClusterError` if the objective cannot even be loaded."""
        self.load()
        started = time.time()
        try:
            outcome: Outcome = self._exchange((params, folder), timeout or math.inf)
        except TimeoutError:
            self._end()
            outcome = self._failure(f"The evaluation timed out after {timeout:g} s.", folder)
        except _Ended:
            outcome = self._failure(f"The objective's process {self._ending()}.", folder)
        logs = {**self._output(), **outcome.logs}
        return replace(outcome, logs=logs, started=started, finished=time.time())

    def close(self) -> None:
        """End the process, and all that it started."""
        if not self._control.closed:
            self._end()
            self._control.close()
            shutil.rmtree(self.scratch, ignore_errors=True)

    def load(self) -> None:
        """Wait until the process has the objective. Raises like `evaluate`."""
        if self._setup is None:
            return
        try:
            problem = self._exchange(self._setup, math.inf)
        except _Ended:
            problem = f"its process {self._ending()}.{log_tail({'stderr.txt': self._printed()})}"
        if problem is not None:
            raise ClusterError(
                f"The objective cannot be loaded on a worker: {problem}\n"
                "Each node needs the packages and the files that it uses."
            )
        self._setup = None

    def _exchange(self, message: Any, seconds: float) -> Any:
        deadline = time.monotonic() + seconds
        with suppress(EOFError, OSError):
            self._jobs.send(message)
            while (left := deadline - time.monotonic()) > 0:
                ready = wait([self._jobs, self._control], min(left, _POLL_SECONDS))
                if self._jobs in ready:
                    return self._jobs.recv()
                if ready:
                    break
        raise TimeoutError if time.monotonic() >= deadline else _Ended

    def _end(self) -> int:
        """Have the guard end the runner's tree, and return the runner's exit status."""
        if self._status is None:
            self._jobs.close()
            with suppress(OSError):
                self._control.send("end")
            try:
                self._status = int(self._control.recv())
            except (EOFError, OSError):  # The guard itself was killed.
                self._tree.end()
                self._status = -signal.SIGKILL
        return self._status

    def _ending(self) -> str:
        status = self._end()
        if status >= 0:
            return f"exited with status {status}"
        ending = f"was killed by signal {-status} ({signal.strsignal(-status)})"
        if -status in (signal.SIGKILL, signal.SIGTERM):
            raise Interrupted(f"its process {ending}")
        return ending

    def _failure(self, error: str, folder: Path) -> Outcome:
        logs = read_logs(folder)
        return Outcome(error=error + log_tail(logs), logs=logs)

    def _printed(self) -> bytes:
        return read_logs(self.scratch, [OUTPUT]).get(OUTPUT, b"")

    def _output(self) -> dict[str, bytes]:
        """What was printed since the last call."""
        if not (printed := self._printed()):
            return {}
        with suppress(OSError):
            (self.scratch / OUTPUT).write_bytes(b"")
        return {OUTPUT: printed}
