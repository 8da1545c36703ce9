"""Expected improvement, in logs so that it still ranks points that promise next to nothing."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.special import erfcx

from sasckt.arrays import Array, Mask

_DENSITY = 1 / math.sqrt(2 * math.pi)
_SURE, _HOPELESS = 5.0, -1e3  # Standard scores beyond which the limiting forms take over.
_EVALUATIONS = 15


def log_expected_improvement(mean: Array, deviation: Array, best: float) -> Array:
    z = (best - mean) / deviation
    usual = np.clip(z, _HOPELESS, _SURE)
    middle = (
        np.log(_DENSITY + usual * erfcx(-usual / math.sqrt(2)) / 2) - np.minimum(z, _SURE) ** 2 / 2
    )
    result: Array = np.log(deviation) + np.where(z > _SURE, np.log(np.maximum(z, _SURE)), middle)
    return result


def climb(
    predict: Callable[[Array], tuple[float, float, Array, Array]],
    best: float,
    start: Array,
    bounds: Array,
    free: Mask,
    stride: float,
) -> Array:
    """A few quasi-Newton steps up the expected improvement, from `start` (f,) within (f, 2).

    `predict` gives the mean, the deviation and their gradients.
    """

    def moved(steps: Array) -> Array:
        point = start.copy()
        point[free] += stride * steps
        return point

    def cost(steps: Array) -> tuple[float, Array]:
        mean, deviation, mean_slope, deviation_slope = predict(moved(steps))
        z = (best - mean) / deviation
        value, slope = _log_gain(z)
        gradient = deviation_slope - slope * (mean_slope + z * deviation_slope)
        return -value - math.log(deviation), -stride / deviation * gradient[free]

    options = {"maxfun": _EVALUATIONS, "maxiter": _EVALUATIONS, "ftol": 1e-3, "maxls": 5}
    limits = (bounds - start[:, None])[free] / stride
    origin = np.zeros(len(limits))
    return moved(
        minimize(cost, origin, jac=True, method="L-BFGS-B", bounds=limits, options=options).x
    )


def _log_gain(z: float) -> tuple[float, float]:
    """log(φ(z) + z·Φ(z)), and its derivative."""
    if z > _SURE:
        return math.log(z), 1 / z
    if z < _HOPELESS:
        return math.log(_DENSITY) - z * z / 2 - 2 * math.log(-z), -z
    ratio = float(erfcx(-z / math.sqrt(2))) / 2
    return math.log(_DENSITY + z * ratio) - z * z / 2, ratio / (_DENSITY + z * ratio)
