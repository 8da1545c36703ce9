"""The infill criteria of a Gaussian process (supplement A of the paper). Lower is better."""

import math

import numpy as np
from scipy.special import ndtr

from sasckt.arrays import Array

LCB_WEIGHT = 2.0


def lower_confidence_bound(mean: Array, deviation: Array, weight: float = LCB_WEIGHT) -> Array:
    return mean - weight * deviation


def negative_expected_improvement(mean: Array, deviation: Array, best: float) -> Array:
    z = (best - mean) / deviation
    density = np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
    negative: Array = -deviation * (z * ndtr(z) + density)
    return negative
