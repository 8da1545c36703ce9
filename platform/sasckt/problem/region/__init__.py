"""The part of the unit box that the constraints allow. Linked constraints share one region."""

from collections.abc import Sequence

import numpy as np

from sasckt.arrays import Indices
from sasckt.errors import InputError
from sasckt.names import first_few
from sasckt.problem.constraints import Constraint, FunctionConstraint
from sasckt.problem.coordinates import Coordinates
from sasckt.problem.region.region import Region

__all__ = ["Region", "find_regions"]

_MOST_BLAMED = 12  # With more constraints, finding those that conflict would take long.


def find_regions(
    coordinates: Coordinates, constraints: Sequence[Constraint]
) -> list[tuple[Indices, Region]]:
    """Regions that share no parameter, each with its columns. An empty one is refused."""
    groups: list[set[str]] = []
    for constraint in constraints:
        names = _with_parents(coordinates, [constraint])
        linked = [group for group in groups if group & names]
        groups = [group for group in groups if not group & names] + [names.union(*linked)]
    regions = []
    for names in groups:
        region = Region(coordinates.part(names), [c for c in constraints if c.names <= names])
        if region.is_empty:
            raise _impossible(region)
        regions.append((np.array(sorted(coordinates.column[name] for name in names)), region))
    return regions


def _with_parents(coordinates: Coordinates, constraints: Sequence[Constraint]) -> set[str]:
    names = set[str]().union(*(constraint.names for constraint in constraints))
    return names.union(*(coordinates.conditions.needs.get(name, ()) for name in names))


def _impossible(region: Region) -> InputError:
    """Names as few constraints as still leave nothing."""
    coordinates, blamed = region.coordinates, list(region.constraints)
    for constraint in region.constraints if len(blamed) <= _MOST_BLAMED else ():
        rest = [c for c in blamed if c is not constraint]
        if rest and Region(coordinates.part(_with_parents(coordinates, rest)), rest).is_empty:
            blamed = rest
    names = _with_parents(coordinates, blamed)
    held = {name: value for name, value in coordinates.held.items() if name in names}
    rules = first_few([*map(str, blamed)], _MOST_BLAMED, " together with ")
    cure = "Hold other values." if held else "Loosen a constraint, or widen a range."
    if any(isinstance(constraint, FunctionConstraint) for constraint in blamed):
        cure += " A function can only be probed, so write an equality or a narrow limit as text."
    return InputError(
        f"constraints: no design was found that meets {rules}, within the ranges and steps "
        f"of the space{f' and with {held} held' if held else ''}. {cure}"
    )
