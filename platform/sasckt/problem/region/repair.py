"""A near point that meets the constraints given as text, with integers, steps and choices."""

import numpy as np

from sasckt.arrays import Array, Indices, Mask
from sasckt.problem.region.projection import project
from sasckt.problem.region.system import System

_MOST_MOVES = 30  # That one point makes in a row.
_MOST_CHOICES = 32  # Of one parameter, that a move tries.
_JOINT_MOVES = 300
_CELLS = 500_000  # Of the neighbours that are held in memory at once.


class Repair:
    """It treats steps as a continuum, projects, rounds, and then walks from step to step."""

    def __init__(self, system: System) -> None:
        self._system, self._coordinates = system, system.coordinates
        coordinates = system.coordinates
        parents = [parent for needs in coordinates.conditions.needs.values() for parent in needs]
        self._floats = coordinates.levels == 0
        self._discrete = coordinates.levels > 1
        self._stepped = self._discrete & coordinates.numeric
        self._stepped[[coordinates.column[parent] for parent in parents]] = False
        self._moves = [self._single_moves(), self._joint_moves()] if self._discrete.any() else []

    def __call__(self, wanted: Array) -> Array:
        """Snapped points (m, n). A few may still break a constraint."""
        share = max(1, 8 * _CELLS // (len(self._system.reads) * wanted.shape[1]))
        starts = range(0, max(len(wanted), 1), share)
        return np.vstack([self._repaired(wanted[at : at + share]) for at in starts])

    def _repaired(self, wanted: Array) -> Array:
        coordinates, system = self._coordinates, self._system
        movable = self._floats | self._stepped
        start = coordinates.snap(wanted)
        wanted = np.where(movable & ~coordinates.absent_cells(start), wanted, start)
        points = self._rounded(project(system, wanted, movable))
        rows = np.arange(len(points))
        for turn in range(5 if self._moves else 0):
            rows = rows[~coordinates.meet(system.constraints, points[rows])]
            if len(rows) == 0:
                break
            if turn % 2 == 0 and self._floats.any():
                points[rows] = coordinates.snap(project(system, points[rows], self._floats))
            elif turn == 1 or (turn == 3 and self._floats.any()):
                points[rows] = self._descend(points[rows], wanted[rows])
        return points

    def _rounded(self, between: Array) -> Array:
        """Rounding upsets a total, so the steps that were nearest to a tie go the other way."""
        coordinates, system = self._coordinates, self._system
        points = coordinates.snap(between)
        for comparison in system.certain:
            if comparison not in system.linear or comparison.has_floats:
                continue
            left, right, _, cost = system.read(coordinates.columns(points))[comparison]
            offsets = (between - points) * self._stepped * ~coordinates.absent_cells(points)
            others = coordinates.shifted(points, np.sign(offsets.round(10)).astype(int))
            changes = coordinates.numbers(others) - coordinates.numbers(points)
            gains = np.maximum(
                -np.sign(left - right)[:, None] * system.linear[comparison] * changes, 0
            )
            order = np.argsort(np.abs(others - between), axis=1, kind="stable")
            gains = np.take_along_axis(gains, order, axis=1)
            before = gains.cumsum(axis=1) - gains
            flips = np.empty(points.shape, dtype=bool)
            wanting = (before < (1 - 1e-9) * np.abs(left - right)[:, None]) & (cost > 0)[:, None]
            np.put_along_axis(flips, order, (gains > 0) & wanting, axis=1)
            points = np.where(flips, others, points)
        return points

    def _descend(self, points: Array, wanted: Array) -> Array:
        """Change one discrete parameter at a time, or a few where that no longer helps."""
        points, costs = points.copy(), self._system.cost(points)
        rows = np.flatnonzero(costs > 0)
        for _ in range(_MOST_MOVES):
            stuck = rows
            for moves in self._moves:
                share = max(1, _CELLS // moves.size)
                chunks = [stuck[at : at + share] for at in range(0, len(stuck), share)]
                left = [some[~self._move(points, costs, wanted, some, moves)] for some in chunks]
                stuck = np.concatenate([stuck[:0], *left])
            rows = rows[(costs[rows] > 0) & ~np.isin(rows, stuck)]
            if len(rows) == 0:
                break
        return points

    def _move(
        self, points: Array, costs: Array, wanted: Array, rows: Indices, moves: Indices
    ) -> Mask:
        """Let each of the `rows` make its best move, in place. Returns which ones gained."""
        coordinates = self._coordinates
        steps = np.tile(moves, (len(rows), 1))
        flat = coordinates.snap(coordinates.shifted(points[rows].repeat(len(moves), axis=0), steps))
        new_costs = self._system.cost(flat).reshape(len(rows), len(moves))
        neighbours = flat.reshape(len(rows), len(moves), -1)
        offsets = neighbours - wanted[rows, None]
        distances = np.where(coordinates.unordered, offsets != 0, offsets**2).sum(axis=2)
        leading = new_costs <= (1 + 1e-9) * new_costs.min(axis=1, keepdims=True)
        best = np.arange(len(rows)), np.where(leading, distances, np.inf).argmin(axis=1)
        gained: Mask = new_costs[best] < (1 - 1e-9) * costs[rows]
        points[rows[gained]], costs[rows[gained]] = (
            neighbours[best][gained],
            new_costs[best][gained],
        )
        return gained

    def _single_moves(self) -> Indices:
        coordinates, moves = self._coordinates, []
        for j in np.flatnonzero(self._discrete):
            most = min(coordinates.levels[j], _MOST_CHOICES)
            sizes = range(1, most) if coordinates.unordered[j] else (-1, 1)
            moves += [size * (np.arange(len(self._discrete)) == j) for size in sizes]
        return np.array(moves)

    def _joint_moves(self) -> Indices:
        """A fixed draw of moves in two or three parameters, of which most are short."""
        rng, shape = np.random.default_rng(0), (_JOINT_MOVES, len(self._discrete))
        ranks = (rng.random(shape) + ~self._discrete).argsort(axis=1).argsort(axis=1)
        changed = (ranks < rng.integers(2, 4, (_JOINT_MOVES, 1))) & self._discrete
        sizes = np.maximum(self._coordinates.levels, 1) ** rng.random(shape) ** 4
        moves: Indices = changed * rng.choice([-1, 1], shape) * sizes.astype(int)
        return moves
