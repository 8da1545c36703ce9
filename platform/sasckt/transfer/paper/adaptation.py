"""A source's adaptation to the target: the paper's φ, its inverse and its penalty α."""

from dataclasses import dataclass, field

import numpy as np

from sasckt.arrays import Array, Indices
from sasckt.problem.domain import Domain
from sasckt.transfer.paper.adapters import ADAPTERS, Map
from sasckt.transfer.paper.sda import best_shift, shift_penalty
from sasckt.transfer.sources.shard import Shard
from sasckt.transfer.sources.source import Source

_MOST_ROWS = 200  # Of the target, for one fit.


@dataclass(frozen=True)
class Adaptation:
    """Maps of the `columns` that are numbers and known to the source. By default, no change."""

    columns: Indices = field(default_factory=lambda: np.arange(0))
    forward: Map = np.copy
    backward: Map = np.copy
    penalty: float = 1.0

    def to_target(self, points: Array) -> Array:
        return _mapped(self.forward, self.columns, points)

    def to_source(self, points: Array) -> Array:
        return _mapped(self.backward, self.columns, points)


def adaptations(shard: Shard, adapter: str, x: Array, y: Array) -> list[Adaptation]:
    """Each source's adaptation to the target's points (n, d) and values (n,), fitted once."""
    key = (adapter, x.tobytes(), y.tobytes())
    if shard.memo.get(Adaptation, [None])[0] != key:
        rows = np.linspace(0, len(y) - 1, min(len(y), _MOST_ROWS)).astype(int)
        fits = [_fit(source, shard.domain, adapter, x[rows], y[rows]) for source in shard.sources]
        shard.memo[Adaptation] = key, fits
    fitted: list[Adaptation] = shard.memo[Adaptation][1]
    return fitted


def _fit(source: Source, domain: Domain, adapter: str, x: Array, y: Array) -> Adaptation:
    columns = np.flatnonzero(~domain.unordered & ~np.isnan(source.offer))
    if len(columns) == 0:
        return Adaptation()
    if adapter == "sda":

        def predict(numbers: Array) -> Array:
            return source.mean.predict(domain.features(_mapped(lambda _: numbers, columns, x)))

        shift = best_shift(predict, x[:, columns], y)
        return Adaptation(columns, lambda p: p + shift, lambda p: p - shift, shift_penalty(shift))
    # The two tasks are compared at the same stage: after the same number of evaluations.
    count = min(len(y), len(source.y))
    theirs = source.x[source.y[:count].argsort(kind="stable")][:, columns]
    ours = x[y[:count].argsort(kind="stable")][:, columns]
    return Adaptation(columns, ADAPTERS[adapter](theirs, ours), ADAPTERS[adapter](ours, theirs))


def _mapped(move: Map, columns: Indices, points: Array) -> Array:
    moved = points.copy()
    moved[:, columns] = move(points[:, columns])
    return moved
