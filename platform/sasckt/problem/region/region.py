"""The points that some linked constraints allow: finding, projecting on and drawing from them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from sasckt.arrays import Array, Mask, Rng
from sasckt.problem.constraints import Constraint, TextConstraint
from sasckt.problem.coordinates import Coordinates
from sasckt.problem.listing import list_points
from sasckt.problem.region.repair import Repair
from sasckt.problem.region.system import System
from sasckt.problem.region.walk import Walk

_MOST_LISTED = 20_000  # Among more points than this, a repair is quicker than a search.
_ANCHORS = 512
_ROOMY = 0.1  # From this share of the box on, points are drawn by rejection.
_ENOUGH_STARTS = 16  # With fewer allowed points from repairs, more are sought by blind draws.
_BLIND_TURNS, _BLIND_DRAWS = 20, 5000
_NEIGHBOURS, _HALVINGS = 16, 16
_FRESH_STEPS = 6  # From an anchor to a new sample.
_STEPS_FOR_EACH = 25  # Parameter, from a repaired point to an anchor.
_MOST_CELLS, _MOST_STEPS_WITH_FUNCTIONS = 10_000_000, 150  # They keep that walk near a second.


class Region:
    """Points are (m, n), in its own `coordinates`. It draws on no randomness but a caller's."""

    def __init__(self, coordinates: Coordinates, constraints: Sequence[Constraint]) -> None:
        self.coordinates, self.constraints = coordinates, constraints
        texts = [c for c in constraints if isinstance(c, TextConstraint)]
        self.system = System(coordinates, texts)
        self._has_functions = len(texts) < len(constraints)
        self._has_equalities = any(c.relation == "==" for c in self.system.certain)
        self._repair = Repair(self.system) if texts else coordinates.snap
        self._listing = listing = list_points(coordinates, constraints, coordinates.column)
        if listing is not None and len(listing) <= _MOST_LISTED:
            self._share, self._starts = 0.0, listing
        else:
            self._listing = None
            self._share, self._starts = self._search()
            if listing is not None and self._share < _ROOMY:
                self._starts = np.random.default_rng(0).permutation(listing)[:_ANCHORS]

    @property
    def is_empty(self) -> bool:
        """Whether no allowed point was found."""
        return len(self._starts) == 0

    @property
    def equalities(self) -> int:
        """How many directions its equalities take away."""
        system, movable = self.system, self.coordinates.levels != 1
        equal = [c for c in system.certain if c.relation == "==" and system.reads[c][movable].any()]
        rows = [system.linear[c] * movable for c in equal if c in system.linear]
        return len(equal) - len(rows) + (int(np.linalg.matrix_rank(rows)) if rows else 0)

    def allows(self, points: Array) -> Mask:
        return self.coordinates.meet(self.constraints, points)

    def project(self, wanted: Array) -> Array:
        """An allowed point near each one. Those that are allowed once snapped move no further."""
        points = self.coordinates.snap(wanted)
        rows = np.flatnonzero(~self.allows(points))
        if len(rows) and self._listing is not None:
            between = self.coordinates.numeric & ~self.coordinates.absent_cells(points[rows])
            points[rows] = self._nearest_anchors(np.where(between, wanted[rows], points[rows]))
        elif len(rows):
            points[rows] = self._repair(wanted[rows])
            if len(rows := rows[~self.allows(points[rows])]):
                points[rows] = self._approach(points[rows])
        return points

    def sample(self, count: int, rng: Rng) -> Array:
        """`count` allowed points, spread about evenly over the region."""
        if self._share >= _ROOMY:
            points = self._starts[:0]
            while len(points) < count:
                draws = self._anywhere(int(1.2 * (count - len(points)) / self._share) + 8, rng)
                points = np.vstack([points, draws[self.allows(draws)]])
            return points[:count]
        points = starts = self._anchors[rng.integers(len(self._anchors), size=count)]
        if self._listing is not None or count == 0:
            return points
        spreads = self._anchors.std(axis=0)
        for _ in range(_FRESH_STEPS):
            points = self._walk.step(points, spreads, rng)
        if self._is_curved_surface:  # No straight step stays on it.
            stuck = (points == starts).all(axis=1)
            noise = 0.1 * spreads * rng.normal(size=points.shape) * self.coordinates.numeric
            points[stuck] = self.project(np.clip(points + noise, 0, 1)[stuck])
        return points

    @cached_property
    def _is_curved_surface(self) -> bool:
        system = self.system
        return any(c.relation == "==" and c not in system.linear for c in system.certain)

    @cached_property
    def _walk(self) -> Walk:
        return Walk(self.system, self.allows)

    @cached_property
    def _anchors(self) -> Array:
        """Allowed points all over the region. Repairs end on its faces, so they first walk."""
        if self._listing is not None or self._share >= _ROOMY:
            return self._starts
        rng = np.random.default_rng(1)
        points = self._starts[np.arange(_ANCHORS) % len(self._starts)]
        most = _MOST_STEPS_WITH_FUNCTIONS if self._has_functions else _MOST_CELLS // points.size
        for _ in range(min(_STEPS_FOR_EACH * points.shape[1], most)):
            points = self._walk.step(points, points.std(axis=0), rng)
        return points

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._spread_out(self._anchors))

    def _search(self) -> tuple[float, Array]:
        """The share of the box that is allowed, and some allowed points."""
        rng = np.random.default_rng(0)
        draws = rng.random((_ANCHORS, len(self.coordinates.column)))
        points = self.coordinates.snap(draws)
        allowed = self.allows(points)
        if (share := float(allowed.mean())) < _ROOMY:
            points[~allowed] = self._repair(draws[~allowed])
            allowed = self.allows(points)
        found, width = points[allowed], draws.shape[1]
        # If the repair meets the texts, but blind draws cannot, a function is probed among repairs.
        repairs = self._has_functions and self._has_equalities
        repairs = repairs and self.coordinates.meet(self.system.constraints, points).mean() > 0.5
        most = _MOST_CELLS // (_BLIND_DRAWS * width)
        for turn in range(min(_BLIND_TURNS // (5 if repairs else 1), most)):
            if len(found) >= _ENOUGH_STARTS:
                break
            lean = 0.25 * (turn % 2)  # Toward the bounds, where a small region most often lies.
            draws = np.clip(rng.uniform(-lean, 1 + lean, (_BLIND_DRAWS, width)), 0, 1)
            points = self._repair(draws) if repairs else self.coordinates.snap(draws)
            found = np.vstack([found, points[self.allows(points)]])
        return share, found

    def _anywhere(self, count: int, rng: Rng) -> Array:
        return self.coordinates.snap(rng.random((count, len(self.coordinates.column))))

    def _nearest_anchors(self, points: Array) -> Array:
        nearest: Array = self._anchors[self._tree.query(self._spread_out(points))[1]]
        return nearest

    def _spread_out(self, points: Array) -> Array:
        """Columns in which any two choices are as far apart as the two ends of a range."""
        coordinates = self.coordinates
        flags = [
            np.sqrt(0.5) * (points[:, [j]] == coordinates.positions(name))
            for name, j in coordinates.column.items()
            if coordinates.unordered[j]
        ]
        return np.hstack([points[:, ~coordinates.unordered], *flags])

    def _approach(self, targets: Array) -> Array:
        """From the nearest anchor as far toward each target as is allowed. It needs no slopes."""
        coordinates = self.coordinates
        points = self._nearest_anchors(targets)
        settle = self._repair if self._has_functions and self._has_equalities else coordinates.snap

        def advance(proposed: Array) -> Mask:
            allowed = self.allows(proposed := settle(proposed))
            points[allowed] = proposed[allowed]
            return allowed

        # The middle of several anchors lies more squarely inward than the nearest one does.
        near = self._tree.query(self._spread_out(targets), min(_NEIGHBOURS, len(self._anchors)))[1]
        middles = self._anchors[near.reshape(len(targets), -1)].mean(axis=1)
        advance(np.where(coordinates.unordered, points, middles))
        starts, reached = points.copy(), np.zeros((len(points), 1))
        for halving in range(1, _HALVINGS + 1):
            share = reached + 0.5**halving
            between = np.where(coordinates.unordered, starts, starts + share * (targets - starts))
            reached = np.where(advance(between)[:, None], share, reached)
        for j in range(0 if self._has_equalities else points.shape[1]):
            advance(np.where(np.arange(points.shape[1]) == j, targets, points))
        return points
