"""What a name or a literal means where it stands: a number, a condition or a choice."""

import operator
from dataclasses import dataclass

import numpy as np

from sasckt.errors import unknown
from sasckt.problem.constraints.expression import Compare, Constant, Name, Node, Not
from sasckt.problem.constraints.tokens import Fault
from sasckt.problem.parameters import Parameter, Value, label

_TURNED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Literal:
    value: Value
    place: int = 0


@dataclass(frozen=True)
class Variable:
    name: str
    parameter: Parameter
    place: int = 0


Operand = Node | Literal | Variable


def number(operand: Operand) -> Node:
    """The operand as part of a calculation. True counts as 1, and False as 0."""
    match operand:
        case Literal(int() | float() as value):
            return Constant(value)
        case Literal(value, place):
            raise Fault(place, f"{value!r:.40} is not a number. Compare it with a choice instead.")
        case Variable(name, parameter) if parameter._bounds is not None:
            return Name(name, continuous=parameter._levels == 0)
        case Variable(name, parameter, place):
            table = [v if isinstance(v, int | float) else np.nan for v in parameter._values]
            if np.isnan(numbers := np.array(table, dtype=float)).all():
                example = f"{name} == {parameter._values[0]!r}"
                raise Fault(place, f"{name!r} has no numbers. Compare it, as in {example}.")
            return Name(name, table=numbers)
    assert isinstance(operand, Node)
    return operand


def truth(operand: Operand, place: int) -> Node:
    """The operand as a condition. A parameter that is only ever 0 or 1 is one too."""
    match operand:
        case Node(is_condition=True):
            return operand
        case Literal(bool()):
            return Compare(number(operand), "==", Constant(1))
        case Variable(_, parameter) if parameter._levels in (1, 2) and (
            {*parameter._values} <= {0, 1}
        ):
            return Compare(number(operand), "==", Constant(1))
    raise Fault(place, "this is a value, not a condition. Compare it, as in x + y <= 1.")


def compare(left: Operand, relation: str, right: Operand) -> Node:
    if isinstance(left, Literal) and isinstance(right, Variable):
        left, relation, right = right, _TURNED[relation], left
    if relation == "!=":
        return Not(compare(left, "==", right))
    if isinstance(left, Variable) and left.parameter._bounds is None:
        if isinstance(right, Literal) and (relation == "==" or isinstance(right.value, str)):
            return _with_choice(left, relation, right)
        if isinstance(right, Variable) and relation == "==":
            return _same_choice(left, right)
    if relation in (">", ">="):
        left, relation, right = right, _TURNED[relation], left
    return Compare(number(left), relation, number(right))


def _with_choice(variable: Variable, relation: str, literal: Literal) -> Node:
    name, values = variable.name, variable.parameter._values
    if literal.value not in values:
        error = unknown(f"choice of {name}", label(literal.value), [label(v) for v in values])
        quotes = " Only a text goes in quotes, and it always does."
        alike = label(literal.value) in map(label, values)
        raise Fault(literal.place, str(error) + quotes * alike)
    if relation == "==":
        table = [value == literal.value for value in values]
    elif variable.parameter._ordered:
        rank = values.index(literal.value)
        table = [_ORDERS[relation](index, rank) for index in range(len(values))]
    else:
        raise Fault(variable.place, f"{name!r} has no order. Use == or in, or make it ordered.")
    return Compare(Name(name, table=np.array(table, dtype=float)), "==", Constant(1))


def _same_choice(left: Variable, right: Variable) -> Node:
    if right.parameter._bounds is not None:
        return Compare(number(left), "==", number(right))
    sides = left.parameter._values, right.parameter._values
    codes = {value: float(code) for code, value in enumerate([*sides[0], *sides[1]])}
    ours, theirs = (np.array([codes[value] for value in side]) for side in sides)
    return Compare(Name(left.name, table=ours), "==", Name(right.name, table=theirs))
