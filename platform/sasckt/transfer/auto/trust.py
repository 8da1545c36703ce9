"""What rank similarity says about the sources."""

import math

import numpy as np
from scipy.special import expit

from sasckt.arrays import Array
from sasckt.search.history import History


def log_belief(similarity: Array, count: int, most: int) -> Array:
    """The evidence, after `count` results, that each source is the target's nearest relative.

    More than `most` results count as that many.
    """
    evidence: Array = -0.5 * min(max(count - 1, 0), most) * np.log1p(-0.95 * similarity)
    return evidence


def confidence(similarity: Array, count: int) -> float:
    """From 0 to 1: how far the best correlation exceeds the best that k strangers would reach."""
    chance = math.sqrt(2 * math.log(len(similarity) + 1) / (count + 2))  # In Fisher's z.
    return float(expit(4 * (math.atanh(np.clip(similarity.max(), -0.98, 0.98)) - chance - 0.4)))


def is_untested_turn(history: History, free: int) -> bool:
    """Whether sources that too few results have tested get the next trial.

    Past optima are as good a start as any design, unless they have just failed. In a batch, they
    get every other trial after the `free` ones.
    """
    is_due = history.count < free or history.count % 2 == 1
    return is_due and len(history.failed) <= 1 + len(history.y)
