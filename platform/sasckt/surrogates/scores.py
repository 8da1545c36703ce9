"""Results on a scale that does not depend on their units, or on how bad the worst ones are."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from sasckt.arrays import Array, standardize


def scores_of(y: Array) -> Array:
    """Values (n,) with mean 0 and deviation 1: half by rank, and half by value with bad ones
    levelled off. A failure may be given as infinite.

    Ranks alone make much of the small differences on a plateau, and little of the cliff beside it.
    """
    gaps = y - y.min()
    ranks = standardize(ndtri(rankdata(y) / (len(y) + 1)))[0]
    if len(finite := gaps[(gaps > 0) & np.isfinite(gaps)]) == 0:
        return ranks
    with np.errstate(over="ignore"):
        levelled = -1 / (1 + gaps / np.median(finite) / 2)
    return standardize(ranks + standardize(levelled)[0])[0]
