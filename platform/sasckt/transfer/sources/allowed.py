"""A source's best point under today's rules."""

import numpy as np

from sasckt.arrays import Array
from sasckt.problem.domain import Domain
from sasckt.search.model_search import log_uniform, perturb
from sasckt.transfer.sources.source import Source

_DRAWS = 96
_ROUNDS = 4
_UNMOVED = 1e-6


def best_allowed(source: Source, offer: Array, domain: Domain) -> Array:
    """`offer` (d,) if constraints and held values leave it be. Else the allowed point that the
    source's model likes best, which is often far from the nearest one.
    """
    point: Array = domain.snap(offer[None])[0]
    if domain.is_box or (np.abs(point - offer) <= np.maximum(domain.cell / 2, _UNMOVED)).all():
        return point
    rng, rows = np.random.default_rng(0), source.x[source.y.argsort()[:_DRAWS]]
    silent = np.isnan(source.offer)  # What the source has no say on stays as it was offered.
    points = np.vstack([np.where(np.isnan(rows), point, rows), domain.sample(_DRAWS, rng)])
    for shrink in range(_ROUNDS + 1):
        points = domain.snap(np.vstack([point, np.where(silent, offer, points)]))
        point = points[source.predict(domain.features(points)).argmin()]
        steps = log_uniform(-1.3, -0.5, _DRAWS, rng) / 2**shrink
        points = perturb(domain, point, steps, 1.0, rng)
    return point
