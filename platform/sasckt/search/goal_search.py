"""The next point for a goal with outcome constraints or several objectives, on given models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sasckt.arrays import Array, Indices, Rng, squared_distances
from sasckt.search.goal_acquisition import Acquisition
from sasckt.search.goal_climb import climb
from sasckt.search.goal_models import MetricModel
from sasckt.search.history import History
from sasckt.search.model_search import Found, best_admissible, listed_points, log_uniform, perturb

_MOST_CLIMBED = 24  # Coordinates that one climb moves.


@dataclass(frozen=True)
class SearchDefaults:
    draws: int = 256  # Points in the first round: across the domain, and around the leaders.
    rounds: int = 2  # Further rounds, each of a third as many, around the best points so far.
    climbs: int = 2  # How many points are then climbed from,
    climb_steps: int = 15  # and for how many steps.
    margin: float = 0.5  # How far beyond the front's ends a gain counts, as a share of its extent.


def search_goal(
    history: History,
    models: Sequence[MetricModel],
    rng: Rng,
    starts: Array | None = None,
    defaults: SearchDefaults | None = None,
) -> Found:
    """The allowed point with the most expected feasible gain.

    `models` has one model for each of `history.goal.metrics`, and they are made to believe the
    pending trials. `starts` (n, d) are more points to look around, such as the sources' optima.
    The gain is in the objective's units, or is a hypervolume; it is 0 while nothing is feasible.
    """
    defaults = defaults or SearchDefaults()
    acquisition = Acquisition(history, models, defaults.margin, rng)
    return maximize(history, acquisition, rng, starts, defaults)


def maximize(
    history: History,
    acquisition: Acquisition,
    rng: Rng,
    starts: Array | None,
    defaults: SearchDefaults,
) -> Found:
    """Like `search_goal`, for a caller that also scores points of its own with `acquisition`."""
    domain, leaders = history.domain, acquisition.leaders
    starts = np.empty((0, domain.dim)) if starts is None else starts
    listed = listed_points(history, leaders[rng.integers(len(leaders))], rng)
    pool = _Pool(history, acquisition)
    if listed is not None:
        pool.add(np.vstack([listed, starts]) if len(starts) else listed, snapped=len(starts) == 0)
    else:
        pool.add(_first_draws(history, np.vstack([leaders, starts]), starts, defaults.draws, rng))
        floats = np.flatnonzero(domain.levels == 0)
        for _ in range(defaults.rounds * (1 if len(floats) else 2)):
            pool.add(_around(history, pool.best(8), defaults.draws // 3, -2, rng))
        for start in pool.apart(defaults.climbs if len(floats) else 0):
            pool.climb(start, rng.permutation(floats)[:_MOST_CLIMBED], defaults.climb_steps)
    at, score = best_admissible(history, pool.points, pool.scores)
    gain = acquisition.gain.in_own_units(float(pool.scores[at])) if acquisition.has_feasible else 0
    return Found(pool.points[at], score, gain if math.isfinite(gain) else 0.0)


class _Pool:
    """The points that have been scored."""

    def __init__(self, history: History, acquisition: Acquisition) -> None:
        self._history, self._domain, self._acquisition = history, history.domain, acquisition
        self.points: Array = np.empty((0, history.domain.dim))
        self.scores: Array = np.empty(0)

    def add(self, points: Array, *, snapped: bool = False) -> None:
        points = points if snapped else self._domain.snap(points)
        self.points = np.vstack([self.points, points])
        self.scores = np.r_[
            self.scores, np.nan_to_num(self._acquisition.score(points), nan=-np.inf)
        ]

    def best(self, count: int) -> Array:
        """Allowing for the risk of failure."""
        top = np.argsort(-self.scores, kind="stable")[: 16 * count]
        scores = self.scores[top] + 3 * np.log(
            1.0001 - self._history.failure_risk(self.points[top])
        )
        return self.points[top[np.argsort(-scores, kind="stable")[:count]]]

    def apart(self, count: int) -> list[Array]:
        """Good points, each of which is some way off from the better ones."""
        points, chosen = self.best(64), list[Array]()
        while len(points) and len(chosen) < count:
            chosen.append(points[0])
            points = points[((points - points[0]) ** 2).mean(axis=1) > 0.1**2]
        return chosen

    def climb(self, start: Array, free: Indices, steps: int) -> None:
        gap = math.sqrt(squared_distances(start[None], self._history.tried).min())
        stride = min(max(0.5 * gap, 1e-4), 0.3)
        self.add(
            climb(
                lambda x: self._acquisition.parts(self._domain.snap(x)), start, free, stride, steps
            )
        )


def _first_draws(history: History, leaders: Array, starts: Array, count: int, rng: Rng) -> Array:
    """A third are anywhere, a sixth lie between two leaders, and the rest around one."""
    domain = history.domain
    first, second = leaders[rng.integers(len(leaders), size=(2, count // 6))]
    shares = np.where(
        domain.unordered, rng.random(first.shape) < 0.5, rng.uniform(-0.3, 1.3, (len(first), 1))
    )
    between = first + shares * (second - first)
    around = _around(history, leaders, count // 2, -3, rng)
    return np.vstack([starts, domain.sample(count // 3, rng), between, around])


def _around(history: History, centres: Array, count: int, least: float, rng: Rng) -> Array:
    """Steps from 10^least to half of the ranges; half of them in one or two coordinates."""
    domain, parents = history.domain, centres[rng.integers(len(centres), size=(2, count // 2))]
    steps = log_uniform(least, -0.3, count // 2, rng)
    many = perturb(domain, parents[0], steps, min(1.0, 10 / domain.dim), rng)
    return np.vstack([many, perturb(domain, parents[1], np.sqrt(steps), 0.5 / domain.dim, rng)])
