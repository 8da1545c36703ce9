"""Past runs, made by a fixed optimizer that shares nothing with ours, so that they never change.

It is an evolutionary search in which a cubic radial basis function picks among the children.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from sasckt.arrays import Array, Indices, Rng, squared_distances
from sasckt.search.hypervolume import undominated
from sasckt_bench.engineering.instance import Instance, features

ROWS = 60
_FIRST, _BATCH, _CHILDREN = 12, 3, 150


@dataclass(frozen=True, eq=False)
class PastRun:
    instance: Instance
    points: Array  # (n, d)
    outcomes: Array  # (n, m)


def past_run(instance: Instance, rng: Rng) -> PastRun:
    """`ROWS` evaluations under the task's own limits; in a small table, half of its rows."""
    space, rows = instance.space, instance.rows
    count = ROWS if rows is None else min(ROWS, len(rows) // 2)
    points = (
        qmc.LatinHypercube(len(space), rng=rng).random(_FIRST) if rows is None else rows[:_FIRST]
    )
    outcomes = instance.measure(points)
    while len(points) < count:
        worked = ~np.isnan(outcomes).any(axis=1)
        model = _Interpolant(features(space, points[worked]), outcomes[worked])
        for _ in range(min(_BATCH, count - len(points))):
            weights = rng.dirichlet(np.ones(len(instance.objectives)))
            parent = points[np.flatnonzero(worked)[ranking(instance, outcomes[worked], weights)[0]]]
            step = 0.25 * 0.1 ** (len(points) / count)
            children = _children(instance, parent, step, points, rng)
            predicted = model.predict(features(space, children))
            chosen = children[ranking(instance, predicted, weights, outcomes[worked])[0]]
            points = np.vstack([points, chosen])
        outcomes = np.vstack([outcomes, instance.measure(points[len(outcomes) :])])
    return PastRun(instance, points, outcomes)


def ranking(
    instance: Instance, outcomes: Array, weights: Array, seen: Array | None = None
) -> Indices:
    """The rows from best to worst: by violation, then by the weighted Chebyshev distance from the
    ideal of the front of `seen`, which by default are the outcomes themselves.
    """
    seen = outcomes if seen is None else seen
    violation = instance.violation(seen)
    costs = instance.costs(seen[violation <= violation.min()])
    front = costs[undominated(costs)]
    extent = np.ptp(front, axis=0) if len(front) > 1 else np.abs(front[0])
    scaled = weights * (instance.costs(outcomes) - front.min(axis=0)) / (extent + 1e-12)
    return np.lexsort(
        [scaled.max(axis=1) + 0.05 * scaled.sum(axis=1), instance.violation(outcomes)]
    )


def _children(instance: Instance, parent: Array, step: float, tried: Array, rng: Rng) -> Array:
    if instance.rows is None:
        children = np.clip(parent + step * rng.normal(size=(_CHILDREN, len(parent))), 0, 1)
    else:
        children = instance.rows[rng.permutation(len(instance.rows))[: 10 * _CHILDREN]]
        gaps = squared_distances(*(features(instance.space, x) for x in (parent[None], children)))
        children = children[gaps[0].argsort(kind="stable")[:_CHILDREN]]
    new: Array = children[squared_distances(children, tried).min(axis=1) > 1e-9]
    return new


class _Interpolant:
    """Of every metric at once, in logs where it is positive, and smoothed a little."""

    def __init__(self, x: Array, outcomes: Array) -> None:
        self._x, self._logs = x, (outcomes > 0).all(axis=0)
        y = np.where(self._logs, np.log(np.where(self._logs, outcomes, 1)), outcomes)
        top = self._basis(x)
        tail = top[:, len(x) :].T
        system = np.vstack([top, np.hstack([tail, -1e-6 * np.eye(len(tail))])])
        system[: len(x), : len(x)] += 1e-5 * np.eye(len(x))
        self._weights = np.linalg.solve(system, np.vstack([y, np.zeros((len(tail), y.shape[1]))]))

    def predict(self, x: Array) -> Array:
        y = self._basis(x) @ self._weights
        return np.where(self._logs, np.exp(np.minimum(y, 100)), y)

    def _basis(self, x: Array) -> Array:
        return np.column_stack([squared_distances(x, self._x) ** 1.5, x, np.ones(len(x))])
