"""The shortest step that meets linear constraints within a box, for m points at once.

Each point has its own constraints: `normals` (m, k, n) of length 1 or 0, and `gaps` (m, k). A step
z (n,) must bring normal·z + gap to 0 or below, and exactly to 0 in the rows that are `equal` (k,).
It must also stay between `low` and `high` (m, n). No point's result depends on the others.
"""

from contextlib import suppress

import numpy as np
from scipy.optimize import nnls

from sasckt.arrays import Array, Mask

_MET = 1e-13
_NEWTON_STEPS = 14
# A constraint may yield at this price, so that one that can only just be met stays solvable.
_ELASTIC = 1e-7


def shortest_steps(normals: Array, gaps: Array, equal: Mask, low: Array, high: Array) -> Array:
    """The steps (m, n). Where the constraints cannot all be met, it meets the worst one."""
    steps: Array = np.clip(0.0, low, high)
    if len(equal) == 0:
        return steps
    # Mostly one constraint decides, and that case has a closed form.
    misses = _misses(normals, gaps, steps)
    rows = np.arange(len(gaps))
    worst = np.where(equal, np.where(normals.any(axis=2), np.inf, 0), misses).argmax(axis=1)
    sign = np.where(equal[worst] & (misses[rows, worst] < 0), -1.0, 1.0)
    normal, gap = sign[:, None] * normals[rows, worst], sign * gaps[rows, worst]
    steps, price = _onto_plane(normal, gap, low, high)
    misses = _misses(normals, gaps, steps)
    misses = np.where(equal, np.abs(misses), misses)
    reached = misses[rows, worst] < 1e-9
    misses[rows, worst] = 0
    prices = np.zeros(gaps.shape)
    prices[rows, worst] = sign * price
    rows = np.flatnonzero(reached & (misses.max(axis=1) > _MET))
    found, solved = _dual_newton(
        normals[rows], gaps[rows], equal, low[rows], high[rows], prices[rows]
    )
    steps[rows[solved]] = found[solved]
    for row in rows[~solved]:
        step = _least_distance(normals[row], gaps[row], equal, low[row], high[row])
        if step is not None:
            steps[row] = step
    return steps


def _misses(normals: Array, gaps: Array, steps: Array) -> Array:
    misses: Array = (normals * steps[:, None]).sum(axis=2) + gaps
    return misses


def _onto_plane(normal: Array, gap: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """clip(−t·normal) for the least t ≥ 0 that closes the gap, and that t.

    The gap falls piecewise linearly with t, and bends where a coordinate meets a bound.
    """

    def at(t: Array) -> tuple[Array, Array]:
        step = np.clip(-t[:, None] * normal, low, high)
        return step, (normal * step).sum(axis=1) + gap

    divisor = np.where(np.abs(normal) < 1e-150, np.inf, -normal)
    bends = np.hstack([np.zeros((len(gap), 1)), low / divisor, high / divisor])
    bends = np.sort(np.maximum(bends, 0), axis=1)
    rows = np.arange(len(gap))
    before, after = np.zeros(len(gap), dtype=int), np.full(len(gap), bends.shape[1] - 1)
    for _ in range((bends.shape[1] - 2).bit_length()):
        middle = (before + after + 1) // 2
        still_open = at(bends[rows, middle])[1] > 0
        before, after = np.where(still_open, middle, before), np.where(still_open, after, middle)
    start, end = bends[rows, before], bends[rows, after]
    first, last = at(start)[1], at(end)[1]
    share = np.clip(first / np.where(first > last, first - last, np.inf), 0, 1)
    t = start + share * (end - start)
    return at(t)[0], t


def _dual_newton(
    normals: Array, gaps: Array, equal: Mask, low: Array, high: Array, prices: Array
) -> tuple[Array, Mask]:
    """Damped Newton steps on the Lagrange multipliers, `prices` (m, k), for all points together.

    Returns the steps, and which of them are solved. Most are.
    """
    steps, solved = np.zeros(low.shape), np.zeros(len(low), dtype=bool)
    rows = np.arange(len(low))
    for _ in range(_NEWTON_STEPS):
        if len(rows) == 0:
            break
        unclipped = -(prices[:, :, None] * normals).sum(axis=1)
        step = np.clip(unclipped, low, high)
        misses = _misses(normals, gaps, step)
        active = equal | (prices > 0) | (misses > 0)
        worst = np.abs(misses * active).max(axis=1)
        done = worst <= _MET
        steps[rows[done]], solved[rows[done]] = step[done], True
        moving = normals * active[:, :, None] * (step == unclipped)[:, None]
        damping = (0.3 * np.minimum(worst, 1) + 1e-10)[:, None, None] * np.eye(len(equal))
        curvature = moving @ moving.transpose(0, 2, 1) + damping
        prices = prices + np.linalg.solve(curvature, (misses * active)[:, :, None])[:, :, 0]
        prices = np.where(equal, prices, np.maximum(prices, 0))
        state = rows, normals, gaps, low, high, prices
        rows, normals, gaps, low, high, prices = (array[~done] for array in state)
    return steps, solved


def _least_distance(
    normals: Array, gaps: Array, equal: Mask, low: Array, high: Array
) -> Array | None:
    """One point's step, by Lawson and Hanson's reduction to non-negative least squares."""
    free, used = low < high, normals.any(axis=1)
    gaps = gaps + normals[:, ~free] @ low[~free]
    twice = equal & used
    rows = np.vstack([normals[used], -normals[twice]])[:, free]
    k, n = rows.shape
    system = np.zeros((n + k + 1, k + 2 * n))
    system[:n, :k] = -rows.T
    system[np.arange(n), k + np.arange(n)] = 1
    system[np.arange(n), k + n + np.arange(n)] = -1
    system[n + np.arange(k), np.arange(k)] = _ELASTIC
    system[-1] = np.concatenate([gaps[used], -gaps[twice], low[free], -high[free]])
    target = np.zeros(len(system))
    target[-1] = 1
    with suppress(RuntimeError):  # SciPy's limit on iterations. The caller checks every result.
        residual = system @ nnls(system, target, maxiter=10 * len(system))[0] - target
        if residual[-1] < -1e-9:
            step = low.copy()
            step[free] = np.clip(-residual[:n] / residual[-1], low[free], high[free])
            return step
    return None
