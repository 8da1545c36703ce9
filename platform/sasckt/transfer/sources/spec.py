"""All that turns a past task into sources for one run."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from sasckt.checks import Context
from sasckt.errors import SascktError
from sasckt.problem.domain import Domain
from sasckt.problem.goal import Goal
from sasckt.problem.space import Space


class UnusableSource(SascktError):
    """A task that cannot help this run. It is skipped, and the message says why."""


@dataclass(frozen=True, eq=False)
class SourceSpec:
    """`model` is "paper" or "auto".

    With `by_metric`, a task gives a source for each of the goal's metrics that it has. Otherwise it
    gives one, of its merit under this goal.
    """

    space: Space
    align: str = "value"
    model: str = "paper"
    regressor: Any = None
    goal: Goal = field(default_factory=Goal)
    context: Context = field(default_factory=dict)
    by_metric: bool = False

    @cached_property
    def domain(self) -> Domain:
        return Domain(self.space)

    @property
    def key(self) -> list[Any]:
        """What a fit depends on, as JSON, but for the context."""
        goal = self.goal.to_json()
        return [self.model, self.align, repr(self.space), goal, self.by_metric]
