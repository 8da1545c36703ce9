"""The default backbone's moves. Each takes the models, the history and a random stream."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from sasckt.arrays import Array, Mask, Rng, squared_distances
from sasckt.backbones.auto.models import Models
from sasckt.search.designs import spread_point, squared_gaps
from sasckt.search.history import History
from sasckt.search.knowledge_gradient import log_knowledge_gain
from sasckt.search.model_search import DRAWS, Found, Search, listed_points, log_uniform, perturb
from sasckt.search.score_search import maximize


def broad(models: Models, history: History, rng: Rng) -> Found:
    """A large gain anywhere, on the cautious model of the scores."""
    search = models.broad(history)
    return maximize(search.promise, history, search.leaders, history.x[:0], rng)


def explore(models: Models, history: History, rng: Rng) -> Found:
    """Expected improvement over the whole box."""
    return models.whole(history).within(1.0, rng)


def local(models: Models, history: History, rng: Rng) -> Found:
    """Expected improvement in a trust region, on a model of the nearest trials."""
    return _in_trust_region(models, models.local(history), history, rng)


def coarse(models: Models, history: History, rng: Rng) -> Found:
    """A step of an evolution strategy, guided by the smooth model.

    It starts from the mean of the best trials and keeps its distance from all of them, so it
    follows the large shape through noise and ripples.
    """
    search, domain = models.coarse(history), history.domain
    step = models.coarse_step(history, len(history.y))

    def draw() -> Array:
        parents = search.ranked[: max(1, min(len(search.ranked) // 4, domain.freedom))]
        weights = np.log(len(parents) + 0.5) - np.log(np.arange(1, len(parents) + 1))
        middle = np.where(domain.unordered, search.centre, weights @ parents / weights.sum())
        middle = search.bottom(middle, 0.7 * step)
        children = perturb(domain, middle, step * log_uniform(-0.2, 0.1, 16, rng), 1, rng)
        points = domain.snap(np.vstack([middle, children]))
        gaps = squared_gaps(history, points)
        apart: Array = points[gaps >= min(domain.freedom * (step / 2) ** 2, gaps.max())]
        return apart

    return search.choose(draw, rng)


def compare(models: Models, history: History, rng: Rng) -> Found:
    """The evaluation that best tells the leading designs apart. It may be a repeat."""
    model, rows = models.whole_model(history)
    search, domain, far = Search(history, model, rows), history.domain, models.defaults.compare_step
    tried = search.ranked[:DRAWS]
    if (listed := listed_points(history, search.centre, rng)) is not None:
        points = contenders = np.vstack([listed, tried])
    else:
        bottom = search.bottom(search.centre, 2 / 3 * far)
        around = perturb(domain, bottom, log_uniform(-2, -0.7, 48, rng), 1, rng)
        contenders = np.vstack([tried[:8], domain.snap(np.vstack([bottom, around]))])
        contenders = np.vstack([contenders, domain.sample(16, rng)])
        slopes = perturb(domain, bottom, far * log_uniform(-1, 0, 64, rng), 1, rng)
        points = np.vstack([contenders, domain.snap(slopes)])
    scores = log_knowledge_gain(model, domain.features(points), len(contenders))
    risks = history.failure_risk(points)
    scores += 3 * np.log(1.0001 - risks)
    # A design may be repeated if results are known to be noisy, and it has given one before.
    allowed = history.is_new(points) & (risks < 0.5)
    if history.is_noisy:
        allowed |= ~replace(history, pending=history.x[:0], failed=history.x[:0]).is_new(points)
    if listed is None:
        allowed &= ~crowds_pending(history, points, models.defaults.batch_spacing)
    best = np.lexsort((scores, allowed))[-1]
    return Found(points[best], float(scores[best]) if allowed[best] else -math.inf, gain=0.0)


def spread(models: Models, history: History, rng: Rng) -> Found:
    """A point far from all others. A converged model is too sure of the gaps to go there."""
    point = spread_point(history, rng)
    return Found(history.x[0] if point is None else point, score=0.0, gain=0.0)


def restart(models: Models, history: History, rng: Rng) -> Found:
    """A local step in another basin: around the best trial that has no better one near it, and
    that the search has not yet closed in on.
    """
    order = np.argsort(history.y, kind="stable")
    order = order[:: -(-len(order) // 1000)]
    x = history.domain.features(history.x[order])
    gaps = np.sqrt(squared_distances(x, x) / history.domain.freedom)
    to_better = np.where(np.tri(len(x), k=-1, dtype=bool), gaps, np.inf).min(axis=1)
    crowded = (gaps < 0.01).sum(axis=1) > 3
    heads = np.flatnonzero((to_better > models.defaults.basin_radius) & ~crowded)
    if len(heads) == 0:
        return explore(models, history, rng)
    return _in_trust_region(models, models.local(history, int(order[heads[0]])), history, rng)


MOVES: dict[str, Callable[[Models, History, Rng], Found]] = {
    "broad": broad,
    "global": explore,
    "local": local,
    "coarse": coarse,
    "compare": compare,
    "spread": spread,
    "restart": restart,
}


def crowds_pending(history: History, points: Array, spacing: float) -> Mask:
    """Whether each of `points` (m, d) is within `spacing` of a pending one, in every feature."""
    features = history.domain.features
    gaps = cdist(features(points), features(history.pending), "chebyshev")
    return np.asarray(gaps.min(axis=1, initial=np.inf) < spacing)


def _trust_radius(history: History, centre: Array, rng: Rng) -> float:
    """About the distance to the (d + 2)-th nearest trial: misses shrink it, travel widens it.

    A held number counts too, since trials at other values of it say little about this one.
    """
    numbers = ~history.domain.unordered & (history.domain.levels != 1)
    if not numbers.any():
        return 1.0
    gaps = np.sort(((history.x - centre)[:, numbers] ** 2).mean(axis=1))
    distance = math.sqrt(gaps[min(len(gaps) - 1, history.domain.freedom + 2)])
    return max(distance, 1e-6) * math.exp(0.5 * rng.normal())


def _in_trust_region(models: Models, search: Search, history: History, rng: Rng) -> Found:
    domain = history.domain
    lengths = search.model.hyper.lengths[np.searchsorted(domain.owner, np.arange(domain.dim))]
    radius = _trust_radius(history, search.centre, rng) * lengths / np.exp(np.log(lengths).mean())
    # Left free, the choices would take most trials, since another choice is always uncertain.
    keep = bool(domain.numeric.any()) and rng.random() < models.defaults.keep_choices
    return search.within(radius, rng, keep_choices=keep)
