"""All of a run's sources, wherever their shards are held."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from sasckt.arrays import Array, Indices
from sasckt.checks import Context
from sasckt.transfer.sources.shard import Shard, TaskEntry
from sasckt.transfer.sources.source import Source
from sasckt.transfer.sources.spec import SourceSpec

_log = logging.getLogger("sasckt")

_T = TypeVar("_T")
_MOST_WARNINGS = 10
_MOST_BORROWED = 128


class SourcePool(Protocol):
    def run(self, job: Callable[[Shard], _T]) -> list[_T]:
        """The job's result on each shard. Shards hold consecutive files, and come in order."""


class LocalPool:
    def __init__(self, shard: Shard) -> None:
        self._shard = shard

    def run(self, job: Callable[[Shard], _T]) -> list[_T]:
        return [job(self._shard)]


class Sources:
    """The k sources of a pool, as one sequence. Its length is the number of their tasks.

    The two differ only where a task gives a source for each metric. `task` (k,) then numbers each
    source's task, and `metric` (k,) its column of the outcomes.
    """

    def __init__(self, pool: SourcePool, spec: SourceSpec) -> None:
        self._pool, self.spec = pool, spec
        self._borrowed: dict[tuple[str, int], Source] = {}
        entries, offers, skipped = zip(*pool.run(_inventory), strict=True)
        self._entries: list[TaskEntry] = [entry for shard in entries for entry in shard]
        self.names: list[str] = [entry.name for entry in self._entries]  # Of the tasks.
        self.contexts: list[Context] = [entry.context for entry in self._entries]
        counts = [len(entry.metrics) for entry in self._entries]
        self.task: Indices = np.repeat(np.arange(len(counts)), counts)
        self.metric: Indices = np.array([j for e in self._entries for j in e.metrics], dtype=int)
        self.offers: Array = np.vstack(offers)  # (k, d), as in `Source.offer`.
        self.skipped: list[str] = [reason for shard in skipped for reason in shard]

    def __len__(self) -> int:
        return len(self.names)

    @property
    def inventory(self) -> list[dict[str, Any]]:
        """Each task, for the record of a start."""
        return [
            {"name": e.name, "hash": e.digest, **({"notes": e.notes} if e.notes else {})}
            for e in self._entries
        ]

    def warn(self) -> None:
        """Say which tasks are of no use to this run, and which match it only in part."""
        _warn([f"Skipped a source. {reason}" for reason in self.skipped], "skipped sources")
        _warn(self._notes(), "notes on sources")

    def gather(self, job: Callable[[Shard], Array]) -> Array:
        """Run a job that gives a row for each source of a shard, and join the rows: (k, ...)."""
        return np.concatenate(self._pool.run(job))

    def borrow(self, indices: Sequence[int]) -> list[Source]:
        """Copies of a few sources, for a search that predicts too often to ask their hosts."""
        wanted = [(self.names[self.task[i]], int(self.metric[i])) for i in indices]
        if missing := set(wanted) - set(self._borrowed):
            if len(self._borrowed) > _MOST_BORROWED:
                self._borrowed = {key: s for key, s in self._borrowed.items() if key in wanted}
            for found in self._pool.run(partial(_find, missing)):
                self._borrowed |= found
        return [self._borrowed[key] for key in wanted]

    def predictions(self, x: Array) -> Array:
        return self.gather(partial(_predictions, x))

    def predictors(self, indices: Sequence[int]) -> list[Callable[[Array], Array]]:
        return [source.predict for source in self.borrow(indices)]

    def _notes(self) -> list[str]:
        """Tasks that have the same notes share one message."""
        alike: dict[str, list[str]] = {}
        for entry in filter(lambda entry: entry.notes, self._entries):
            alike.setdefault(" ".join(entry.notes), []).append(entry.name)
        return [
            f"The source {names[0]!r}{f' (and {len(names) - 1} more)' * (len(names) > 1)} "
            f"matches this run in part. {notes}"
            for notes, names in alike.items()
        ]


def _warn(messages: list[str], kind: str) -> None:
    for message in messages[:_MOST_WARNINGS]:
        _log.warning("%s", message)
    if len(messages) > _MOST_WARNINGS:
        _log.warning("The report lists %d more %s.", len(messages) - _MOST_WARNINGS, kind)


def _predictions(x: Array, shard: Shard) -> Array:
    """Each source's predictions (k, n) in its own units."""
    rows = zip(shard.sources, shard.observe(x).predictions, strict=True)
    return np.array([source.warp.inverse(row) for source, row in rows]).reshape(-1, len(x))


def _inventory(shard: Shard) -> tuple[list[TaskEntry], Array, list[str]]:
    offers = np.array([source.offer for source in shard.sources]).reshape(-1, shard.domain.dim)
    return shard.tasks, offers, shard.skipped


def _find(keys: set[tuple[str, int]], shard: Shard) -> dict[tuple[str, int], Source]:
    return {key: s for s in shard.sources if (key := (s.name, s.metric)) in keys}
