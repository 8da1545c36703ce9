"""All of a run's sources, wherever their shards are held."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from sasckt.arrays import Array
from sasckt.transfer.sources.shard import Shard
from sasckt.transfer.sources.source import Source

_log = logging.getLogger("sasckt")

_T = TypeVar("_T")
_MOST_WARNINGS = 10
_MOST_BORROWED = 64


class SourcePool(Protocol):
    def run(self, job: Callable[[Shard], _T]) -> list[_T]:
        """The job's result on each shard. Shards hold consecutive files, and come in order."""


class LocalPool:
    def __init__(self, shard: Shard) -> None:
        self._shard = shard

    def run(self, job: Callable[[Shard], _T]) -> list[_T]:
        return [job(self._shard)]


class Sources:
    """The k usable sources of a pool, as one sequence."""

    def __init__(self, pool: SourcePool) -> None:
        self._pool = pool
        self._borrowed: dict[str, Source] = {}
        listed, offers, skipped = zip(*pool.run(_inventory), strict=True)
        self.inventory: list[dict[str, Any]] = [entry for shard in listed for entry in shard]
        self.names: list[str] = [entry["name"] for entry in self.inventory]
        self.offers: Array = np.vstack(offers)  # (k, d), as in `Source.offer`.
        self.skipped: list[str] = [reason for shard in skipped for reason in shard]
        for reason in self.skipped[:_MOST_WARNINGS]:
            _log.warning("Skipped a source. %s", reason)
        if len(self.skipped) > _MOST_WARNINGS:
            _log.warning("Skipped %d more sources.", len(self.skipped) - _MOST_WARNINGS)

    def __len__(self) -> int:
        return len(self.names)

    def gather(self, job: Callable[[Shard], Array]) -> Array:
        """Run a job that gives a row for each source of a shard, and join the rows: (k, ...)."""
        return np.concatenate(self._pool.run(job))

    def borrow(self, indices: Sequence[int]) -> list[Source]:
        """Copies of a few sources, for a search that predicts too often to ask their hosts."""
        wanted = [self.names[index] for index in indices]
        if missing := set(wanted) - set(self._borrowed):
            if len(self._borrowed) > _MOST_BORROWED:
                self._borrowed = {n: s for n, s in self._borrowed.items() if n in wanted}
            for found in self._pool.run(partial(_find, missing)):
                self._borrowed |= found
        return [self._borrowed[name] for name in wanted]

    def predictions(self, x: Array) -> Array:
        return self.gather(partial(_predictions, x))

    def predictors(self, indices: Sequence[int]) -> list[Callable[[Array], Array]]:
        return [source.predict for source in self.borrow(indices)]


def _predictions(x: Array, shard: Shard) -> Array:
    """Each source's predictions (k, n) in its own units."""
    rows = zip(shard.sources, shard.observe(x).predictions, strict=True)
    return np.array([source.warp.inverse(row) for source, row in rows]).reshape(-1, len(x))


def _inventory(shard: Shard) -> tuple[list[dict[str, Any]], Array, list[str]]:
    offers = np.array([source.offer for source in shard.sources]).reshape(-1, shard.domain.dim)
    return shard.inventory, offers, shard.skipped


def _find(names: set[str], shard: Shard) -> dict[str, Source]:
    return {source.name: source for source in shard.sources if source.name in names}
