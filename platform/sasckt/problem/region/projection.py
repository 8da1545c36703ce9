"""Moving points onto their constraints, by projecting again and again on the linearized ones."""

import numpy as np

from sasckt.arrays import Array, Mask
from sasckt.problem.constraints.expression import Columns, Compare
from sasckt.problem.region.polytope import shortest_steps
from sasckt.problem.region.system import Reading, System

_TURNS_IF_FLAT, _TURNS_IF_CURVED = 8, 30
_LONGEST_IF_CURVED = 0.25  # A longer step would overshoot, since the tangent is then far off.
# How far inside a point is put, as a share of the box, so that no rounding can bring it out.
_MARGIN = {"==": 0.0, "<=": 2e-12, "<": 1e-9}
_AT_BOUND = 5e-13


def project(system: System, points: Array, movable: Mask) -> Array:
    """The points (m, n), each moved along the `movable` coordinates, whose steps are ignored.

    Of each `or`, a point takes the branch that is nearest. It may end without meeting them all.
    """
    coordinates = system.coordinates
    points, rows = np.clip(points, coordinates.low, coordinates.high), np.arange(len(points))
    within_reach = {c: bool((reads & movable).any()) for c, reads in system.reads.items()}
    is_curved = not all(_is_flat(system, c) for c in system.reads if within_reach[c])
    turns = _TURNS_IF_CURVED if is_curved else _TURNS_IF_FLAT
    for turn in range(turns):
        if len(rows) == 0:
            break
        x = points[rows]
        columns = coordinates.columns(x, between=True)
        readings = system.read(columns)
        costs = {c: r.cost if within_reach[c] else 1e12 * r.cost for c, r in readings.items()}
        needed = dict(system.requirement.chosen(costs, np.ones(len(x), dtype=bool)))
        needed = {c: some & readings[c].applies for c, some in needed.items() if within_reach[c]}
        broken = np.any([some & (costs[c] > 0) for c, some in needed.items()], axis=0)
        if not broken.any():
            break
        if turn == 0:  # Which branch is nearest is best judged once the rest is met.
            needed = {c: some for c, some in needed.items() if c in system.certain}
        needed = {c: some & broken for c, some in needed.items()}
        free = movable & ~coordinates.absent_cells(x) & broken[:, None]
        # A limit on one parameter is first aimed at exactly, which gives the value as typed. The
        # last turns drop the margin too, for constraints that leave no room for it.
        bare = [c for c in needed if (turn < 2 and len(c.names) == 1) or turn >= turns - 4]
        steps = _steps(system, x, columns, readings, needed, free, bare)
        if is_curved:
            longest = np.abs(steps).max(axis=1, keepdims=True)
            steps *= _LONGEST_IF_CURVED / np.maximum(longest, _LONGEST_IF_CURVED)
        moved = x + steps
        for bound in (coordinates.low, coordinates.high):
            moved = np.where(free & (np.abs(moved - bound) < _AT_BOUND), bound, moved)
        points[rows] = np.clip(moved, coordinates.low, coordinates.high)
        rows = rows[broken & ((moved != x).any(axis=1) | (turn < 2) | (not is_curved))]
    return points


def _is_flat(system: System, comparison: Compare) -> bool:
    return (
        comparison in system.linear
        and not system.coordinates.curved[system.reads[comparison]].any()
    )


def _steps(
    system: System,
    x: Array,
    columns: Columns,
    readings: dict[Compare, Reading],
    needed: dict[Compare, Mask],
    free: Mask,
    bare: list[Compare],
) -> Array:
    coordinates = system.coordinates
    rates = coordinates.rates(x)
    low: Array = free * (coordinates.low - x)
    high: Array = free * (coordinates.high - x)
    normals, gaps, equal = [], [], []
    for comparison, some in needed.items():
        gradient = system.gradient(comparison, columns, rates) * (free & some[:, None])
        normal, gap = _plane(system, comparison, readings[comparison], gradient)
        if comparison.relation == "<" or comparison not in bare:
            gap = gap + _margin(system, comparison, normal)
        if len(comparison.names) == 1:
            j = int(system.reads[comparison].argmax())
            limit = np.clip(-gap * normal[:, j], low[:, j], high[:, j])
            sign, both = normal[:, j], (comparison.relation == "==") & (normal[:, j] != 0)
            low[:, j] = np.where((sign < 0) | both, limit, low[:, j])
            high[:, j] = np.where((sign > 0) | both, limit, high[:, j])
        else:
            normals.append(normal)
            gaps.append(gap)
            equal.append(comparison.relation == "==")
    if not normals:
        return np.minimum(np.maximum(0.0, low), high)
    return shortest_steps(np.stack(normals, 1), np.stack(gaps, 1), np.array(equal), low, high)


def _plane(
    system: System, comparison: Compare, reading: Reading, gradient: Array
) -> tuple[Array, Array]:
    """Its unit normal (m, n) and its distance (m,) from each point; zeros where it has none."""
    left, right = reading.left, reading.right
    with np.errstate(all="ignore"):
        gap = left - right
        if system.coordinates.log[system.reads[comparison]].any():
            # On a log scale, the ratio of the two sides is nearer to linear than their difference.
            varying = np.maximum(
                left * bool(comparison.left.names), right * bool(comparison.right.names)
            )
            gap = np.where((left > 0) & (right > 0), varying * np.log1p(gap / right), gap)
        length = np.sqrt((gradient**2).sum(axis=1))
        normal, distance = gradient / length[:, None], gap / length
    known = np.isfinite(distance) & np.isfinite(length)
    return np.where(known[:, None], normal, 0.0), np.where(known, np.clip(distance, -1e6, 1e6), 0.0)


def _margin(system: System, comparison: Compare, normal: Array) -> Array:
    """Between whole steps, "less" means at least one step less."""
    has_plane = normal.any(axis=1)
    if comparison.has_floats or comparison.relation != "<":
        return np.where(has_plane, comparison.has_floats * _MARGIN[comparison.relation], 0.0)
    coordinates = system.coordinates
    cells = np.where(coordinates.curved, _MARGIN["<"], 1 / np.maximum(coordinates.levels, 1))
    least = np.where(normal != 0, np.abs(normal) * cells, np.inf).min(axis=1)
    return np.where(has_plane, least, 0.0)
