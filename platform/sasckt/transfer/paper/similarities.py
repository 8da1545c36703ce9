"""The four similarities that the paper compares with SSRC. `docs/paper.md` defines them.

Each compares two populations: the best points of a source, (p, f), and of the target, (m, f).
A host measures its own sources, and the measurements of all k are then put on one scale.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from sasckt.arrays import Array, squared_distances

_POPULATION = 25
_UNIFORM_VARIANCE = 1 / 12
_EM_STEPS = 100


class Similarity(NamedTuple):
    measure: Callable[[Array, Array], Array]  # Two populations to c numbers: 1, or else m.
    scale: Callable[[Array], Array]  # Measurements (k, c) to similarities (k,) from 0 to 1.


def population(x: Array, y: Array) -> Array:
    """The better half of the points, and no more than the best 25."""
    return x[y.argsort(kind="stable")[: min(_POPULATION, max(2, len(y) // 2))]]


def mean_discrepancy(source: Array, target: Array) -> Array:
    """MMD, with a Gaussian kernel as wide as the usual distance between two random points."""
    usual = 2 * _UNIFORM_VARIANCE * source.shape[1]

    def closeness(a: Array, b: Array) -> float:
        return float(np.exp(-0.5 * squared_distances(a, b) / usual).mean())

    squared = closeness(source, source) + closeness(target, target) - 2 * closeness(source, target)
    return np.sqrt([max(squared, 0)])


def wasserstein(source: Array, target: Array) -> Array:
    """The 2-Wasserstein distance between Gaussians with independent coordinates."""
    gaps = [source.mean(axis=0) - target.mean(axis=0), source.std(axis=0) - target.std(axis=0)]
    return np.array([np.linalg.norm(gaps)])


def representation_distance(source: Array, target: Array) -> Array:
    """The distance between the populations' means."""
    return np.array([np.linalg.norm(source.mean(axis=0) - target.mean(axis=0))])


def log_likelihoods(source: Array, target: Array) -> Array:
    """Of each target point under the source's Gaussian, widened so that it is never a spike."""
    variance = source.var(axis=0) + 0.1 * _UNIFORM_VARIANCE
    terms = (target - source.mean(axis=0)) ** 2 / variance + np.log(variance)
    logs: Array = -0.5 * terms.sum(axis=1)
    return logs


def mixture_weights(logs: Array) -> Array:
    """Each source's weight in the likeliest mixture, found by EM, over the largest weight."""
    likelihoods = softmax(logs, axis=0)
    weights: Array = np.ones(len(logs))
    for _ in range(_EM_STEPS):
        weights = weights * (likelihoods / (weights @ likelihoods)).mean(axis=1)
    weights /= weights.max()
    return weights


def nearness(distances: Array) -> Array:
    """1 for the nearest source, falling linearly to 0 for the farthest."""
    beyond = distances[:, 0] - distances.min()
    similarities: Array = 1 - beyond / (beyond.max() or 1.0)
    return similarities


SIMILARITIES = {
    "mmd": Similarity(mean_discrepancy, nearness),
    "wasserstein": Similarity(wasserstein, nearness),
    "mixture": Similarity(log_likelihoods, mixture_weights),
    "representation": Similarity(representation_distance, nearness),
}
