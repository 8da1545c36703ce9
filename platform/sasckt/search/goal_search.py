"""The next point for a goal with outcome constraints or several objectives, on given models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sasckt.arrays import Array, Mask, Rng, squared_distances
from sasckt.problem.domain import Domain
from sasckt.search.goal_acquisition import Acquisition
from sasckt.search.goal_climb import Parts, climb
from sasckt.search.goal_models import MetricModel
from sasckt.search.history import History
from sasckt.search.model_search import Found, best_admissible, listed_points, log_uniform, perturb

_MOST_CLIMBED = 24  # Coordinates that one climb moves.
_MOST_REPEATED = 200  # The best trials, which may be tried again if results are noisy.


@dataclass(frozen=True)
class SearchDefaults:
    draws: int = 256  # Points in the first round: across the domain, and around the leaders.
    rounds: int = 2  # Further rounds, each of a third as many, around the best points so far.
    climbs: int = 2  # How many points are then climbed from,
    climb_steps: int = 15  # and for how many steps.
    margin: float = 0.3  # How far beyond the front's ends a gain may count; see `Acquisition`.


def search_goal(
    history: History,
    models: Sequence[MetricModel],
    rng: Rng,
    starts: Array | None = None,
    defaults: SearchDefaults | None = None,
) -> Found:
    """The allowed point with the most expected feasible gain.

    `models` has one model for each of `history.goal.metrics`, and they are made to believe the
    pending trials. `starts` (n, d) are more allowed points to look around, such as the sources'
    optima. Only where results are noisy may the point have been tried before.

    The gain is in the objective's units, or is a hypervolume; it is 0 while nothing is feasible.
    """
    defaults = defaults or SearchDefaults()
    starts = np.empty((0, history.domain.dim)) if starts is None else starts
    acquisition = Acquisition(history, models, defaults.margin, rng, starts)
    domain, leaders = history.domain, acquisition.leaders
    listed = listed_points(history, leaders[rng.integers(len(leaders))], rng)
    pool = _Pool(history, acquisition)
    if listed is not None:
        pool.add(np.vstack([listed, starts]))
    else:
        pool.add(_first_draws(domain, np.vstack([leaders, starts]), starts, defaults.draws, rng))
        for _ in range(defaults.rounds):
            pool.add(domain.snap(_around(domain, pool.best(8), defaults.draws // 3, -2, rng)))
        pool.refine(defaults, rng)
    at, score = best_admissible(history, pool.points, pool.scores)
    if history.is_noisy:
        tried = history.x[np.argsort(history.y, kind="stable")[:_MOST_REPEATED]]
        tried = tried[domain.allows(tried)]
        scores = acquisition.score(tried) if len(tried) else np.empty(0)
        if scores.max(initial=-math.inf) > score:
            return _found(acquisition, tried[scores.argmax()], float(scores.max()))
    return _found(acquisition, pool.points[at], score)


def _found(acquisition: Acquisition, point: Array, score: float) -> Found:
    gain = acquisition.gain.in_own_units(score) if acquisition.has_feasible else 0.0
    return Found(point, score, gain if math.isfinite(gain) else 0.0)


class _Pool:
    """The points that have been scored."""

    def __init__(self, history: History, acquisition: Acquisition) -> None:
        self._history, self._domain, self._acquisition = history, history.domain, acquisition
        self.points: Array = np.empty((0, history.domain.dim))
        self.scores: Array = np.empty(0)
        self._risks: Array = np.empty(0)

    def add(self, points: Array) -> None:
        self.points = np.vstack([self.points, points])
        self.scores = np.r_[
            self.scores, np.nan_to_num(self._acquisition.score(points), nan=-np.inf)
        ]
        self._risks = np.r_[self._risks, self._history.failure_risk(points)]

    def best(self, count: int | None = None) -> Array:
        """In order, allowing for the risk of failure."""
        scores = self.scores + 3 * np.log(1.0001 - self._risks)
        return self.points[np.argsort(-scores, kind="stable")[:count]]

    def refine(self, defaults: SearchDefaults, rng: Rng) -> None:
        """Climb along the floats, from the best points and from other steps or choices."""
        domain, parts = self._domain, self._acquisition.parts
        floats, discrete = (
            (domain.levels == 0) & domain.movable,
            (domain.levels > 0) & domain.movable,
        )

        def path(start: Array, free: Mask, parts: Parts) -> Array:
            gap = math.sqrt(squared_distances(start[None], self._history.tried).min())
            moved = rng.permutation(np.flatnonzero(free))[:_MOST_CLIMBED]
            return climb(parts, start, moved, min(max(gap / 2, 1e-4), 0.3), defaults.climb_steps)

        others = np.empty((0, domain.dim))
        if discrete.any():
            top = self.best(1)[0]
            if (discrete & ~domain.unordered).any():  # As if steps were floats.
                top = path(top, domain.movable & ~domain.unordered, parts)[-1]
            others = domain.snap(_roundings(domain, top, defaults.draws // 4, rng))
            self.add(others)
            # Where a limit binds, other steps only look good once the floats have been refitted.
            others = others[(others != self.best(1))[:, discrete].any(axis=1)][:1]
        for start in [*self._apart(defaults.climbs - len(others)), *others] if floats.any() else ():
            self.add(domain.snap(path(start, floats, lambda points: parts(domain.snap(points)))))

    def _apart(self, count: int) -> list[Array]:
        """Good points, each of which is some way off from the better ones."""
        points, chosen = self.best(), list[Array]()
        while len(points) and len(chosen) < count:
            chosen.append(points[0])
            points = points[((points - points[0]) ** 2).mean(axis=1) > 0.1**2]
        return chosen


def _roundings(domain: Domain, point: Array, count: int, rng: Rng) -> Array:
    """Copies (count, d) of a point, with steps moved by about one, and a choice or so changed."""
    shape = (count, domain.dim)
    changed = domain.unordered & (rng.random(shape) < 1 / max(domain.unordered.sum(), 1))
    moved = point + domain.cell * ~domain.unordered * rng.uniform(-1, 1, shape)
    return np.where(changed, rng.random(shape), moved)


def _first_draws(domain: Domain, leaders: Array, starts: Array, count: int, rng: Rng) -> Array:
    """Allowed points: a third anywhere, a sixth between two leaders, and the rest around one."""
    first, second = leaders[rng.integers(len(leaders), size=(2, count // 6))]
    along = rng.uniform(-0.3, 1.3, (len(first), 1))
    shares = np.where(domain.unordered, rng.random(first.shape) < 0.5, along)
    near = [
        first + shares * (second - first),
        _around(domain, leaders, count // 2, -3, rng),
    ]
    return np.vstack([starts, domain.snap(np.vstack(near)), domain.sample(count // 3, rng)])


def _around(domain: Domain, centres: Array, count: int, least: float, rng: Rng) -> Array:
    """Steps from 10^least to half of the ranges, and longer ones in one or two coordinates."""
    parents = centres[rng.integers(len(centres), size=(2, count // 2))]
    steps = log_uniform(least, -0.3, count // 2, rng)
    many = perturb(domain, parents[0], steps, min(1.0, 10 / domain.dim), rng)
    return np.vstack([many, perturb(domain, parents[1], np.sqrt(steps), 0.5 / domain.dim, rng)])
