"""A study's choice of the next point, for a tool that keeps the trials itself. Private."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sasckt.arrays import Array, bounded
from sasckt.integrations.axis import Axis
from sasckt.problem.domain import Domain
from sasckt.problem.goal import Goal, sign_of
from sasckt.problem.parameters import Value
from sasckt.problem.space import Space
from sasckt.problem.trial import State
from sasckt.search.history import History
from sasckt.study.planner import Planner
from sasckt.study.runtime import InProcess
from sasckt.study.settings import Settings, check_settings


@dataclass(frozen=True)
class Record:
    """One of the tool's trials, with plain values. `value` is in the user's sign."""

    params: Mapping[str, Value]
    move: str = "user"
    source: str | None = None
    state: State = "running"
    value: float | None = None


def check_options(budget: int, **options: Any) -> Settings:
    """A study's options, checked before the tool has named the space and the direction."""
    return check_settings({"unknown": (0, 1)}, budget, **options)


class Advisor:
    """Given the same trials, it chooses the point that `Study` would."""

    def __init__(self, axes: Mapping[str, Axis], direction: str, options: Settings) -> None:
        self.axes, self.direction = dict(axes), direction
        self._budget = options.budget
        self._domain = Domain(Space({name: axis.grid for name, axis in axes.items()}))
        space = Space({name: axis.parameter for name, axis in axes.items()})
        settings = replace(options, space=space, goal=Goal.of(direction))
        self._planner = Planner(settings, self._domain, InProcess(settings.knowledge))

    def propose(self, records: Sequence[Record]) -> Record | None:
        """An untried design, or None if there is none. `records` are in the order of finishing.

        Records outside the space are passed over, and a parameter that one lacks is put mid-range.
        """
        plan = self._planner.plan(self._history(records))
        if plan is None:
            return None
        units = zip(self.axes.items(), plan.point.tolist(), strict=True)
        return Record({name: axis.at(u) for (name, axis), u in units}, plan.move, plan.source)

    def _history(self, records: Sequence[Record]) -> History:
        columns = []
        for name, axis in self.axes.items():
            middle = axis.at(0.5)
            columns.append(axis.positions([r.params.get(name, middle) for r in records]))
        points = np.column_stack(columns)
        inside = np.flatnonzero(~np.isnan(points).any(axis=1)).tolist()

        def select(state: State) -> tuple[Array, tuple[str, ...], list[float | None]]:
            rows = [row for row in inside if records[row].state == state]
            chosen = [records[row] for row in rows]
            return points[rows], tuple(r.move for r in chosen), [r.value for r in chosen]

        x, moves, values = select("complete")
        pending, pending_moves, _ = select("running")
        failed, failed_moves, _ = select("failed")
        y = sign_of(self.direction) * bounded(np.array(values, dtype=float))
        # Past the stated budget, each trial is planned as if it were the last.
        budget = max(self._budget, len(inside) + 1)
        return History(
            self._domain, budget, x, y, moves, pending, pending_moves, failed, failed_moves
        )
