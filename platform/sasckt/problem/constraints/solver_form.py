"""Constraints in the form that a solver needs: comparisons, of which at least some must hold."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sasckt.arrays import Array, Mask
from sasckt.problem.constraints.expression import Compare, Logic, Node, Not, Sum

Costs = Mapping[Compare, Array]  # How far each of m designs is from meeting each comparison.


@dataclass(frozen=True)
class AtLeast:
    """`or` asks for one of its parts, `and` for all, and a count of conditions for any number."""

    count: int
    parts: tuple["Compare | AtLeast", ...]

    def comparisons(self) -> Iterator[Compare]:
        for part in self.parts:
            yield from [part] if isinstance(part, Compare) else part.comparisons()

    def certain(self) -> Iterator[Compare]:
        """The comparisons that must hold in any case."""
        for part in self.parts if self.count == len(self.parts) else ():
            yield from [part] if isinstance(part, Compare) else part.certain()

    def cost(self, costs: Costs) -> Array:
        """Of the cheapest way to meet it, (m,)."""
        parts = self._costs(costs)
        cheapest = parts if self.count == len(parts) else np.sort(parts, axis=0)[: self.count]
        total: Array = sum(cheapest, np.zeros(parts.shape[1]))
        return total

    def chosen(self, costs: Costs, rows: Mask) -> Iterator[tuple[Compare, Mask]]:
        """The comparisons of that cheapest way, each with those of the `rows` that need it."""
        needed = np.broadcast_to(rows, (len(self.parts), len(rows)))
        if self.count < len(self.parts):
            ranks = self._costs(costs).argsort(axis=0, kind="stable").argsort(axis=0)
            needed = needed & (ranks < self.count)
        for part, some in zip(self.parts, needed, strict=True):
            if some.any():
                yield from [(part, some)] if isinstance(part, Compare) else part.chosen(costs, some)

    def _costs(self, costs: Costs) -> Array:
        return np.array([costs[p] if isinstance(p, Compare) else p.cost(costs) for p in self.parts])


def all_of(conditions: list[Node]) -> AtLeast:
    return AtLeast(len(conditions), tuple(_required(node, True) for node in conditions))


def slopes_of(comparison: Compare) -> dict[str, float] | None:
    """The coefficients of its left side minus its right, if that is linear."""
    return Sum([comparison.left, comparison.right], [1, -1]).slopes


def _required(node: Node, holds: bool) -> Compare | AtLeast:
    if isinstance(node, Not):
        return _required(node.operands[0], not holds)
    if isinstance(node, Logic):
        parts = tuple(_required(part, holds) for part in node.operands)
        return AtLeast(len(parts) if (node.word == "and") == holds else 1, parts)
    assert isinstance(node, Compare)
    left, relation, right = node.left, node.relation, node.right
    if holds:
        return _counted(left, relation, right) or node
    if relation == "==":
        sides = Compare(left, "<", right), Compare(right, "<", left)
        return AtLeast(1, tuple(_required(side, True) for side in sides))
    return _required(Compare(right, "<" if relation == "<=" else "<=", left), True)


def _counted(left: Node, relation: str, right: Node) -> AtLeast | None:
    """A limit on how many conditions hold, such as `(a > 0) + (b > 0) + (c > 0) <= 2`."""
    total, limit = (left, right) if left.names else (right, left)
    if limit.names or not isinstance(total, Sum) or not math.isfinite(limit.intercept):
        return None
    conditions = total.operands
    if min(total.signs) < 0 or not all(c.is_condition and c.depth < 6 for c in conditions):
        return None
    bound, strict = limit.intercept, relation == "<"
    most = math.ceil(bound) - 1 if strict else math.floor(bound)
    least = math.floor(bound) + 1 if strict else math.ceil(bound)
    wanted = {
        False: len(conditions) - most if total is left or relation == "==" else 0,
        True: least if total is right or relation == "==" else 0,
    }
    parts = tuple(
        AtLeast(min(count, len(conditions)), tuple(_required(c, holds) for c in conditions))
        for holds, count in wanted.items()
        if count > 0
    )
    return AtLeast(len(parts), parts) if parts else None
