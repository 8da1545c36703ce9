"""A surrogate of some of the trials, whose predicted value (POV) is the infill criterion."""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np

from sasckt.arrays import Array, Indices
from sasckt.backbones.paper.evolution import (
    GENERATIONS,
    POPULATION,
    Box,
    Scored,
    differential_children,
    differential_evolution,
    evolve,
)
from sasckt.backbones.paper.step import MOST_POINTS, Step, warp_outliers
from sasckt.search.proposal import Proposal
from sasckt.surrogates.warp import Warp

_FEWEST = 5  # In one dimension, the paper's 2·d points would span no box worth searching.
_STEEPEST = 100  # How much more a bowl may curve toward its worst point than toward a typical one.


class Surrogate(Protocol):
    def predict(self, x: Array) -> Array: ...


_Model = TypeVar("_Model", bound=Surrogate)


def local_size(count: int) -> int:
    """The paper's number of points for a local model, within workable limits."""
    return min(max(count, _FEWEST), MOST_POINTS)


def _warped(features: Array, y: Array) -> tuple[Warp, Array]:
    """A warp for values (n,) in rising order, and their images. Only outliers are compressed.

    A converging search also spreads its values over many orders, but as the square of their
    distance from the best. Their logarithm would be a cusp, which no interpolant can follow.
    """
    offsets, gaps = features - features[0], y - y[0]
    squared = np.vecdot(offsets, offsets)
    if gaps[-1] * np.median(squared) >= _STEEPEST * squared.max() * np.median(gaps):
        return warp_outliers(y)
    warp = Warp.fit(y)
    return warp, warp.forward(y)


class SurrogateSearch(Generic[_Model]):
    """A model of the given rows. A `local` one is searched only in the box that they span."""

    def __init__(
        self, kind: Callable[[Array, Array], _Model], step: Step, rows: Indices, *, local: bool
    ) -> None:
        rows = rows[step.y[rows].argsort(kind="stable")]
        self.step, self.elite = step, step.x[rows]
        self.box = Box.around(self.elite) if local else step.box
        features = step.features[rows]
        self._warp, values = _warped(features, step.y[rows])
        self.model = kind(features, values)
        self._lacks_best = step.y[rows[0]] > step.y[step.order[0]]
        self._features = features[:POPULATION]

    def evolve(self, move: str, generations: int = GENERATIONS) -> Proposal:
        score = self.step.score(self.model.predict)
        return self.propose(move, evolve(score, self.elite, self.box, self.step.rng, generations))

    def evolve_differentially(self, move: str, generations: int = GENERATIONS) -> Proposal:
        score, rng = self.step.score(self.model.predict), self.step.rng
        return self.propose(
            move, differential_evolution(score, self.elite, self.box, rng, generations)
        )

    def prescreen(self, move: str, parents: Array, *, from_best: bool = True) -> Proposal:
        children = differential_children(parents, self.box, self.step.rng, from_best=from_best)
        return self.propose(move, self.step.prescreen(self.model.predict, children))

    def propose(self, move: str, scored: Scored) -> Proposal:
        lowest = self.model.predict(self._features).min()
        if self._lacks_best:
            lowest = self._warp.forward(self.step.y[self.step.order[:1]])[0]
        return self.step.propose(move, scored, self.model.predict, lowest, self._warp)
