"""Looking for the next point on one model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sasckt.arrays import Array, Indices, Rng, squared_distances
from sasckt.problem.domain import Domain
from sasckt.search.acquisition import climb, log_expected_improvement
from sasckt.search.history import History
from sasckt.surrogates.flexible_fit import Hyper
from sasckt.surrogates.newton import Curved, descend
from sasckt.surrogates.warp import Warp

DRAWS = 128
_GREEDY = 0.1  # The share of the model's deviation that a greedy search heeds.
_MOST_LISTED = 2000  # Points of a finite space that one step scores.


class Model(Protocol):
    """A `FlexibleProcess`, or one that is seen through another metric."""

    @property
    def mean(self) -> Curved: ...
    @property
    def fitted(self) -> Array: ...
    @property
    def warp(self) -> Warp: ...
    @property
    def hyper(self) -> Hyper: ...
    def believe(self, pending: Array) -> None: ...
    def predict(self, x: Array) -> tuple[Array, Array]: ...
    def predict_with_gradients(self, point: Array) -> tuple[float, float, Array, Array]: ...


@dataclass(frozen=True)
class Found:
    point: Array  # (d,)
    score: float  # Minus infinity if the point is tried, or likely to fail.
    gain: float  # The expected improvement, in the objective's units.


class Search:
    """A model of the trials `rows`. Its `centre` is the best of them, allowing for noise."""

    def __init__(self, history: History, model: Model, rows: Indices) -> None:
        self._history, self._domain, self.model = history, history.domain, model
        self.ranked: Array = history.x[rows[np.argsort(model.fitted, kind="stable")]]
        if len(history.pending):
            model.believe(self._domain.features(history.pending))
        self._best = float(model.fitted.min())
        if self._has_held_parameters():
            # The best trial may have other values, so each stands for its nearest allowed design.
            points = self._domain.snap(np.vstack([self.ranked, history.pending]))
            values = model.mean.predict(self._domain.features(points))
            self.ranked = points[values[: len(rows)].argsort(kind="stable")]
            self._best = float(values.min())
        self.centre: Array = self.ranked[0]

    def choose(self, draw: Callable[[], Array], rng: Rng, exploration: float = 1.0) -> Found:
        """The most promising of the points that `draw` makes, or of a finite space's own."""
        listed = listed_points(self._history, self.centre, rng)
        return self._best_of(self._domain.snap(draw()) if listed is None else listed, exploration)

    def within(
        self, reach: Array | float, rng: Rng, *, greedy: bool = False, keep_choices: bool = False
    ) -> Found:
        """The most promising point within `reach` of the centre, along each number.

        A `greedy` search all but ignores the model's uncertainty.
        """
        domain, size = self._domain, float(np.mean(reach))
        bounds = self._bounds(self.centre, reach)
        kept = domain.unordered & keep_choices

        def draw() -> Array:
            bottom = self.bottom(self.centre, reach)
            near = perturb(domain, bottom, size * log_uniform(-2.5, -0.3, DRAWS // 2, rng), 1, rng)
            steps = size * log_uniform(-1.5, -0.2, DRAWS // 4, rng)
            sparse = perturb(domain, self.centre, steps, 5 / domain.freedom, rng)
            anywhere = domain.sample(DRAWS // 2 if size >= 1 else 0, rng)
            points = np.clip(np.vstack([bottom, near, sparse, anywhere]), *bounds.T)
            return np.where(kept, self.centre, points)

        found = self.choose(draw, rng, _GREEDY if greedy else 1.0)
        # Whole numbers stay as they are if there are floats to fit around them.
        free = domain.numeric if domain.levels.all() else (domain.levels == 0)[domain.owner]
        free = free & domain.movable[domain.owner]
        if greedy or not free.any() or domain.candidates is not None:
            return found
        stride = max(0.3 * float(np.linalg.norm(found.point - self.centre)), 1e-3 * size)
        start, predict = domain.features(found.point[None])[0], self.model.predict_with_gradients
        top = climb(predict, self._best, start, bounds[domain.owner], free, stride)
        polished = self._best_of(domain.snap(self._with_numbers(found.point, top)[None]))
        return polished if polished.score > found.score else found

    def bottom(self, start: Array, reach: Array | float) -> Array:
        """Where the mean is lowest within `reach` of `start`, keeping its choices."""
        domain = self._domain
        low, high = self._bounds(start, reach)[domain.owner].T
        free = domain.numeric & domain.movable[domain.owner]
        features = descend(self.model.mean, domain.features(start[None])[0], low, high, free)
        return self._with_numbers(start, features)

    def _has_held_parameters(self) -> bool:
        return bool((~self._domain.movable & (self._domain.levels != 1)).any())

    def _best_of(self, points: Array, exploration: float = 1.0) -> Found:
        mean, deviation = self.model.predict(self._domain.features(points))
        scores = log_expected_improvement(mean, exploration * deviation, self._best)
        at, score = best_admissible(self._history, points, scores)
        gain = math.exp(log_expected_improvement(mean[at], deviation[at], self._best))
        after, now = self.model.warp.inverse(np.array([self._best - gain, self._best]))
        return Found(points[at], score, float(now - after))

    def _bounds(self, middle: Array, reach: Array | float) -> Array:
        reach = np.where(self._domain.unordered, 1.0, np.maximum(reach, self._domain.cell))
        return np.column_stack([np.maximum(middle - reach, 0), np.minimum(middle + reach, 1)])

    def _with_numbers(self, point: Array, features: Array) -> Array:
        point = point.copy()
        point[~self._domain.unordered] = features[self._domain.numeric]
        return point


def best_admissible(history: History, points: Array, scores: Array) -> tuple[int, float]:
    """The row with the best log score after allowing for the risk of failure, and that score."""
    scores = scores + 3 * np.log(1.0001 - history.failure_risk(points))
    order = np.argsort(-scores, kind="stable")
    for rows in (order[:4], order[4:]):
        if len(rows) and (admissible := history.is_admissible(points[rows])).any():
            at = int(rows[admissible.argmax()])
            return at, float(scores[at])
    return int(order[0]), -math.inf


def listed_points(history: History, centre: Array, rng: Rng) -> Array | None:
    """Untried points of a small space or a candidate list; None where points must be drawn."""
    domain = history.domain
    if domain.candidates is None and domain.size > _MOST_LISTED:
        return None
    points = domain.listing
    assert points is not None
    if len(points) > _MOST_LISTED:
        gaps = squared_distances(domain.features(centre[None]), domain.features(points))[0]
        near = np.argpartition(gaps, _MOST_LISTED // 2)[: _MOST_LISTED // 2]
        points = points[np.r_[near, rng.integers(len(points), size=_MOST_LISTED // 2)]]
    new = history.is_new(points)
    return points[new] if new.any() else points


def perturb(domain: Domain, centre: Array, steps: Array, share: float, rng: Rng) -> Array:
    """A copy of `centre` for each of `steps` (m, 1), with that share of its coordinates moved."""
    shape = (len(steps), domain.dim)
    changed = rng.random(shape) < share
    changed[np.arange(len(steps)), rng.integers(domain.dim, size=len(steps))] = True
    offsets = steps * rng.normal(size=shape)
    if domain.levels.any():
        # However short the step, now and then an integer moves by one or a choice changes.
        jumps = rng.random(shape) < (1 if share < 2 / domain.dim else 1 / domain.dim)
        offsets = np.where(
            jumps & (np.abs(offsets) < domain.cell), np.sign(offsets) * domain.cell, offsets
        )
        offsets = np.where(domain.unordered, jumps * (rng.random(shape) - centre), offsets)
    return np.where(changed, centre + offsets, centre)


def log_uniform(low: float, high: float, count: int, rng: Rng) -> Array:
    """(count, 1) sizes between 10^low and 10^high."""
    return 10 ** rng.uniform(low, high, (count, 1))
