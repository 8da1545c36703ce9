"""Which parameters apply only for some values of others, checked and put in order."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from sasckt.errors import InputError, unknown
from sasckt.problem.parameters import Parameter, Value, label

Needs = dict[str, tuple[Value, ...]]  # Parameters, each with the values that it may have.


class Conditions:
    """`needs` has each conditional parameter's condition, together with those of its parents.

    `order` lists all names, each after those that it depends on.
    """

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        own = {name: _own_needs(name, parameters) for name, p in parameters.items() if p.when}
        try:
            nested = tuple(TopologicalSorter(own).static_order())
        except CycleError as error:
            circle = " → ".join(reversed(error.args[1]))
            raise InputError(
                f"space: the conditions form a circle, {circle}. Remove one `when`."
            ) from None
        self.order = (*(n for n in parameters if n not in own), *(n for n in nested if n in own))
        self.needs: dict[str, Needs] = {}
        for name in self.order[len(parameters) - len(own) :]:
            inherited = (self.needs.get(parent, {}) for parent in own[name])
            self.needs[name] = needs = together([own[name], *inherited])
            for parent in (parent for parent, values in needs.items() if not values):
                raise InputError(
                    f"space.{name}: it never applies, since its condition and those of its "
                    f"parents need different values of {parent!r}. Change one `when`."
                )

    def unmet(self, name: str, design: Mapping[str, Value]) -> str | None:
        """The parameter whose value makes `name` absent from a design, or None if it applies."""
        for parent, values in reversed(self.needs.get(name, {}).items()):
            if parent not in design or label(design[parent]) not in map(label, values):
                return parent
        return None


def together(several: Iterable[Needs]) -> Needs:
    """The values that meet all of them."""
    common: Needs = {}
    for needs in several:
        for name, values in needs.items():
            labels = set(map(label, values))
            common[name] = tuple(v for v in common.get(name, values) if label(v) in labels)
    return common


def _own_needs(name: str, parameters: Mapping[str, Parameter]) -> Needs:
    needs = {}
    for parent, values in (parameters[name].when or {}).items():
        if parent not in parameters:
            raise unknown(f"space.{name}: when", parent, parameters)
        if parameters[parent]._levels == 0:
            raise InputError(
                f"space.{name}: when: {parent!r} is a float, which hardly ever has one exact "
                "value. Depend on a choice, an integer or a parameter with a step."
            )
        try:
            needs[parent] = tuple(map(parameters[parent]._check, values))
        except InputError as error:
            raise InputError(f"space.{name}: when: for {parent!r}, {error}") from None
    return needs
