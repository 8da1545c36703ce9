"""The unit box as a backbone sees it: which points exist, and how far apart they are."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sasckt.arrays import Array, Indices, Mask, Rng, squared_distances
from sasckt.errors import InputError
from sasckt.problem.constraints import among
from sasckt.problem.coordinates import Coordinates
from sasckt.problem.listing import list_points, spread_over
from sasckt.problem.space import Space

if TYPE_CHECKING:
    from sasckt.problem.region import Region

# Two different choices are then as far apart as the two ends of a range.
_ONE_HOT = math.sqrt(0.5)
_LISTED = 20_000  # A discrete space up to this size is listed point by point.
_SAME = 1e-13  # Positions that differ by less differ only by rounding.


class Domain:
    """The designs that exist, as points of the unit box with d coordinates.

    It alone knows about steps, conditions, constraints, held values and candidate lists. A
    backbone may propose any point, since `snap` moves it to an allowed one.

    Attributes:
        dim: The number of coordinates, d.
        freedom: In how many directions a design can move: d, less one for each fixed or held
            parameter and for each equality.
        levels: How many values each parameter has, (d,); 0 for a float.
        unordered: Which parameters are choices without an order, (d,).
        movable: Which parameters are neither fixed nor held, (d,).
        constrained: Which parameters take part in a constraint, (d,).
        candidates: The only allowed points, (m, d), if a list was given.
        is_box: Whether each coordinate can take each of its values, whatever the others are.
    """

    def __init__(
        self, space: Space, candidates: Array | None = None, held: Mapping[str, Any] | None = None
    ) -> None:
        self.space, self.candidates, self.dim = space, candidates, len(space)
        self._coordinates = coordinates = Coordinates(space, held) if held else space.coordinates
        self.levels, self.unordered = space.coordinates.levels, coordinates.unordered
        self.movable: Mask = coordinates.levels != 1
        widths = np.where(self.unordered, self.levels, 1)
        self.owner = np.repeat(np.arange(self.dim), widths)  # (f,) coordinate of each feature
        self.numeric = ~self.unordered[self.owner]  # (f,) features that are not part of a choice
        self.cell = (self.levels > 0) / np.maximum(self.levels, 1)  # (d,) a typical whole step
        self._first_feature = np.cumsum(widths) - widths
        self._has_choices = bool(self.unordered.any())
        self._is_conditional = bool(space.conditions.needs)
        # A parameter can only be held where it applies.
        needs = [space.conditions.needs.get(name, {}) for name in coordinates.held]
        implied = [among(n, space[n], values) for some in needs for n, values in some.items()]
        self._constraints = (*space.constraints, *implied)
        self.is_box = not (self._constraints or self._is_conditional or held)
        self._regions: list[tuple[Indices, Region]] = []
        if self._constraints and candidates is None:
            from sasckt.problem.region import find_regions  # It imports SciPy.

            self._regions = find_regions(coordinates, self._constraints)
        self.constrained = np.zeros(self.dim, dtype=bool)
        for columns, _ in self._regions:
            self.constrained[columns] = True
        equalities = sum(region.equalities for _, region in self._regions)
        self.freedom = max(1, int(self.movable.sum()) - equalities)
        self._last_held: tuple[str, Domain] | None = None

    @cached_property
    def size(self) -> float:
        """How many different designs there are; infinite with a float parameter.

        Where constraints leave too many to count, it is the number without them.
        """
        if self.candidates is not None:
            return len(self.candidates)
        coordinates, skeleton = self._coordinates, self._skeleton
        counts = [float(levels) or math.inf for levels in coordinates.levels]
        if skeleton is None:
            return math.prod(counts)
        leaves = ~np.isin(self.space.names, list(self._linked)) & ~coordinates.absent_cells(
            skeleton
        )
        with np.errstate(over="ignore"):
            return float(np.where(leaves, counts, 1.0).prod(axis=1).sum())

    @cached_property
    def listing(self) -> Array | None:
        """Every point (m, d) of a candidate list or a small discrete space; else None."""
        if self.candidates is not None or self.size > _LISTED or self._skeleton is None:
            return self.candidates
        points = self._skeleton
        for name in self.space.conditions.order:
            if name not in self._linked:
                points = spread_over(self._coordinates, points, name)
        return points

    def holding(self, values: Mapping[str, Any]) -> "Domain":
        """The same domain, with some parameters held at these values. Its features stay the same.

        A conditional parameter that is held applies in every design. Raises `InputError` if no
        design is left.
        """
        held = self._coordinates.held | self.space.check_held(values)
        if self._last_held is None or self._last_held[0] != repr(held):
            self._last_held = repr(held), Domain(self.space, self._candidates_with(held), held)
        return self._last_held[1]

    def allows(self, points: Array) -> Mask:
        """Whether each row of (m, d) is one of its designs, but for the rounding of floats."""
        if self.candidates is not None:
            nearest, allowed = self.snap(points), np.ones(len(points), dtype=bool)
        else:
            nearest = self._coordinates.snap(points)
            allowed = self._coordinates.meet(self._constraints, nearest, typed=True)
        allowed &= (np.abs(nearest - points) <= _SAME).all(axis=1)
        return allowed

    def snap(self, points: Array) -> Array:
        """An allowed point near each row of (m, d), which depends on that row alone.

        It is the nearest in a box, in a list and under linear constraints on floats.
        """
        snapped = self._coordinates.snap(points)
        if self.candidates is not None:
            distances = squared_distances(self.features(snapped), self._candidate_features)
            nearest: Array = self.candidates[distances.argmin(axis=1)]
            return nearest
        for columns, region in self._regions:
            snapped[:, columns] = region.project(points[:, columns])
        return (
            self._coordinates.snap(snapped) if self._regions and self._is_conditional else snapped
        )

    def features(self, points: Array) -> Array:
        """Points (m, d) as model inputs (m, f), with each choice spread over one-hot columns.

        A choice of NaN, which is one that this space lacks, gets no column. Nor does an absent
        choice, and an absent number lies in the middle of its range.
        """
        if self._is_conditional:
            blank = np.where(self.unordered, np.nan, self.space.coordinates.resting)
            points = np.where(self._coordinates.absent_cells(points), blank, points)
        if not self._has_choices:
            return points
        features = np.zeros((len(points), len(self.owner)))
        features[:, self._first_feature[~self.unordered]] = points[:, ~self.unordered]
        for j in np.flatnonzero(self.unordered):
            rows = np.flatnonzero(~np.isnan(points[:, j]))
            index = np.clip((points[rows, j] * self.levels[j]).astype(int), 0, self.levels[j] - 1)
            features[rows, self._first_feature[j] + index] = _ONE_HOT
        return features

    def fill_blanks(self, points: Array) -> Array:
        """A past task's points (m, d), with mid-range for each number that is NaN.

        A choice stays NaN, which `features` gives no column.
        """
        return np.where(np.isnan(points) & ~self.unordered, 0.5, points)

    def sample(self, count: int, rng: Rng) -> Array:
        """Allowed points (count, d), drawn about uniformly and with replacement."""
        if self.candidates is not None:
            return self.candidates[rng.integers(len(self.candidates), size=count)]
        points = rng.random((count, self.dim))
        for columns, region in self._regions:
            points[:, columns] = region.sample(count, rng)
        return self._coordinates.snap(points)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_last_held": None}

    @cached_property
    def _linked(self) -> set[str]:
        """The parameters whose values decide what others may be."""
        parents = self.space.conditions.needs.values()
        return set[str]().union(*parents, *(constraint.names for constraint in self._constraints))

    @cached_property
    def _skeleton(self) -> Array | None:
        """Each allowed setting of the linked parameters; None if there are too many."""
        return list_points(self._coordinates, self._constraints, self._linked)

    @cached_property
    def _candidate_features(self) -> Array:
        assert self.candidates is not None
        return self.features(self.candidates)

    def _candidates_with(self, held: Mapping[str, Any]) -> Array | None:
        if self.candidates is None:
            return None
        points = self.candidates
        for name, value in held.items():
            j = self._coordinates.column[name]
            same = np.abs(points[:, j] - self.space[name]._encode([value])) <= _SAME
            points = points[same & ~self._coordinates.absent_cells(points)[:, j]]
        if len(points) == 0:
            raise InputError(f"fixed: no candidate has {held}. Hold values that are in the list.")
        return points
