"""Hyperparameters drawn from their posterior, by Hamiltonian Monte Carlo.

A few dozen noisy results leave the lengths and the noise uncertain. A model that takes their most
likely values for the truth is too sure of its predictions, and a mixture over these draws is not.
"""

import math

import numpy as np

from sasckt.arrays import Array, Indices
from sasckt.surrogates.flexible_fit import MATERN, Hyper, Posterior, Prior, known_errors
from sasckt.surrogates.trend import Frame

_LEAPFROGS = 12  # In one trajectory.


def sample_hypers(
    frame: Frame, y: Array, owner: Indices, prior: Prior, errors: Array | None, count: int
) -> list[Hyper]:
    """The arguments are those of `fit_hyper`. The same ones give the same draws."""
    posterior, rng = (
        Posterior(frame, y, owner, prior, known_errors(errors)),
        np.random.default_rng(0),
    )
    theta, (low, high) = posterior.mode(), posterior.bounds().T
    # The posterior narrows with the root of the count, but for the trend's few coefficients.
    steps = np.where(np.arange(len(theta)) < MATERN, 0.4, min(0.2, 1 / math.sqrt(len(y))))
    cost, gradient = posterior.cost_and_gradient(theta)
    draws = []
    for _ in range(count):
        momentum = rng.normal(size=len(theta))
        energy = cost + momentum @ momentum / 2
        moved, slope = theta, gradient
        for _ in range(_LEAPFROGS):
            momentum = momentum - steps * slope / 2
            free = moved + steps * momentum
            inside = np.clip(free, low, high)
            moved = np.clip(2 * inside - free, low, high)  # It bounces off the bounds.
            moved_cost, slope = posterior.cost_and_gradient(moved)
            momentum = np.where(inside == free, momentum, -momentum) - steps * slope / 2
        if moved_cost + momentum @ momentum / 2 - energy < rng.exponential():
            theta, cost, gradient = moved, moved_cost, slope
        else:
            steps = 0.7 * steps
        draws.append(posterior.hyper(theta))
    return draws
