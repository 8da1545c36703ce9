"""The best that a task allows, and how far a run is from it."""

from dataclasses import dataclass

import numpy as np

from sasckt.arrays import Array, Rng
from sasckt.search.hypervolume import hypervolume, hypervolume_curve, reference_point, undominated
from sasckt_bench.engineering.instance import Instance, stream

WORST = 200.0  # The regret, in percent, of a run that has no feasible design; also the cap.
_SAMPLES = 40_000
_POPULATION, _SINGLE_GENERATIONS = 200, 250  # For one objective.
_CHILDREN, _GENERATIONS = 1500, 40  # For a front.
_CELLS = {2: 600, 3: 40}  # Along each objective of a front, which keeps one design in each cell.


@dataclass(frozen=True, eq=False)
class Truth:
    """`front` (n, k) holds the best costs. With one objective, `reference` (k,) is the cost of the
    median feasible design; with several, it is the hypervolume's reference point.
    """

    instance: Instance
    front: Array
    reference: Array

    def regrets(self, outcomes: Array) -> Array:
        """In percent, after each of a run's outcomes (n, m)."""
        feasible = self.instance.violation(outcomes) == 0
        costs = np.where(feasible[:, None], self.instance.costs(outcomes), np.inf)
        if len(self.reference) > 1:
            whole = hypervolume(self.front, self.reference)
            missed = 1 - hypervolume_curve(costs, self.reference) / whole
        else:
            best = self.front[0, 0]
            missed = (np.minimum.accumulate(costs[:, 0]) - best) / (self.reference[0] - best)
        return np.clip(100 * missed, 0, WORST)


def solve(instance: Instance) -> Truth:
    """A table is read whole. A formula gets 40,000 random designs, which are then refined."""
    rng, rows = stream("truth"), instance.rows
    sample = rng.random((_SAMPLES, len(instance.space))) if rows is None else rows
    points, costs = _feasible(instance, sample)
    if len(instance.objectives) > 1:
        front = costs[undominated(costs)] if rows is not None else _evolve(instance, points, rng)
        return Truth(instance, front, reference_point(front, costs))
    best = float(costs.min())
    if rows is None:
        best = _least_cost(instance, points[costs[:, 0].argsort()[:_POPULATION]], rng)
    return Truth(instance, np.array([[best]]), np.median(costs, axis=0))


def _feasible(instance: Instance, points: Array) -> tuple[Array, Array]:
    outcomes = instance.measure(points)
    kept = instance.violation(outcomes) == 0
    return points[kept], instance.costs(outcomes[kept])


def _least_cost(instance: Instance, points: Array, rng: Rng) -> float:
    """By differential evolution from feasible `points`, each of which gives way to a better one."""
    costs = instance.costs(instance.measure(points))[:, 0]
    for _ in range(_SINGLE_GENERATIONS):
        leaders = points[rng.choice(costs.argsort()[: len(points) // 5 + 1], len(points))]
        first, second = points[rng.integers(len(points), size=(2, len(points)))]
        sizes = rng.uniform(0.3, 0.9, (len(points), 1))
        children = np.clip(points + sizes * (leaders - points + first - second), 0, 1)
        outcomes = instance.measure(children)
        new = np.where(instance.violation(outcomes) == 0, instance.costs(outcomes)[:, 0], np.inf)
        points, costs = np.where((new < costs)[:, None], children, points), np.minimum(new, costs)
    return float(costs.min())


def _evolve(instance: Instance, points: Array, rng: Rng) -> Array:
    """The costs on the front, by differential evolution of an archive."""
    points, costs = _thinned(*_feasible(instance, points))
    for _ in range(_GENERATIONS):
        parent, first, second = points[rng.integers(len(points), size=(3, _CHILDREN))]
        sizes = 10 ** rng.uniform(-2.5, 0, (2, _CHILDREN, 1))
        noise = rng.normal(size=parent.shape) * (rng.random(parent.shape) < 0.4)
        children = np.clip(parent + sizes[0] * (first - second) + sizes[1] * noise / 2, 0, 1)
        children, new = _feasible(instance, children)
        points, costs = _thinned(np.vstack([points, children]), np.vstack([costs, new]))
    return costs


def _thinned(points: Array, costs: Array) -> tuple[Array, Array]:
    """The undominated designs: the ends of the front, and the best in each cell of a grid."""
    kept = undominated(costs)
    points, costs = points[kept], costs[kept]
    count = _CELLS[costs.shape[1]]
    scaled = (costs - costs.min(axis=0)) / (np.ptp(costs, axis=0) + 1e-300)
    order = scaled.sum(axis=1).argsort()
    cells = (scaled[order] * count).astype(int) @ (count + 1) ** np.arange(costs.shape[1])
    rows = np.union1d(order[np.unique(cells, return_index=True)[1]], costs.argmin(axis=0))
    return points[rows], costs[rows]
