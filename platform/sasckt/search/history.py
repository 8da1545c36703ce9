"""What a backbone is told about the run so far."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sasckt.arrays import Array, Mask, squared_distances
from sasckt.problem.domain import Domain
from sasckt.surrogates.failure import fit_failure_risk

# Points nearer than this, as a share of each range, are one design. It is scale-free, and small
# enough to let a search gain twelve orders of magnitude on a quadratic.
SAME_POINT = 1e-7


@dataclass(frozen=True, eq=False)
class History:
    """All trials, in the unit box, with lower values better.

    `x` (n, d) and `y` (n,) are the successful trials in the order they finished, so a later
    history of the same run starts with the same rows. `pending` (p, d) are still being evaluated
    and `failed` (q, d) gave no value. Each of the three has its `moves`: the label that the
    proposal carried, or the trial's origin if the backbone did not propose it.
    """

    domain: Domain
    budget: int
    x: Array
    y: Array
    moves: tuple[str, ...]
    pending: Array
    pending_moves: tuple[str, ...]
    failed: Array
    failed_moves: tuple[str, ...]

    @property
    def count(self) -> int:
        """How many trials have been asked for."""
        return len(self.x) + len(self.pending) + len(self.failed)

    @cached_property
    def tried(self) -> Array:
        """Every point that has been asked for, (count, d)."""
        return np.vstack([self.x, self.pending, self.failed])

    def is_new(self, points: Array) -> Mask:
        """For each allowed point of (m, d), whether it differs from every tried one."""
        new = np.ones(len(points), dtype=bool)
        if self.count == 0:
            return new
        tolerance = np.where(self.domain.levels > 0, 1e-13, SAME_POINT)
        if self.domain.candidates is not None:
            tolerance = np.minimum(tolerance, 1e-13)
        # The quick distances carry rounding errors, so they only pick the pairs to compare.
        near = squared_distances(points, self.tried) < 1e-12 * self.domain.dim
        rows, others = np.nonzero(near)
        new[rows[(np.abs(points[rows] - self.tried[others]) <= tolerance).all(axis=1)]] = False
        return new

    def failure_risk(self, points: Array) -> Array:
        """The estimated chance, from 0 to 1, that each point of (m, d) gives no value."""
        if len(self.failed) == 0 or len(self.x) == 0:
            return np.zeros(len(points))
        return self._risk(self.domain.features(points))

    def is_admissible(self, points: Array) -> Mask:
        """Whether each allowed point of (m, d) is new and more likely to succeed than to fail."""
        return self.is_new(points) & (self.failure_risk(points) < 0.5)

    @cached_property
    def _risk(self) -> Callable[[Array], Array]:
        return fit_failure_risk(self.domain.features(self.x), self.domain.features(self.failed))
