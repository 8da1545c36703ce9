"""What every step of a paper's backbone starts from, and how it ends in a proposal."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sasckt.arrays import Array, Indices, Rng, best_and_spread, squared_distances
from sasckt.backbones.paper.evolution import POPULATION, Box, Score, Scored
from sasckt.problem.domain import Domain
from sasckt.search.designs import latin_hypercube, nearby_point
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.surrogates.warp import Warp, taming_warp

MOST_POINTS = 500  # In one model: the paper's whole budget. It bounds the time of a step.
_TOO_CLOSE = 2.5e-5  # Of each range: the authors' 0.005 on the Sphere's range of 200.
_MUTATION_CHANCE = 0.1  # The share of steps that move a coordinate in which the elite is stuck.
_PENALTY_RATIO = 1e3  # Between successive values' distances from the best.
_SHORTLIST = 200
_MOST_CHECKED = 2000
_LIKELY_TO_FAIL = 1e6  # Added to a score. Models work on values of deviation 1.

Criterion = Callable[[Array], Array]  # From features (m, f) to scores (m,), on warped values.


class PaperBackbone:
    def initial_design(self, domain: Domain, budget: int, rng: Rng) -> Array:
        return latin_hypercube(max(2, min(POPULATION, budget // 2)), domain.dim, rng)


class Step:
    """The successful trials: points `x` (n, d), `features` (n, f) and values `y` (n,)."""

    def __init__(self, history: History, rng: Rng) -> None:
        self.history, self.rng = history, rng
        self.x, self.y = history.x, history.y
        self.dim = history.domain.dim
        self.features = history.domain.features(history.x)
        self.order: Indices = self.y.argsort(kind="stable")  # Rows, best first.
        self.box = Box.unit(self.dim)

    @property
    def elite(self) -> Array:
        """The best points, best first."""
        return self.x[self.order[:POPULATION]]

    @property
    def progress(self) -> float:
        return min(self.history.count / self.history.budget, 1.0)

    @cached_property
    def moves(self) -> tuple[str, ...]:
        """The move of every trial that has been asked for."""
        return self.history.moves + self.history.pending_moves + self.history.failed_moves

    def turn(self, cycle: tuple[str, ...]) -> str:
        """The move of `cycle` that is next."""
        return cycle[sum(map(self.moves.count, cycle)) % len(cycle)]

    def neighbours(self, count: int) -> Indices:
        """The rows nearest to the best point, which comes first."""
        offsets = self.features - self.features[self.order[0]]
        squared: Array = np.vecdot(offsets, offsets)
        return squared.argsort(kind="stable")[:count]

    def score(self, criterion: Criterion) -> Score:
        """The criterion for any points of the unit box, raised where evaluations tend to fail."""
        history, domain = self.history, self.history.domain
        if domain.is_box and not domain.levels.any() and len(history.failed) == 0:
            return criterion

        def score(points: Array) -> Array:
            if domain.candidates is None:  # A list is slow to snap to, so `propose` does it once.
                points = domain.snap(points)
            risky = history.failure_risk(points) >= 0.5
            return criterion(domain.features(points)) + _LIKELY_TO_FAIL * risky

        return score

    def prescreen(self, criterion: Criterion, points: Array) -> Scored:
        return Scored(points, self.score(criterion)(points))

    def choose(self, scored: Scored, criterion: Criterion) -> Array:
        """The best scored point that is allowed and admissible, as one row (1, d).

        A point too close to a tried one is jittered, which frees a population that has collapsed.
        That happens only half of the time, so a search that is converging can go on.
        """
        history, domain = self.history, self.history.domain
        best = scored.points[scored.scores.argmin()][None]
        gap = np.abs(history.tried - domain.snap(best)).max(axis=1).min()
        point = None
        if gap > _TOO_CLOSE or self.rng.random() < 0.5:
            point = self._best_admissible(best, scored, criterion)
        if point is None:
            point = nearby_point(history, best[0], self.rng)
        return self._mutate_converged(domain.snap(best if point is None else point[None]))

    def propose(
        self, move: str, scored: Scored, criterion: Criterion, lowest: float, warp: Warp
    ) -> Proposal:
        """The chosen point. Its internal improvement is min I(data) − I(point), the paper's
        Eq. (6), where `lowest` is min I(data). It is given in the objective's units.
        """
        point = self.choose(scored, criterion)
        reached = criterion(self.history.domain.features(point))[0]
        before, after = warp.inverse(np.array([lowest, reached]))
        return Proposal(point[0], float(before - after), move)

    def _mutate_converged(self, point: Array) -> Array:
        """Now and then, the point with a float moved in which most of the elite is too close to it.

        Crossover cannot change such a coordinate, and no model can learn what it does.
        """
        domain = self.history.domain
        shared = (np.abs(self.elite - point) < _TOO_CLOSE).mean(axis=0) > 0.5
        stuck = np.flatnonzero(shared & (domain.levels == 0))
        if (
            len(stuck) == 0
            or domain.candidates is not None
            or self.rng.random() >= _MUTATION_CHANCE
        ):
            return point
        moved, column = point.copy(), self.rng.choice(stuck)
        moved[0, column] += self.rng.choice([-1, 1]) * 10 ** self.rng.uniform(-2, -0.7)
        moved[0, column] = 1 - abs(1 - abs(moved[0, column]))  # Reflected at the walls.
        return moved if self.history.is_admissible(moved)[0] else point

    def _best_admissible(self, best: Array, scored: Scored, criterion: Criterion) -> Array | None:
        history, domain = self.history, self.history.domain
        if domain.candidates is not None:
            gaps = squared_distances(domain.features(best), domain.features(domain.candidates))
            pool, order = domain.candidates, gaps[0].argsort(kind="stable")
        elif history.is_admissible(snapped := domain.snap(best))[0]:
            return snapped.ravel()
        else:
            pool, order = domain.snap(scored.points), scored.scores.argsort(kind="stable")
            order = order[:: 1 + len(order) // _SHORTLIST]  # The leaders are mostly copies.
        for start in range(0, min(len(order), _MOST_CHECKED), _SHORTLIST):
            points = pool[order[start : start + _SHORTLIST]]
            if len(points := points[history.is_admissible(points)]):
                chosen: Array = points[criterion(domain.features(points)).argmin()]
                return chosen
        return None


def warp_outliers(y: Array) -> tuple[Warp, Array]:
    """A warp for the values, and their images. Penalties count as the worst of the others.

    A penalty is a value in the worse half that is far further from the best than the one before.
    """
    worse = np.sort(y)[len(y) // 2 :]
    gaps = worse - y.min()
    jumps = np.flatnonzero((gaps[1:] > _PENALTY_RATIO * gaps[:-1]) & (gaps[:-1] > 0))
    capped = np.minimum(y, worse[jumps[0]]) if len(jumps) else y
    warp = taming_warp(capped)
    return warp, warp.forward(capped)


def representative(y: Array, count: int = MOST_POINTS) -> Indices:
    """All rows, or else the best `count`/2 and an even spread of the others, in order."""
    return best_and_spread(y.argsort(kind="stable"), count, count // 2)
