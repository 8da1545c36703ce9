"""Every design of a finite space, built one parameter at a time so that constraints prune it."""

from collections.abc import Collection, Sequence

import numpy as np

from sasckt.arrays import Array, Mask
from sasckt.problem.constraints import Constraint, TextConstraint
from sasckt.problem.constraints.solver_form import all_of, slopes_of
from sasckt.problem.coordinates import Coordinates

_MOST_CELLS = 3_000_000  # Of the points that are tried at once.
_MOST_CALLS = 50_000  # Of a constraint that is a function.


def list_points(
    coordinates: Coordinates, constraints: Sequence[Constraint], names: Collection[str]
) -> Array | None:
    """Each allowed setting of the parameters `names`, with the others at rest, (m, n).

    None if there are too many to try. The first parameter changes fastest.
    """
    points: Array = coordinates.resting[None]
    done: set[str] = set()
    texts = [c for c in constraints if isinstance(c, TextConstraint)]
    for name in (name for name in coordinates.conditions.order if name in names):
        present = points[~coordinates.absent_cells(points)[:, coordinates.column[name]]]
        levels = int(coordinates.levels[coordinates.column[name]]) or _MOST_CELLS + 1
        if levels * present.size > _MOST_CELLS:
            return None
        points = spread_over(coordinates, points, name)
        done.add(name)
        if touched := [c for c in texts if name in c.names]:
            points = points[coordinates.meet([c for c in touched if c.names <= done], points)]
            points = points[
                _can_meet(coordinates, [c for c in touched if c.names - done], points, done)
            ]
    if len(texts) == len(constraints):
        return points
    return points[coordinates.meet(constraints, points)] if len(points) <= _MOST_CALLS else None


def spread_over(coordinates: Coordinates, points: Array, name: str) -> Array:
    """Each point with each value of a parameter, or just once where that does not apply."""
    absent = coordinates.absent_cells(points)[:, coordinates.column[name]]
    if absent.all():
        return points
    positions, present = coordinates.positions(name), points[~absent]
    grown = np.tile(present, (len(positions), 1))
    grown[:, coordinates.column[name]] = positions.repeat(len(present))
    return np.vstack([grown, points[absent]])


def _can_meet(
    coordinates: Coordinates, constraints: list[TextConstraint], points: Array, done: set[str]
) -> Mask:
    """Whether the parameters that are not `done` could still make up each linear constraint."""
    possible = np.ones(len(points), dtype=bool)
    for comparison in all_of([c.condition for c in constraints]).certain():
        if not (slopes := slopes_of(comparison)) or slopes.keys() & coordinates.conditions.needs:
            continue
        weights = np.array([slopes.get(name, 0.0) for name in coordinates.column])
        is_set = np.array([name in done for name in coordinates.column])
        ends = [p._bounds or (0, 0) for p in coordinates.parameters.values()]
        terms = np.sort(weights[:, None] * np.array(ends, dtype=float), axis=1)
        least, most = terms[~is_set].sum(axis=0)
        gaps = coordinates.numbers(points) @ (weights * is_set)
        gaps += comparison.left.intercept - comparison.right.intercept
        slack = 1e-9 * np.abs(terms).sum()
        possible &= gaps + least <= slack
        if comparison.relation == "==":
            possible &= gaps + most >= -slack
    return possible
