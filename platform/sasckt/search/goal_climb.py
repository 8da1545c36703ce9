"""Climbing the acquisition up to the limits, by sequential quadratic programming.

Near a limit that the models know well, the chance of meeting it is a cliff, along which ordinary
steps make no headway. So each limit gets a variable t, its safety in deviations, and the same
maximum is found as that of  log gain(x) + Σ log Φ(t)  where  slack(x) ≥ t·deviation(x).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from sasckt.arrays import Array, Indices

Parts = Callable[[Array], tuple[Array, Array, Array]]

_SAFE = 5.0  # More safety than this many deviations is worth nothing.
_DIFFERENCE = 1e-3  # The step of the finite differences, in strides.


def climb(parts: Parts, start: Array, free: Indices, stride: float, steps: int) -> Array:
    """The points (n, d) on the way up from `start` (d,), along the coordinates `free`.

    `parts` is like `Acquisition.parts`. `stride` is about how far the top is expected to be.
    """
    count, path = len(free), [start]
    known: dict[bytes, tuple[Array, Array]] = {}

    def measure(state: Array) -> tuple[Array, Array]:
        """The gain, slacks and deviations (1 + 2s,), and their slopes (1 + 2s, count)."""
        if (key := state[:count].tobytes()) not in known:
            points = np.tile(start, (count + 1, 1))
            points[:, free] = np.clip(start[free] + stride * state[:count], 0, 1)
            inward = np.where(points[0, free] < 0.5, _DIFFERENCE, -_DIFFERENCE)
            points[np.arange(1, count + 1), free] += stride * inward
            values = np.vstack(parts(points))
            known[key] = values[:, 0], (values[:, 1:] - values[:, :1]) / inward
            path.append(points[0])
        return known[key]

    slack, deviation = measure(np.zeros(count))[0][1:].reshape(2, -1)
    limits, units = len(slack), np.maximum(deviation, stride)

    def cost(state: Array) -> tuple[float, Array]:
        (values, slopes), safety = measure(state), state[count:]
        chances = log_ndtr(safety)
        hazards = np.exp(-(safety**2) / 2 - chances) / math.sqrt(2 * math.pi)
        return -float(values[0] + chances.sum()) / size, -np.r_[slopes[0], hazards] / size

    def room(state: Array) -> Array:
        slack, deviation = measure(state)[0][1:].reshape(2, -1)
        left: Array = (slack - state[count:] * deviation) / units
        return left

    def room_slopes(state: Array) -> Array:
        values, slopes = measure(state)
        along = slopes[1 : 1 + limits] - state[count:, None] * slopes[1 + limits :]
        return np.hstack([along, -np.diag(values[1 + limits :])]) / units[:, None]

    safety = np.clip(slack / deviation, -30, 2)
    size = max(1.0, float(np.abs(safety[safety < 0]).sum()))
    bounds = [(-u / stride, (1 - u) / stride) for u in start[free]] + [(-1e3, _SAFE)] * limits
    minimize(
        cost,
        np.r_[np.zeros(count), safety],
        jac=True,
        method="SLSQP",
        bounds=bounds,
        constraints=[{"type": "ineq", "fun": room, "jac": room_slopes}] if limits else [],
        options={"maxiter": steps, "ftol": 1e-3},
    )
    return np.array(path)
