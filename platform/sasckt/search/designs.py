"""Points chosen without a model: initial designs, and stand-ins for a point already tried."""

import numpy as np
from scipy.stats import qmc

from sasckt.arrays import Array, Rng, squared_distances
from sasckt.problem.domain import Domain
from sasckt.search.history import History

_DRAWS = 256
_FEW = 16


def latin_hypercube(count: int, dim: int, rng: Rng) -> Array:
    points: Array = qmc.LatinHypercube(dim, rng=rng).random(count)
    return points


def allowed_design(domain: Domain, design: Array, rng: Rng) -> Array:
    """An initial design (n, d) for the unit box, made into one of allowed points.

    Projection would crowd its points on the faces of a constrained region. So a point that breaks
    a constraint is replaced: the first by the region's middle, and later ones by a random point
    in the widest gap. Parameters that no constraint touches keep their values.
    """
    points = domain.snap(design)
    if not domain.constrained.any():
        return points
    moved = np.abs(points - domain.space.coordinates.snap(design)).max(axis=1) > 1e-9
    draws, placed = domain.sample(2 * _DRAWS, rng), ~moved
    for row in np.flatnonzero(moved):
        options = np.where(domain.constrained, draws, design[row])
        if row == 0:
            options = np.where(domain.unordered, options[0], options.mean(axis=0))[None]
        else:
            # The farthest of only a few keeps the design off the region's corners.
            options = options[rng.choice(len(options), _FEW, replace=False)]
        options = domain.snap(options)
        distances = squared_distances(domain.features(options), domain.features(points[placed]))
        points[row], placed[row] = options[distances.min(axis=1, initial=np.inf).argmax()], True
    return points


def spread_point(history: History, rng: Rng) -> Array | None:
    """An untried point far from all tried ones; None if the space has no more."""
    points = _untried(history, history.domain.sample(_DRAWS, rng), rng)
    if len(points) == 0 or history.count == 0:
        return points[0] if len(points) else None
    return farthest(history, points)


def farthest(history: History, points: Array) -> Array:
    """The one of `points` (m, d) that is farthest from all tried ones."""
    point: Array = points[squared_gaps(history, points).argmax()]
    return point


def squared_gaps(history: History, points: Array) -> Array:
    """From each of `points` (m, d) to the nearest tried one, in features; infinite if none is."""
    features = history.domain.features
    distances = squared_distances(features(points), features(history.tried))
    gaps: Array = distances.min(axis=1, initial=np.inf)
    return gaps


def nearby_point(history: History, point: Array, rng: Rng) -> Array | None:
    """An untried point that differs little from `point`; None if the space has no more."""
    domain = history.domain
    shape = (_DRAWS, domain.dim)
    changed = rng.random(shape) < 1 / domain.dim
    changed[np.arange(_DRAWS), rng.integers(domain.dim, size=_DRAWS)] = True
    steps = rng.normal(size=shape) * 10 ** rng.uniform(-2, 0, (_DRAWS, 1))
    moved = np.where(domain.unordered, rng.random(shape), point + steps)
    points = _untried(history, domain.snap(np.where(changed, moved, point)), rng)
    if len(points) == 0:
        return None
    gaps = squared_distances(domain.features(points), domain.features(point[None]))[:, 0]
    # Steps under 1% of a range all count as equal, so that a random one of them is taken.
    nearest: Array = points[np.maximum(gaps, 1e-4).argmin()]
    return nearest


def _untried(history: History, points: Array, rng: Rng) -> Array:
    """The new ones of `points`, or else of the whole space; the safer ones if any fail."""
    points = points[history.is_new(points)]
    if len(points) == 0:
        listing = history.domain.listing
        points = history.domain.sample(20 * _DRAWS, rng) if listing is None else listing
        points = np.vstack([b[history.is_new(b)] for b in np.array_split(points, 20) if len(b)])
        points = points[rng.permutation(len(points))[:_DRAWS]]
    if len(points) == 0:
        return points
    risk = history.failure_risk(points)
    return points[risk <= max(0.3, risk.min())]
