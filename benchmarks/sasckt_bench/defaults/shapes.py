"""Test functions of z (n, d), the offset from the optimum. Each has its minimum, 0, at z = 0.

They are scaled so that a range of 10 in z shows their usual difficulty.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sasckt.arrays import Array


def _ramp(z: Array) -> Array:
    return np.linspace(0, 1, z.shape[1])


def ellipsoid(z: Array) -> Any:
    return z**2 @ 1e4 ** _ramp(z)


def bowl(z: Array) -> Any:
    return z**2 @ 30 ** _ramp(z)


def rosenbrock(z: Array) -> Any:
    w = 0.4 * z + 1
    return (100 * (w[:, 1:] - w[:, :-1] ** 2) ** 2 + (w[:, :-1] - 1) ** 2).sum(axis=1)


def rastrigin(z: Array) -> Any:
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


def ackley(z: Array) -> Any:
    w = 4 * z
    funnel = 20 - 20 * np.exp(-0.2 * np.sqrt((w**2).mean(axis=1)))
    return funnel + np.e - np.exp(np.cos(2 * np.pi * w).mean(axis=1))


def levy(z: Array) -> Any:
    w = 1 + z / 2
    middle = (w[:, :-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:, :-1] + 1) ** 2)
    last = (w[:, -1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[:, -1]) ** 2)
    return np.sin(np.pi * w[:, 0]) ** 2 + middle.sum(axis=1) + last


def powers(z: Array) -> Any:
    return np.sqrt((np.abs(z) ** (2 + 4 * _ramp(z))).sum(axis=1))


def ridge(z: Array) -> Any:
    return z[:, 0] ** 2 + 100 * np.sqrt((z[:, 1:] ** 2).sum(axis=1))


def sector(z: Array) -> Any:
    """Thirty times steeper on one side of the optimum than on the other."""
    return (np.where(z > 0, 30 * z**2, z**2) @ 10 ** _ramp(z)) ** 0.9


def plateau(z: Array) -> Any:
    """Like a validation error: a few inputs matter, and bad designs are all about as bad."""
    return 1 - np.exp(-(z**2) @ (0.15 * 0.5 ** np.arange(z.shape[1])))


def wells(z: Array) -> Any:
    """The deepest of twenty wells, with no trend toward it."""
    rng = np.random.default_rng(z.shape[1])
    centres = np.vstack([np.zeros(z.shape[1]), rng.uniform(-6, 6, (19, z.shape[1]))])
    depths = np.r_[10, rng.uniform(2, 8, 19)]
    widths = np.r_[0.12, rng.uniform(0.1, 0.5, 19)] * 2 / z.shape[1]
    return 10 - (depths * np.exp(-widths * ((z[:, None] - centres) ** 2).sum(axis=2))).max(axis=1)


def griewank(z: Array) -> Any:
    w = 20 * z
    return 1 + (w**2).sum(axis=1) / 4000 - np.cos(w / np.sqrt(1 + np.arange(z.shape[1]))).prod(1)


def zakharov(z: Array) -> Any:
    mixed = z @ (0.5 + 0.5 * np.arange(z.shape[1]))
    return (z**2).sum(axis=1) + mixed**2 + mixed**4


def styblinski(z: Array) -> Any:
    best = -2.903534027771177
    w = 0.8 * z + best
    return (w**4 - 16 * w**2 + 5 * w - (best**4 - 16 * best**2 + 5 * best)).sum(axis=1) / 2


def schaffer(z: Array) -> Any:
    pairs = np.hypot(z[:, 1:], z[:, :-1])
    return (np.sqrt(pairs) * (1 + np.sin(50 * pairs**0.2) ** 2)).mean(axis=1) ** 2


def cigar(z: Array) -> Any:
    bent = z * (1 + 0.3 * np.tanh(z))
    return bent[:, 0] ** 2 + 1e3 * (bent[:, 1:] ** 2).sum(axis=1)


def cone(z: Array) -> Any:
    return np.abs(z) @ 20 ** _ramp(z)


# The defaults were tuned on the first group alone.
FAMILIAR = (
    ellipsoid,
    bowl,
    rosenbrock,
    rastrigin,
    ackley,
    levy,
    powers,
    ridge,
    sector,
    plateau,
    wells,
)
UNSEEN = (griewank, zakharov, styblinski, schaffer, cigar, cone)
SHAPES: dict[str, Callable[[Array], Array]] = {shape.__name__: shape for shape in FAMILIAR + UNSEEN}
