"""Constraints on parameters: texts in a small grammar, or Python functions of a design."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sasckt.errors import InputError
from sasckt.problem.constraints.expression import Logic, Node
from sasckt.problem.constraints.grammar import parse, quoted
from sasckt.problem.constraints.operands import Literal, Variable, compare
from sasckt.problem.parameters import Parameter, Value

MAX_CONSTRAINTS = 1000


@dataclass(frozen=True)
class TextConstraint:
    text: str
    condition: Node = field(compare=False)

    @property
    def names(self) -> frozenset[str]:
        return self.condition.names

    def __str__(self) -> str:
        return quoted(self.text)


@dataclass(frozen=True, eq=False)
class FunctionConstraint:
    """It gets a design as a dict, and returns whether that is allowed. It may read any name."""

    function: Callable[[dict[str, Any]], Any]
    names: frozenset[str]

    def __str__(self) -> str:
        return f"the function {getattr(self.function, '__name__', type(self.function).__name__)}"

    def allows(self, design: Mapping[str, Any]) -> bool:
        """As with a text, it is broken where its arithmetic fails, and does not apply where it
        needs an absent parameter.
        """
        try:
            verdict = self.function(dict(design))
        except Exception as error:  # The function is the user's, and may raise anything.
            if isinstance(error, KeyError) and error.args and error.args[0] in self.names:
                return True
            if isinstance(error, ArithmeticError) or type(error) is ValueError:  # As in log(0).
                return False
            raise InputError(
                f"constraints: {self} raised {error!r} for {dict(design)!r:.300}. It must take one "
                "dict of parameters, and return True or False for every design."
            ) from error
        if not isinstance(verdict, bool | np.bool_):
            raise InputError(
                f"constraints: {self} returned {verdict!r:.80}. It must return True for an allowed "
                "design and False for any other, as in `return g <= 0`. A number could mean either."
            )
        return bool(verdict)


Constraint = TextConstraint | FunctionConstraint


def read_constraints(given: Any, parameters: Mapping[str, Parameter]) -> tuple[Constraint, ...]:
    """One text or function, or a list of them."""
    if given is None:
        return ()
    if isinstance(given, str) or callable(given):
        given = [given]
    if isinstance(given, Mapping | set | frozenset | bytes) or not isinstance(given, Iterable):
        raise InputError(f"constraints must be a list, such as ['a + b <= 1'], not {given!r:.200}.")
    if len(entries := list(given)) > MAX_CONSTRAINTS:
        raise InputError(f"there are {len(entries)} constraints; the limit is {MAX_CONSTRAINTS}.")
    return tuple(_read(entry, parameters) for entry in entries)


def among(name: str, parameter: Parameter, values: Sequence[Value]) -> TextConstraint:
    """The constraint that a parameter has one of its own `values`."""
    parts = (compare(Variable(name, parameter), "==", Literal(value)) for value in values)
    return TextConstraint(f"{name} in {list(values)}", Logic("or", *parts))


def _read(entry: Any, parameters: Mapping[str, Parameter]) -> Constraint:
    if isinstance(entry, str):
        return TextConstraint(entry, parse(entry, parameters))
    if callable(entry):
        return FunctionConstraint(entry, frozenset(parameters))
    raise InputError(
        f"constraints: {entry!r:.200} is neither a text, such as 'a + b <= 1', nor a function."
    )
