"""Many points of the unit box at once: their steps, absent parameters and values."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from sasckt.arrays import Array, Indices, Mask
from sasckt.problem.conditions import Conditions
from sasckt.problem.constraints import Constraint, FunctionConstraint, TextConstraint
from sasckt.problem.constraints.expression import Columns, holds
from sasckt.problem.parameters import Parameter, Value


class Coordinates:
    """n parameters, with every one that they depend on. Points are (m, n), and masks (n,).

    A `held` parameter has only that value. An absent one rests in the middle, so that equal
    designs are equal points. `low` and `high` are the first and the last position of each.
    """

    def __init__(
        self, parameters: Mapping[str, Parameter], held: Mapping[str, Value] | None = None
    ) -> None:
        self.parameters = dict(parameters)
        self.held = {name: value for name, value in (held or {}).items() if name in parameters}
        self.column = {name: j for j, name in enumerate(parameters)}
        self.conditions = Conditions(parameters)
        kinds = parameters.values()
        self.levels = np.array([1 if n in self.held else p._levels for n, p in parameters.items()])
        self.unordered = np.array([not p._ordered for p in kinds])
        self.numeric = np.array([p._ordered and p._bounds is not None for p in kinds])
        self.log = np.array([p._log for p in kinds])
        self.curved = self.log | np.array([bool(p._choices) for p in kinds])  # Value by position.
        alike: dict[str, list[int]] = {}  # Equal parameters, as in a mixture, are worked together.
        for j, parameter in enumerate(kinds):
            alike.setdefault(repr(parameter), []).append(j)
        listed = list(kinds)
        self._blocks = [(listed[js[0]], np.array(js)) for js in alike.values()]
        self._discrete = [(p, js) for p, js in self._blocks if p._levels]
        ends = self._rounded(np.repeat([[0.0], [0.5], [1.0]], len(listed), axis=1))
        for name, value in self.held.items():
            ends[:, self.column[name]] = parameters[name]._encode([value])[0]
        self.low, self.resting, self.high = ends
        self._needed = {
            name: [(parent, self._positions(parent, values)) for parent, values in needs.items()]
            for name, needs in self.conditions.needs.items()
        }

    def part(self, names: Collection[str]) -> "Coordinates":
        return Coordinates({n: p for n, p in self.parameters.items() if n in names}, self.held)

    def snap(self, points: Array) -> Array:
        """The nearest point to each that keeps to bounds, steps, held values and conditions."""
        snapped = self._rounded(np.clip(points, 0.0, 1.0))
        for name in self.held:
            snapped[:, self.column[name]] = self.resting[self.column[name]]
        for name, absent in self.absent(snapped).items():
            snapped[absent, self.column[name]] = self.resting[self.column[name]]
        return snapped

    def absent(self, points: Array) -> dict[str, Mask]:
        """Where each conditional parameter does not apply, (m,). A parent of NaN hides none."""
        gaps, parents = {}, {}
        for name, needs in self._needed.items():
            gaps[name] = np.zeros(len(points), dtype=bool)
            for parent, positions in needs:
                if parent not in parents:
                    unit = np.clip(points[:, self.column[parent]], 0.0, 1.0)
                    parents[parent] = self.parameters[parent]._snap(unit)[:, None]
                gaps[name] |= (np.abs(parents[parent] - positions) > 0).all(axis=1)
        return gaps

    def absent_cells(self, points: Array) -> Mask:
        """The same as a table, (m, n)."""
        cells = np.zeros(points.shape, dtype=bool)
        for name, absent in self.absent(points).items():
            cells[:, self.column[name]] = absent
        return cells

    def numbers(self, points: Array, *, between: bool = False) -> Array:
        """The values (m, n) of points, with a choice's index where its choices are not numbers.

        With `between`, a point that lies between two steps has a value between theirs.
        """
        numbers = np.empty(points.shape, order="F")
        for parameter, js in self._blocks:
            unit = points[:, js]
            values = parameter._decode_all(unit)
            if between and parameter._levels:
                on_step = np.abs(parameter._snap(unit) - unit) < 1e-13
                values = np.where(on_step, values, parameter._numbers(unit))
            numbers[:, js] = values
        for name, value in self.held.items():
            if self.parameters[name]._levels == 0:
                numbers[:, self.column[name]] = value
        return numbers

    def rates(self, points: Array) -> Array:
        """How fast each number grows along its coordinate, (m, n)."""
        rates = np.empty(points.shape)
        for parameter, js in self._blocks:
            unit = points[:, js]
            step = np.where(unit > 0.5, -1.0, 1.0) * (1e-7 if self.curved[js[0]] else 0.5)
            rates[:, js] = (parameter._numbers(unit + step) - parameter._numbers(unit)) / step
        return rates

    def shifted(self, points: Array, steps: Indices) -> Array:
        """The points with their discrete parameters moved by whole `steps` (m, n)."""
        moved = points.copy()
        for parameter, js in self._discrete:
            moved[:, js] = parameter._shifted(points[:, js], steps[:, js])
        return moved

    def positions(self, name: str) -> Array:
        """Every position of a parameter that has levels."""
        if name in self.held:
            return np.full(1, self.resting[self.column[name]])
        parameter, levels = self.parameters[name], int(self.levels[self.column[name]])
        return parameter._shifted(np.zeros(levels), np.arange(levels))

    def columns(self, points: Array, *, between: bool = False, typed: bool = False) -> Columns:
        numbers = self.numbers(points, between=between)
        return Columns(dict(zip(self.column, numbers.T, strict=True)), self.absent(points), typed)

    def designs(self, points: Array) -> list[dict[str, Any]]:
        """The points as dicts of plain values, without their absent parameters."""
        numbers = self.numbers(points)
        cells = [
            [p._decode(u) for u in points[:, j].tolist()] if p._choices else numbers[:, j].tolist()
            for j, p in enumerate(self.parameters.values())
        ]
        for j, parameter in enumerate(self.parameters.values()):
            if not parameter._choices and parameter._stored_type == "int":
                cells[j] = list(map(math.floor, cells[j]))
        designs = [dict(zip(self.column, row, strict=True)) for row in zip(*cells, strict=True)]
        for name, absent in self.absent(points).items():
            for row in np.flatnonzero(absent).tolist():
                del designs[row][name]
        return designs

    def meet(self, constraints: Sequence[Constraint], points: Array, typed: bool = False) -> Mask:
        """Which snapped points meet all the constraints, (m,)."""
        met = np.ones(len(points), dtype=bool)
        if texts := [c for c in constraints if isinstance(c, TextConstraint)]:
            columns = self.columns(points, typed=typed)
            for text in texts:
                met &= holds(text.condition, columns)
        if functions := [c for c in constraints if isinstance(c, FunctionConstraint)]:
            designs = self.designs(points[met])
            met[met] = [all(f.allows(design) for f in functions) for design in designs]
        return met

    def _rounded(self, points: Array) -> Array:
        for parameter, js in self._discrete:
            points[:, js] = parameter._snap(points[:, js])
        return points

    def _positions(self, name: str, values: Sequence[Value]) -> Array:
        return self.parameters[name]._snap(self.parameters[name]._encode(values))
