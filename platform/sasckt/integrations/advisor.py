"""A study's choice of the next design, for a tool that keeps the trials itself. Private."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from sasckt.arrays import Rng
from sasckt.errors import InputError
from sasckt.integrations.axis import Axis
from sasckt.problem.goal import Goal
from sasckt.problem.parameters import Value
from sasckt.problem.space import Params, Space
from sasckt.problem.trial import State, Trial
from sasckt.study.engine import Engine
from sasckt.study.settings import Settings, check_settings


@dataclass(frozen=True)
class Record:
    """One of the tool's trials, with plain values in the user's sign.

    `value` is the first objective, and `metrics` are the goal's others.
    """

    params: Mapping[str, Value]
    move: str = "user"
    source: str | None = None
    state: State = "running"
    value: float | None = None
    metrics: Mapping[str, float] = field(default_factory=dict)


def check_options(budget: int, **options: Any) -> Settings:
    """A study's options, checked before the tool has named the space and the goal."""
    return check_settings({"unknown": (0, 1)}, budget, **options)


def space_of(axes: Mapping[str, Axis], constraints: Any) -> Space:
    return Space({name: axis.parameter for name, axis in axes.items()}, constraints)


class Advisor:
    """Given the same trials, it chooses the design that `Study` would.

    It serves one space and one goal. For others, make a new one, which starts with new models.
    """

    def __init__(
        self, axes: Mapping[str, Axis], constraints: Any, goal: Goal, options: Settings
    ) -> None:
        self.axes, self.goal = dict(axes), goal
        self._space = space_of(axes, constraints)
        self._engine = Engine(replace(options, space=self._space, goal=goal))
        self._middle = {name: parameter._decode(0.5) for name, parameter in self._space.items()}

    def propose(self, records: Sequence[Record], given: Mapping[str, Value]) -> Record | None:
        """The next design, or None if there is none. `records` are in the order of finishing.

        Records outside the space are passed over, and a parameter that one lacks is put mid-range.
        The design leaves room for the values that the user has `given` for this trial.
        """
        trials = []
        for record in records:
            with suppress(InputError):
                trials.append(self._trial(record))
        if (trial := self._engine.propose_after(trials)) is None:
            return None
        return Record(self._fitted_to(given, trial.params), str(trial.move), trial.source)

    def draw(self, rng: Rng) -> Params:
        """Any allowed design."""
        return self._space.decode(self._engine.domain.sample(1, rng)[0])

    def _trial(self, record: Record) -> Trial:
        params: Params = {}
        for name in self._space.conditions.order:
            if self._space.conditions.unmet(name, params) is None:
                params[name] = self.axes[name].nearest(record.params.get(name, self._middle[name]))
        state = record.state
        if state == "complete" and not record.metrics.keys() >= set(self.goal.metrics[1:]):
            state = "failed"
        value = record.value if state == "complete" else None
        return Trial(
            0, params, "user", record.move, state=state, value=value, metrics=record.metrics
        )

    def _fitted_to(self, given: Mapping[str, Value], params: Params) -> Params:
        """The nearest design that meets the constraints and conditions with the given values."""
        domain = self._engine.domain
        if given and not domain.is_box:
            with suppress(InputError):  # The user is free to ask for a design that is not allowed.
                held = {name: self.axes[name].nearest(value) for name, value in given.items()}
                return self._space.decode(
                    domain.holding(held).snap(self._space.encode([params]))[0]
                )
        return params
