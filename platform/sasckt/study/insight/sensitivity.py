"""How much each parameter matters to a function of the unit box."""

from collections.abc import Callable

import numpy as np

from sasckt.arrays import Array
from sasckt.problem.domain import Domain

_PREDICTIONS = 24_000  # In all, which bounds the time.
_SAMPLES = 32, 4096  # The fewest and the most for each parameter.


def total_sobol_shares(function: Callable[[Array], Array], domain: Domain) -> Array:
    """Each parameter's total Sobol index (d,), by Jansen's estimator, scaled to sum to 1.

    It is the variance that is left when all the other parameters are known, so it includes
    interactions. If the function is constant, the parameters that can vary have equal shares.
    """
    rng, count = np.random.default_rng(0), int(np.clip(_PREDICTIONS // domain.dim, *_SAMPLES))
    first, second = domain.sample(count, rng), domain.sample(count, rng)
    base = function(first)
    changes = np.array(
        [
            function(domain.snap(np.where(redrawn, second, first))) - base
            for redrawn in np.eye(domain.dim, dtype=bool)
        ]
    )
    varies = domain.levels != 1
    shares = varies * ((changes / (np.abs(changes).max() or 1)) ** 2).mean(axis=1)
    if not shares.any():
        shares = 1.0 * varies if varies.any() else np.ones(domain.dim)
    return np.asarray(shares / shares.sum())
