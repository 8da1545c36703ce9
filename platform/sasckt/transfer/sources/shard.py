"""Some of a run's sources, held together, with their predictions at the target's points."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sasckt.arrays import Array
from sasckt.checks import Context
from sasckt.errors import StorageError
from sasckt.storage.task import TaskFile
from sasckt.surrogates.mean import KernelMean, MeanStack, stack_key
from sasckt.threads import one_thread
from sasckt.transfer.sources.ranks import RankTable
from sasckt.transfer.sources.source import Source
from sasckt.transfer.sources.source_cache import load_task
from sasckt.transfer.sources.spec import SourceSpec, UnusableSource

_STACK = 64  # Sources in one stack: its working arrays then stay in the processor's cache.


@dataclass(frozen=True)
class TaskEntry:
    """A usable task. `metrics` has the `Source.metric` of each of its sources."""

    name: str
    digest: str
    metrics: list[int]
    notes: list[str]
    context: Context


class Shard:
    """All its state follows from its files and the points it is shown, so it can be rebuilt."""

    def __init__(self, files: Iterable[TaskFile], spec: SourceSpec) -> None:
        self.domain = spec.domain
        self.tasks: list[TaskEntry] = []
        self.sources: list[Source] = []
        self.skipped: list[str] = []  # One reason for each file that gave no source.
        self.memo: dict[Any, Any] = {}  # For jobs, to keep what they could work out again.
        self._stacks: list[tuple[list[int], MeanStack]] = []
        self._loose: list[int] = []
        unstacked: dict[object, dict[int, KernelMean]] = defaultdict(dict)
        with one_thread():
            for source in (source for file in files for source in self._load(file, spec)):
                if isinstance(source.mean, KernelMean):
                    key = stack_key(source.mean), source.inputs.growth.any()
                    unstacked[key][len(self.sources)] = source.mean
                    if len(unstacked[key]) == _STACK:
                        self._stack(unstacked.pop(key))
                else:
                    self._loose.append(len(self.sources))
                self.sources.append(source)
        for means in unstacked.values():
            self._stack(means)
        self._seen: Array = np.empty((0, self.domain.dim))
        self._table = RankTable(len(self.sources))

    def observe(self, x: Array) -> RankTable:
        """The warped predictions at the target's points (n, d). Only new points are predicted."""
        if not np.array_equal(x[: len(self._seen)], self._seen):
            self._seen, self._table = x[:0], RankTable(len(self.sources))
        for predictions in self.predict(x[len(self._seen) :]).T:
            self._table.append(predictions)
        self._seen = x
        return self._table

    def predict(self, x: Array) -> Array:
        """Warped predictions (k, m) at points (m, d), each the same in any batch."""
        features = self.domain.features(x)
        predictions = np.empty((len(self.sources), len(x)))
        for members, stack in self._stacks:
            for column, point in enumerate(self.sources[members[0]].inputs.forward(features)):
                predictions[members, column] = stack.predict(point)
        for member in self._loose if len(x) else ():
            # Rounding hides the last bits, in which a regressor's batches may differ.
            predictions[member] = self.sources[member].mean.predict(features).round(10)
        return predictions

    def _load(self, file: TaskFile, spec: SourceSpec) -> list[Source]:
        try:
            task = load_task(file, spec)
        except (StorageError, UnusableSource) as error:
            self.skipped.append(str(error))
            return []
        metrics = [source.metric for source in task.sources]
        self.tasks.append(TaskEntry(task.name, file.digest, metrics, task.notes, task.context))
        return task.sources

    def _stack(self, means: dict[int, KernelMean]) -> None:
        self._stacks.append((list(means), MeanStack(list(means.values()))))
