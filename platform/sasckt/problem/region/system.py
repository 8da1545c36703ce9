"""A region's constraints as numbers: how far points miss them, and which way they lie."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sasckt.arrays import Array, Mask
from sasckt.problem.constraints import TextConstraint
from sasckt.problem.constraints.expression import Columns, Compare
from sasckt.problem.constraints.solver_form import all_of, slopes_of
from sasckt.problem.coordinates import Coordinates

_NUDGE = 1e-7  # Of a coordinate, for a finite difference.
_LEAST_COST, _MOST_COST = 1e-6, 1e3


class Reading(NamedTuple):
    """One comparison at m points. Each field is (m,)."""

    left: Array
    right: Array
    applies: Mask
    cost: Array  # 0 where it is met. Otherwise its gap, as a share of the usual gap in the box.


class System:
    """The comparisons in some constraints. `linear` has the coefficients (n,) of the linear ones.

    `certain` are those that must hold in any case, unlike a branch of an `or`.
    """

    def __init__(self, coordinates: Coordinates, constraints: Sequence[TextConstraint]) -> None:
        self.coordinates, self.constraints = coordinates, constraints
        self.requirement = all_of([constraint.condition for constraint in constraints])
        self.certain = list(dict.fromkeys(self.requirement.certain()))
        names = list(coordinates.column)
        self.reads = {c: np.isin(names, list(c.names)) for c in self.requirement.comparisons()}
        self.linear: dict[Compare, Array] = {
            comparison: np.array([slopes.get(name, 0.0) for name in names])
            for comparison in self.reads
            if (slopes := slopes_of(comparison)) is not None
        }
        self._scales = dict.fromkeys(self.reads, 1.0)
        anywhere = coordinates.snap(np.random.default_rng(0).random((64, len(names))))
        for comparison, (left, right, *_) in self.read(coordinates.columns(anywhere)).items():
            with np.errstate(all="ignore"):
                gaps = (left - right)[np.isfinite(left - right)]
                spread = np.ptp(np.percentile(gaps, [10, 90])) if len(gaps) else 0.0
            self._scales[comparison] = float(spread) if 0 < spread < np.inf else 1.0

    def read(self, columns: Columns) -> dict[Compare, Reading]:
        zeros = np.zeros(len(next(iter(columns.numbers.values()))))
        readings = {}
        with np.errstate(all="ignore"):
            for comparison, scale in self._scales.items():
                left, right = comparison.left.evaluate(columns), comparison.right.evaluate(columns)
                value, _, absent = comparison.judge(left, right)
                applies = zeros == absent
                gap = np.fmin(np.abs(left.value - right.value) / scale, _MOST_COST)
                cost = np.where(applies & (value != 1), gap + _LEAST_COST, 0.0)
                sides = left.value + zeros, right.value + zeros
                readings[comparison] = Reading(*sides, applies, cost)
        return readings

    def cost(self, points: Array) -> Array:
        """How far each snapped point is from meeting everything, (m,)."""
        readings = self.read(self.coordinates.columns(points))
        return self.requirement.cost({c: reading.cost for c, reading in readings.items()})

    def gradient(self, comparison: Compare, columns: Columns, rates: Array) -> Array:
        """Of its left side minus its right, (m, n), where numbers grow at `rates` (m, n)."""
        if comparison in self.linear:
            return self.linear[comparison] * rates
        names = list(self.coordinates.column)
        moving = np.flatnonzero(self.reads[comparison] & self.coordinates.numeric)
        numbers = dict(columns.numbers)
        for row, j in enumerate(moving, start=1):
            nudges = np.outer(np.arange(len(moving) + 1) == row, _NUDGE * rates[:, j])
            numbers[names[j]] = numbers[names[j]] + nudges
        gradient = np.zeros(rates.shape)
        if len(moving):
            nudged = Columns(numbers, columns.absent)
            with np.errstate(all="ignore"):
                left, right = comparison.left.evaluate(nudged), comparison.right.evaluate(nudged)
                gaps = left.value - right.value
                gradient[:, moving] = (gaps[1:] - gaps[0]).T / _NUDGE
        return np.where(np.isfinite(gradient), gradient, 0.0)
