"""One evaluation, as a Ray task on any node."""

import os
import shutil
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import ray

from sasckt.evaluation.function import call
from sasckt.evaluation.isolated import Isolated
from sasckt.evaluation.outcome import Outcome
from sasckt.problem.space import Params
from sasckt_actors.priority import take_priority
from sasckt_actors.workspace import Workspace

_IDLE_SECONDS = 10.0  # Then an unused objective's process ends, and gives back its memory.


@dataclass(frozen=True)
class Evaluator:
    """All that a node needs to evaluate the designs of one run."""

    objective: Any  # A `PackedObjective`, in the object store.
    metric: str | None
    timeout: float | None
    workspace: Workspace
    needs_folder: bool
    inline: bool  # The objective uses Ray, so it runs in the worker itself.
    out: tuple[Path, int] | None  # A run folder on a disk, and its inode, to know it elsewhere.
    environ: Mapping[str, str] | None  # Replaces the worker's environment.
    mark: Mapping[str, str]  # Added to it, so that the driver knows the processes on its node.


def evaluate(shared: list[Any], number: int, params: Params) -> tuple[str, Outcome]:
    """This node's ID and the outcome. `shared` holds the reference to an `Evaluator`."""
    with _worker.holding(shared[0]) as evaluator:
        if evaluator.inline:
            outcome = _inline(evaluator, params)
        else:
            outcome = _isolated(evaluator, number, params)
    node = ray.get_runtime_context().get_node_id()
    return node, replace(outcome, worker=f"{socket.gethostname()}/{node[:8]}/{os.getpid()}")


def warm_up(shared: list[Any]) -> None:
    with _worker.holding(shared[0]) as evaluator:
        if not evaluator.inline:
            _worker.process(evaluator).load()


def _isolated(evaluator: Evaluator, number: int, params: Params) -> Outcome:
    process = _worker.process(evaluator)
    if not evaluator.needs_folder:
        return process.evaluate(params, process.scratch, evaluator.timeout)
    if (kept := _work_folder(evaluator, number)) is not None:
        outcome = process.evaluate(params, kept, evaluator.timeout)
        logs = {name: log for name, log in outcome.logs.items() if not (kept / name).exists()}
        return replace(outcome, logs=logs)
    with tempfile.TemporaryDirectory(dir=process.scratch, ignore_cleanup_errors=True) as folder:
        return process.evaluate(params, Path(folder), evaluator.timeout)


def _inline(evaluator: Evaluator, params: Params) -> Outcome:
    before = list(sys.path)
    folder, sys.path[:] = evaluator.workspace.locate()
    try:
        with chdir(folder), tempfile.TemporaryDirectory() as scratch:
            objective, started = ray.get(evaluator.objective).load(), time.time()
            outcome = call(objective, params, Path(scratch), evaluator.metric)
    finally:
        sys.path[:] = before
    return replace(outcome, started=started, finished=time.time())


def _work_folder(evaluator: Evaluator, number: int) -> Path | None:
    """The trial's own empty folder, if the run folder is on this node's disk."""
    if evaluator.out is None:
        return None
    out, inode = evaluator.out
    if not os.access(out / "run.json", os.R_OK) or out.stat().st_ino != inode:
        return None
    folder = out / "work" / str(number)
    shutil.rmtree(folder, ignore_errors=True)  # What an interrupted attempt left.
    try:
        folder.mkdir(parents=True)
    except OSError:
        return None
    return folder


class _WorkerState:
    """What a Ray worker keeps from one of its tasks to the next."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._evaluator: tuple[bytes, Evaluator] | None = None
        self._process: Isolated | None = None
        self._timer: threading.Timer | None = None

    @contextmanager
    def holding(self, reference: Any) -> Iterator[Evaluator]:
        if self._timer is not None:
            self._timer.cancel()
        with self._lock:
            if self._evaluator is None or self._evaluator[0] != reference.binary():
                self._clear()
                self._evaluator = reference.binary(), ray.get(reference)
            try:
                yield self._evaluator[1]
            except BaseException:  # Ray cancels a task with KeyboardInterrupt.
                self._clear()
                raise
            if ray.get_gpu_ids():  # Only the end of a process frees a GPU for the next task.
                self._clear()
        self._timer = threading.Timer(_IDLE_SECONDS, self._expire)
        self._timer.daemon = True
        self._timer.start()

    def process(self, evaluator: Evaluator) -> Isolated:
        if self._process is not None and not self._process.alive:
            self._process.close()
            self._process = None
        if self._process is None:
            environ = {**(evaluator.environ or os.environ), **evaluator.mark}
            if gpus := ray.get_gpu_ids():
                environ["CUDA_VISIBLE_DEVICES"] = ",".join(map(str, gpus))
            take_priority(evaluator.workspace.priority)
            packed, place = ray.get(evaluator.objective), evaluator.workspace.locate()
            self._process = Isolated(packed, evaluator.metric, *place, environ)
        return self._process

    def _expire(self) -> None:
        if self._lock.acquire(blocking=False):
            try:
                self._clear()
            finally:
                self._lock.release()

    def _clear(self) -> None:
        process, self._process, self._evaluator = self._process, None, None
        if process is not None:
            process.close()


_worker = _WorkerState()
