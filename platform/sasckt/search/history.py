"""What a backbone is told about the run so far."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sasckt.arrays import Array, Mask, squared_distances
from sasckt.problem.domain import Domain
from sasckt.problem.goal import Goal

# Points nearer than this, as a share of each range, are one design. It is scale-free, and small
# enough to let a search gain twelve orders of magnitude on a quadratic.
SAME_POINT = 1e-7


@dataclass(frozen=True, eq=False)
class History:
    """All trials, in the unit box, with lower values better. A backbone is given one.

    A later history of the same run usually starts with the same rows. It does not after a trial
    has been amended or withdrawn, and `y` changes as a whole unless the goal is plain.

    Attributes:
        domain: Which points exist. It has `dim`, `snap(points)` and `features(points)`.
        budget: How many trials the run may have in all.
        x: The successful trials' points (n, d), in the order in which they finished.
        y: Their values (n,). With outcome constraints or several objectives, it is a merit.
        moves: For each of them, the label that its proposal carried, or else its origin.
        pending: The points (p, d) that are still being evaluated.
        pending_moves: Their labels.
        failed: The points (q, d) that gave no value.
        failed_moves: Their labels.
        goal: The objectives and the outcome constraints.
        outcomes: Each of the goal's metrics (n, m), with objectives in the sign that is minimized.
        errors: The standard errors (n, m) of `outcomes`, with NaN where none was given.
        noisy: Whether the user has declared results noisy or exact; None if neither.
        upcoming: How many more trials this batch will ask for, after the next one.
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
    goal: Goal = field(default_factory=Goal)
    outcomes: Array = field(default_factory=lambda: np.empty(0))
    errors: Array = field(default_factory=lambda: np.empty(0))
    noisy: bool | None = None
    upcoming: int = 0

    def __post_init__(self) -> None:
        if self.goal.is_plain:  # So that `y` alone describes such a history.
            object.__setattr__(self, "outcomes", np.asarray(self.y)[:, None])
        if self.errors.shape != self.outcomes.shape:
            object.__setattr__(self, "errors", np.full(self.outcomes.shape, np.nan))

    @cached_property
    def is_noisy(self) -> bool:
        """Whether results are known to be noisy: declared so, given with errors, or repeated."""
        if self.noisy is not None or (self.errors > 0).any():
            return self.noisy is not False
        designs = len({point.tobytes() for point in self.x})
        if designs == len(self.x):
            return False
        return designs < len({row.tobytes() for row in np.hstack([self.x, self.outcomes])})

    @property
    def count(self) -> int:
        """How many trials have been asked for."""
        return len(self.x) + len(self.pending) + len(self.failed)

    @cached_property
    def tried(self) -> Array:
        """Every point that has been asked for, (count, d)."""
        return np.vstack([self.x, self.pending, self.failed])

    def is_new(self, points: Array) -> Mask:
        """Whether each point differs from every tried one.

        Args:
            points: Allowed points (m, d), as `domain.snap` gives them.
        """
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
        """The estimated chance, from 0 to 1, that each point gives no value.

        Args:
            points: Any points (m, d) of the unit box.
        """
        if len(self.failed) == 0 or len(self.x) == 0:
            return np.zeros(len(points))
        return self._risk(self.domain.features(points))

    def is_admissible(self, points: Array) -> Mask:
        """Whether each point is new, and more likely to succeed than to fail.

        Args:
            points: Allowed points (m, d), as `domain.snap` gives them.
        """
        return self.is_new(points) & (self.failure_risk(points) < 0.5)

    @cached_property
    def _risk(self) -> Callable[[Array], Array]:
        from sasckt.surrogates.failure import fit_failure_risk  # SciPy is slow to import.

        return fit_failure_risk(self.domain.features(self.x), self.domain.features(self.failed))
