"""TLRBF: global, subregion and local searches on RBF models, in turn."""

import math

import numpy as np

from sasckt.arrays import Array, Indices, Rng, squared_distances
from sasckt.backbones.paper.evolution import Scored
from sasckt.backbones.paper.step import PaperBackbone, Step, representative
from sasckt.backbones.paper.surrogate_search import SurrogateSearch, local_size
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.surrogates.rbf import Rbf

_DRAWS = 200  # For each dimension: the paper's m/d.
_MOST_DRAWS = 20_000
_LEAST_DISTANCE = 0.4  # α
_CLUSTER_SIZE = 100  # L1
_ROWS_PER_CLUSTER = 80  # L2
_MOST_ITERATIONS = 30


class Tlrbf(PaperBackbone):
    def propose(self, history: History, rng: Rng) -> Proposal:
        step = Step(history, rng)
        move = step.turn(("global", "subregion", "local"))
        if move == "global":
            return _search_globally(step)
        rows = (
            _subregion(step) if move == "subregion" else step.neighbours(local_size(2 * step.dim))
        )
        return SurrogateSearch(Rbf, step, rows, local=True).evolve(move)


def _search_globally(step: Step) -> Proposal:
    """The best of many random points, leaving out those near the data."""
    search = SurrogateSearch(Rbf, step, representative(step.y), local=False)
    domain = step.history.domain
    points = domain.sample(min(_DRAWS * step.dim, _MOST_DRAWS), step.rng)
    values, distances = search.model.predict_with_distance(domain.features(points))
    values[distances < _LEAST_DISTANCE * distances.max()] = np.inf
    return search.propose("global", Scored(points, values))


def _subregion(step: Step) -> Indices:
    """One of several overlapping groups of rows. A lower mean value makes it likelier."""
    rows = representative(step.y)
    if len(rows) <= _CLUSTER_SIZE:
        return rows
    count = 1 + math.ceil((len(rows) - _CLUSTER_SIZE) / _ROWS_PER_CLUSTER)
    membership = fuzzy_c_means(step.features[rows], count, step.rng)
    groups = rows[(-membership).argsort(axis=1, kind="stable")[:, :_CLUSTER_SIZE]]
    worst_first = (-step.y[groups].mean(axis=1)).argsort(kind="stable")
    ranks = np.arange(1, count + 1)
    chosen: Indices = groups[step.rng.choice(worst_first, p=ranks / ranks.sum())]
    return chosen


def fuzzy_c_means(points: Array, count: int, rng: Rng) -> Array:
    """The memberships (count, n) of points (n, f), with fuzzifier 2. Columns sum to one."""
    centres = points[rng.choice(len(points), count, replace=False)]
    membership = np.zeros((count, len(points)))
    for _ in range(_MOST_ITERATIONS):
        nearness = 1 / (squared_distances(centres, points) + 1e-14)
        previous, membership = membership, nearness / nearness.sum(axis=0)
        if np.abs(membership - previous).max() < 1e-3:
            break
        weights = membership**2
        centres = weights @ points / weights.sum(axis=1, keepdims=True)
    return membership
