"""The default backbone's first trials. Both designs start in the middle of the box."""

import math

import numpy as np
from scipy.stats import qmc

from sasckt.arrays import Array, Rng
from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.problem.domain import Domain
from sasckt.search.designs import latin_hypercube
from sasckt.search.steps import stepped

_MOST_POINTS = 1024


def initial_design(domain: Domain, budget: int, defaults: BackboneDefaults, rng: Rng) -> Array:
    """For one trial at a time: a Latin hypercube that keeps off the bounds."""
    count = min(domain.freedom + defaults.design_extra, budget // defaults.design_divisor - 1)
    points, margin = latin_hypercube(max(2, count), domain.dim, rng), defaults.design_margin
    inside = np.where(domain.unordered, points, margin + (1 - 2 * margin) * points)
    return np.vstack([_middle(domain, rng), inside])


def batch_design(domain: Domain, budget: int, defaults: BackboneDefaults, rng: Rng) -> Array:
    """For trials that are open together, however many: two simplices, then a Sobol sequence.

    A whole batch is staked on the model of these first results, with no chance to correct it. The
    corners of a regular simplex give that model the slope in every direction, and their mirror
    images tell the slope from the curvature.
    """
    size = math.ceil(math.log2(min(budget + 1, _MOST_POINTS)))
    points = qmc.Sobol(domain.dim, rng=rng).random_base2(size)
    fine = domain.movable & ~stepped(domain)
    if fine.any():
        corners = _simplex(int(fine.sum()), rng)
        corners = np.vstack([corners, -corners])[: len(points)]
        radii = defaults.simplex_radius * rng.uniform(0.8, 1.15, (len(corners), 1))
        points[: len(corners), fine] = 0.5 + radii * corners
    return np.vstack([_middle(domain, rng), points])


def _middle(domain: Domain, rng: Rng) -> Array:
    return np.where(domain.unordered, rng.random(domain.dim), 0.5)


def _simplex(dim: int, rng: Rng) -> Array:
    """The dim + 1 corners of a regular simplex on the unit sphere, turned at random."""
    corners = rng.normal(size=(dim + 1, dim))
    left, _, right = np.linalg.svd(corners - corners.mean(axis=0), full_matrices=False)
    return np.asarray(left @ right * math.sqrt(1 + 1 / dim))
