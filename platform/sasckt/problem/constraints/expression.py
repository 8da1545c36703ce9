"""A parsed constraint as a tree, and its value for m designs at once.

A condition is a number too: 1 where it holds and 0 where it does not. NaN marks what cannot be
computed, such as a division by zero, and a constraint that ends in NaN is broken.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from sasckt.arrays import Array, Mask

# Tolerances, as shares of the size of the numbers that went into a comparison.
_ROUNDING = 1e-14  # So that steps of 0.1 and 0.2 meet `a + b <= 0.3`, as they do on paper.
_EQUAL_IF_PROPOSED = 1e-12
_EQUAL_IF_TYPED = 1e-9


@dataclass(frozen=True)
class Columns:
    """m designs. A choice that has texts is given by its index, and all else by its value.

    `typed` designs come from a person, who is forgiven the rounding of floats. A proposal is not.
    """

    numbers: Mapping[str, Array]  # Each (m,).
    absent: Mapping[str, Mask] = field(default_factory=dict)
    typed: bool = False


class Result(NamedTuple):
    """Each field is (m,), or one value for all designs."""

    value: Any
    size: Any  # Of the numbers behind the value, which bounds its rounding error.
    absent: Any  # Where it needs a parameter that the design lacks.


class Node:
    """`names` are the parameters that it reads. It is `continuous` if a float can move it by any
    amount. `depth` and `work` count the levels and the nodes that an evaluation visits.
    """

    is_condition = False

    def __init__(self, *operands: "Node") -> None:
        self.operands = operands
        self.names: frozenset[str] = frozenset().union(*(o.names for o in operands))
        self.continuous: bool = not self.is_condition and any(o.continuous for o in operands)
        self.depth: int = 1 + max((o.depth for o in operands), default=0)
        self.work: int = 1 + sum(o.work for o in operands)

    def evaluate(self, columns: Columns) -> Result:
        """Call it with NumPy's floating-point warnings turned off."""
        raise NotImplementedError

    @property
    def slopes(self) -> dict[str, float] | None:
        """The coefficient of each parameter if it is linear in them, and otherwise None."""
        return None if self.names else {}

    @cached_property
    def intercept(self) -> float:
        """Its value where all parameters are 0."""
        with np.errstate(all="ignore"):
            zeros = Columns(dict.fromkeys(self.names, np.zeros(1)))
            return float(np.ravel(self.evaluate(zeros).value)[0])


class Constant(Node):
    def __init__(self, value: float) -> None:
        super().__init__()
        self.value = np.float64(value)

    def evaluate(self, columns: Columns) -> Result:
        return Result(self.value, abs(self.value), False)


class Name(Node):
    """A parameter. `table` gives the number that stands for each choice, if it has texts."""

    def __init__(self, name: str, continuous: bool = False, table: Array | None = None) -> None:
        super().__init__()
        self.name, self.names, self.continuous = name, frozenset([name]), continuous
        self._table = table

    def evaluate(self, columns: Columns) -> Result:
        value = columns.numbers[self.name]
        if self._table is not None:
            value = self._table[np.rint(value).astype(int)]
        return Result(value, np.abs(value), columns.absent.get(self.name, False))

    @property
    def slopes(self) -> dict[str, float] | None:
        return {self.name: 1.0} if self._table is None else None


class Sum(Node):
    """Terms with their signs. A total, which subtracts no parameter, skips its absent parts."""

    def __init__(self, terms: list[Node], signs: list[int]) -> None:
        super().__init__(*terms)
        self.signs = signs
        self._is_total = all(s > 0 or not t.names for t, s in zip(terms, signs, strict=True))

    def evaluate(self, columns: Columns) -> Result:
        total, total_size, gaps = 0.0, 0.0, []
        for term, sign in zip(self.operands, self.signs, strict=True):
            value, size, absent = term.evaluate(columns)
            if absent is not False:
                value, size = np.where(absent, 0.0, value), np.where(absent, 0.0, size)
            total, total_size = total + value if sign > 0 else total - value, total_size + size
            if term.names:
                gaps.append(absent)
        if self._is_total and gaps and all(gap is not False for gap in gaps):
            return Result(total, total_size, reduce(np.logical_and, gaps))
        return Result(total, total_size, False if self._is_total else _any(gaps))

    @property
    def slopes(self) -> dict[str, float] | None:
        total: dict[str, float] = {}
        for term, sign in zip(self.operands, self.signs, strict=True):
            if (slopes := term.slopes) is None:
                return None
            for name, slope in slopes.items():
                total[name] = total.get(name, 0.0) + sign * slope
        return total


def _whole_if_nearly(value: Any) -> Any:
    whole = np.rint(value)
    return np.where(np.abs(value - whole) <= _rounding(np.abs(value)), whole, value)


def _remainder(a: Any, b: Any) -> Any:
    rest = np.mod(a, b)
    return np.where(np.minimum(np.abs(rest), np.abs(b - rest)) <= _rounding(np.abs(a)), 0.0, rest)


def _rounding(size: Any) -> Any:
    return np.minimum(_ROUNDING * size, 0.25)  # Whole numbers stay distinct, however large.


OPERATORS: dict[str, Callable[..., Any]] = {
    "*": np.multiply,
    "/": np.divide,
    "//": lambda a, b: np.rint((a - _remainder(a, b)) / b),
    "%": _remainder,
    "**": np.power,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "floor": lambda value: np.floor(_whole_if_nearly(value)),
    "ceil": lambda value: np.ceil(_whole_if_nearly(value)),
}


class Apply(Node):
    """One of `OPERATORS` or `FUNCTIONS`. All numbers are floats, so no power can take long."""

    def __init__(self, operation: str, *operands: Node) -> None:
        super().__init__(*operands)
        self._operation = operation

    def evaluate(self, columns: Columns) -> Result:
        values, sizes, gaps = zip(*(o.evaluate(columns) for o in self.operands), strict=True)
        value = (OPERATORS.get(self._operation) or FUNCTIONS[self._operation])(*values)
        value = np.where(np.isfinite(value), value, np.nan)
        match self._operation:
            case "*":
                size = sizes[0] * sizes[1]
            case "/":
                size = sizes[0] / np.abs(values[1])
            case "abs" | "%":
                size = sizes[0]
            case _:
                size = np.abs(value)
        return Result(value, size, _any(list(gaps)))

    @property
    def slopes(self) -> dict[str, float] | None:
        if not self.names or self._operation not in ("*", "/"):
            return super().slopes
        varying, factor = self.operands
        if self._operation == "*" and not varying.names:
            varying, factor = factor, varying
        if factor.names or (slopes := varying.slopes) is None:
            return None
        with np.errstate(all="ignore"):
            scale = OPERATORS[self._operation]
            scaled = {name: float(scale(s, factor.intercept)) for name, s in slopes.items()}
        return scaled if np.isfinite(list(scaled.values())).all() else None


class Compare(Node):
    """`relation` is "<", "<=" or "==". The other three are written with these and `Not`."""

    is_condition = True

    def __init__(self, left: Node, relation: str, right: Node) -> None:
        super().__init__(left, right)
        self.left, self.relation, self.right = left, relation, right
        self.has_floats = left.continuous or right.continuous

    def evaluate(self, columns: Columns) -> Result:
        return self.judge(self.left.evaluate(columns), self.right.evaluate(columns), columns.typed)

    def judge(self, left: Result, right: Result, typed: bool = False) -> Result:
        gap, size = left.value - right.value, left.size + right.size
        if self.relation == "==":
            share = _EQUAL_IF_TYPED if typed else _EQUAL_IF_PROPOSED
            holds = np.abs(gap) <= (share * size if self.has_floats else _rounding(size))
        else:
            slack = 0.0 if self.has_floats and not typed else _rounding(size)
            holds = gap <= slack if self.relation == "<=" else gap < -slack
        value = np.where(np.isfinite(gap + size), holds, np.nan)
        return Result(value, value, _any([left.absent, right.absent]))


class Not(Node):
    is_condition = True

    def evaluate(self, columns: Columns) -> Result:
        value, _, absent = self.operands[0].evaluate(columns)
        return Result(1 - value, 1 - value, absent)


class Logic(Node):
    """`and` or `or`. One part that settles it is enough, whatever the other parts lack."""

    is_condition = True

    def __init__(self, word: str, *parts: Node) -> None:
        super().__init__(*parts)
        self.word = word

    def evaluate(self, columns: Columns) -> Result:
        decisive = float(self.word == "or")
        settled, undefined, gaps = np.False_, np.False_, []
        for part in self.operands:
            value, _, absent = part.evaluate(columns)
            present = np.logical_not(absent)
            settled = settled | ((value == decisive) & present)
            undefined = undefined | (np.isnan(value) & present)
            gaps.append(absent)
        value = np.where(settled, decisive, np.where(undefined, np.nan, 1 - decisive))
        if (absent := _any(gaps)) is not False:
            absent = absent & ~settled & ~undefined
        return Result(value, value, absent)


def holds(condition: Node, columns: Columns) -> Mask:
    """Where a constraint is met, (m,). It does not apply where it needs an absent parameter."""
    with np.errstate(all="ignore"):
        value, _, absent = condition.evaluate(columns)
    met: Mask = (value == 1) | absent
    return met


def _any(gaps: list[Any]) -> Any:
    masks = [gap for gap in gaps if gap is not False]
    return reduce(np.logical_or, masks) if masks else False
