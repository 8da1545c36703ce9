"""The design that is best according to the models, when single results cannot be trusted."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from sasckt.arrays import Array
from sasckt.problem.domain import Domain
from sasckt.problem.goal import Goal
from sasckt.search.history import History
from sasckt.search.model_search import log_uniform, perturb

# The mean and the deviation (m,) of a metric at points (m, d), in the sign of `Goal.outcomes`.
Estimate = Callable[[str, Array], tuple[Array, Array]]

# Deviations that are added to a mean before designs are compared. The least of many uncertain
# means is too low, and a design that the model knows well is worth more than a guess.
_CAUTION = 1.0
_SAFE, _LIKELY = 0.9, 0.5  # Chances of being feasible: what is wanted, and the least that will do.
_ROUNDS, _DRAWS = 6, 128
_LEAST_GAIN = 0.05  # In deviations. For less, a design that has been tried is the better answer.


def best_tried(estimate: Estimate, goal: Goal, metric: str, points: Array) -> Array | None:
    """The best of `points` (m, d) that is safely feasible, or else the likeliest to be so.

    None if each of them is more likely infeasible than not.
    """
    scores, chances = _judge(estimate, goal, metric, points)
    if chances.max() < _LIKELY:
        return None
    best: Array = points[np.where(chances >= min(_SAFE, chances.max()), scores, np.inf).argmin()]
    return best


def refine(estimate: Estimate, metric: str, start: Array, history: History) -> Array:
    """A design near `start` (d,), tried or not, that the models like better and trust as much."""
    domain: Domain = history.domain
    rng, best = np.random.default_rng(0), start
    for _ in range(_ROUNDS):
        steps = perturb(domain, best, log_uniform(-2.5, -1, _DRAWS, rng), 4 / domain.dim, rng)
        points = np.vstack([best, domain.snap(steps)])
        scores, chances = _judge(estimate, history.goal, metric, points)
        risks = history.failure_risk(points)
        trusted = (chances >= max(_SAFE, min(chances[0], 0.99))) & (risks <= max(risks[0], 0.05))
        trusted[0] = True
        best = points[np.where(trusted, scores, np.inf).argmin()]
    mean, deviation = estimate(metric, np.vstack([start, best]))
    before, after = mean + _CAUTION * deviation
    return best if before - after > _LEAST_GAIN * deviation[0] else start


def _judge(estimate: Estimate, goal: Goal, metric: str, points: Array) -> tuple[Array, Array]:
    """Each point's cautious value, and its chance of meeting every limit."""
    chances = np.ones(len(points))
    for name, low, high in zip(goal.metrics, goal.lower, goal.upper, strict=True):
        if np.isfinite([low, high]).any():
            mean, deviation = estimate(name, points)
            scale = np.where(deviation > 0, deviation, 1)
            with np.errstate(over="ignore"):
                inside = ndtr((high - mean) / scale) - ndtr((low - mean) / scale)
            chances *= np.where(deviation > 0, inside, (low <= mean) & (mean <= high))
    mean, deviation = estimate(metric, points)
    return mean + _CAUTION * deviation, chances
