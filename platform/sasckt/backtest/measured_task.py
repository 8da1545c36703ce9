"""A past task as a problem that costs nothing to evaluate: its measured designs and results."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sasckt.arrays import Array, Indices, Mask, bounded
from sasckt.checks import Context
from sasckt.errors import InputError
from sasckt.problem.domain import Domain
from sasckt.problem.goal import Goal
from sasckt.problem.parameters import label
from sasckt.problem.space import Params, Space
from sasckt.problem.standing import mean_of
from sasckt.search.hypervolume import hypervolume, hypervolume_curve, reference_point
from sasckt.storage.task import Task

MOST_DESIGNS = 5000  # A larger task is sampled, which bounds the time of a step.
_NEGLIGIBLE = 0.001  # As a share of the hypervolume, or of the gap from the best to a poor design.

Key = frozenset[tuple[str, str]]


def key_of(design: Mapping[str, Any]) -> Key:
    return frozenset((name, label(value)) for name, value in design.items())


@dataclass(frozen=True, eq=False)
class Table:
    """A task's n distinct designs, and their mean `outcomes` (n, m), as `Goal` lays them out.

    A design that only ever failed has NaN. A *loss* says how good a run's results are so far, and
    lower is better: it is the best feasible outcome, or with several objectives the share of the
    table's hypervolume that is missing. It is infinite while a run has nothing to show.
    """

    name: str
    space: Space
    goal: Goal
    context: Context
    designs: tuple[Params, ...]
    outcomes: Array
    repeated: int  # Designs with more than one result.
    filled: int  # Rows in which a blank parameter was given a value.
    unusable: int  # Rows that lack a metric of the goal, or lie outside the task's own space.
    unsampled: int  # Designs beyond `MOST_DESIGNS`.

    def __len__(self) -> int:
        return len(self.designs)

    @cached_property
    def feasible(self) -> Mask:
        return np.asarray(self.goal.feasible(self.outcomes) & ~np.isnan(self.outcomes[:, 0]))

    @cached_property
    def domain(self) -> Domain:
        """The task's whole space."""
        return Domain(self.space)

    @cached_property
    def features(self) -> Array:
        """(n, f) the designs as a model sees them."""
        return self.domain.features(self.space.encode(self.designs))

    @property
    def has_front(self) -> bool:
        return len(self.goal.objectives) > 1

    def losses(self, rows: Indices) -> Array:
        """The loss after each of these rows has been evaluated."""
        points = self._objectives[rows]
        if not self.has_front:
            return np.minimum.accumulate(np.nan_to_num(points[:, 0], nan=np.inf))
        reference, whole = self._front
        volumes = hypervolume_curve(points, reference)
        # Rounded, since the same front's volume depends on the order in which it was found.
        return np.where(volumes > 0, np.round(np.maximum(1 - volumes / whole, 0), 10), np.inf)

    def regrets(self, losses: Array) -> Array:
        """Losses on a scale from 0, the table's best, to 1, its median feasible design or worse."""
        if self.has_front:
            return np.minimum(losses, 1)
        values = self._objectives[self.feasible, 0]
        best = values.min()
        gap = np.median(values) - best or np.ptp(values) or 1.0
        return np.asarray(np.minimum(losses - best, gap) / gap)

    @cached_property
    def good_enough(self) -> float:
        """The loss under which runs count as level, so that last digits decide nothing."""
        if self.has_front:
            return _NEGLIGIBLE
        best, poor = np.quantile(self._objectives[self.feasible, 0], [0, 0.9])
        return float(best + _NEGLIGIBLE * (poor - best))

    def result(self, loss: float) -> float:
        """A loss as the user reads it: a value, or the share of the hypervolume that was found."""
        if not np.isfinite(loss):
            return np.nan
        return 1 - loss if self.has_front else float(self.goal.signs[0] * loss)

    @cached_property
    def _objectives(self) -> Array:
        """(n, k), with NaN for each design that failed or is not feasible."""
        values = bounded(self.outcomes[:, : len(self.goal.objectives)])
        values = np.where(self.feasible[:, None], values, np.nan)
        if self.has_front:  # Scaled, so that no volume overflows.
            sizes = np.abs(values[self.feasible]).max(axis=0)
            return np.asarray(values / np.where(sizes > 0, sizes, 1))
        return values

    @cached_property
    def _front(self) -> tuple[Array, float]:
        """The reference point, and the hypervolume of the whole table."""
        points = self._objectives[self.feasible]
        reference = reference_point(points)
        return reference, hypervolume(points, reference)


def table_of(task: Task) -> Table:
    results = task.outcomes(task.goal.metrics) * task.goal.signs
    rows: list[tuple[Params, Array | None]] = [
        (task.design(row), outcomes)
        for row, outcomes in enumerate(results)
        if np.isfinite(outcomes).all()
    ]
    rows += [({n: c[row] for n, c in task.failed.items()}, None) for row in range(task.failures)]
    designs: dict[Key, Params] = {}
    repeats: dict[Key, list[Array]] = defaultdict(list)
    filled = usable = 0
    for given, outcomes in rows:
        with suppress(InputError):
            design, was_filled = _completed(task.space, given)
            usable, filled = usable + 1, filled + was_filled
            designs.setdefault(key := key_of(design), design)
            if outcomes is not None:
                repeats[key].append(outcomes)
    # Shuffled, so that the order in which the task found its designs tells the replay nothing.
    listed = list(designs)
    keys = [listed[i] for i in np.random.default_rng(0).permutation(len(listed))[:MOST_DESIGNS]]
    means = np.full((len(keys), results.shape[1]), np.nan)
    for row, key in enumerate(keys):
        if repeats[key]:
            means[row] = mean_of(np.array(repeats[key]))
    return Table(
        task.name,
        task.space,
        task.goal,
        task.context,
        tuple(designs[key] for key in keys),
        means,
        repeated=sum(len(repeats[key]) > 1 for key in keys),
        filled=filled,
        unusable=len(task) + task.failures - usable,
        unsampled=len(designs) - len(keys),
    )


def _completed(space: Space, row: Params) -> tuple[Params, bool]:
    """The design that a row stands for, and whether a blank in it had to be filled.

    An imported table may leave a parameter blank although its space has no condition for that.
    """
    given = {n: v for n, v in row.items() if v is not None or None in space[n]._choices}
    with suppress(InputError):
        return space.check(given), False
    middle = {name: parameter._decode(0.5) for name, parameter in space.items()}
    return space.check(space.check_values(middle | given, drop_absent=True)), True
