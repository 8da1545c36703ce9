"""Named parameters, and their map to and from the unit box."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sasckt.arrays import Array, Mask
from sasckt.errors import InputError, unknown
from sasckt.problem.conditions import Conditions, Needs, together
from sasckt.problem.constraints import Constraint, TextConstraint, read_constraints
from sasckt.problem.constraints.expression import Columns, holds
from sasckt.problem.coordinates import Coordinates
from sasckt.problem.parameters import Parameter, Value, parse_parameter

Params = dict[str, Any]

MAX_PARAMETERS = 1000


class Space(Mapping[str, Parameter]):
    """A checked search space. Coordinate j of the unit box belongs to `names[j]`.

    Each entry may be a parameter, a `(low, high)` tuple, or a job file's table. A `Space`
    that is given as the entries keeps its own constraints.
    """

    def __init__(self, entries: Mapping[str, Any], constraints: Any = ()) -> None:
        if not isinstance(entries, Mapping) or not entries:
            raise InputError(
                "space must name at least one parameter, such as {'chord': (0.5, 2.0)}."
            )
        if len(entries) > MAX_PARAMETERS:
            raise InputError(f"space has {len(entries)} parameters; the limit is {MAX_PARAMETERS}.")
        self._parameters: dict[str, Parameter] = {}
        for name, entry in entries.items():
            if not isinstance(name, str) or not name.strip():
                raise InputError(f"space: a parameter's name must be text, not {name!r}.")
            try:
                self._parameters[name] = parse_parameter(entry)
                _check_storable(name, self._parameters[name])
            except InputError as error:
                raise InputError(f"space.{name}: {error}") from None
        self.names = tuple(self._parameters)
        self.conditions = Conditions(self._parameters)
        own = entries.constraints if isinstance(entries, Space) else ()
        added = read_constraints(constraints, self._parameters)
        self.constraints: tuple[Constraint, ...] = tuple(dict.fromkeys((*own, *added)))
        # Plain floats, the common kind, are encoded together.
        plain = {
            name: p._bounds
            for name, p in self.items()
            if p._bounds and not (p._levels or p._log or p.when)
        }
        self._plain = np.array([name in plain for name in self.names])
        self._plain_names = tuple(plain)
        self._lows = np.array([low for low, _ in plain.values()])
        self._widths = np.array([high - low for low, high in plain.values()])

    def __getitem__(self, name: str) -> Parameter:
        return self._parameters[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parameters)

    def __len__(self) -> int:
        return len(self._parameters)

    def __repr__(self) -> str:
        """The same in every process, so it can key a cache. It leaves out functions."""
        texts = f", constraints={list(self.constraint_texts)}" if self.constraint_texts else ""
        return f"{self._parameters!r}{texts}"

    @property
    def constraint_texts(self) -> tuple[str, ...]:
        """The constraints that are texts. A function cannot be stored."""
        return tuple(c.text for c in self.constraints if isinstance(c, TextConstraint))

    @property
    def storable(self) -> "Space":
        """The space without the constraints that are functions: all that its `repr` stands for."""
        texts = self.constraint_texts
        return self if len(texts) == len(self.constraints) else Space(dict(self), texts)

    @cached_property
    def coordinates(self) -> Coordinates:
        return Coordinates(self)

    def check(self, params: Mapping[str, Any]) -> Params:
        """A user's design as plain values of the right kinds, or the reason why it is outside."""
        design = self.check_values(params)
        for constraint in self.constraints:
            if not self.meets(constraint, [design])[0]:
                values = {name: v for name, v in design.items() if name in constraint.names}
                raise InputError(
                    f"the design breaks a constraint, {constraint}, with {values!r:.300}. "
                    "Correct its values, or loosen the constraint."
                )
        return design

    def check_values(self, params: Mapping[str, Any], *, drop_absent: bool = False) -> Params:
        """The same, but for the constraints. A parameter that does not apply may be left out or
        blank, and with `drop_absent` it may have any value.
        """
        if not isinstance(params, Mapping):
            raise InputError(f"a design must map parameter names to values, not {params!r}.")
        for name in params:
            if name not in self._parameters:
                raise unknown("parameter", name, self.names)
        checked: Params = {}
        for name in self.conditions.order:
            if (parent := self.conditions.unmet(name, checked)) is not None:
                if not (drop_absent or _is_blank(params.get(name))):
                    raise InputError(
                        f"parameter {name!r} does not apply when {parent!r} is "
                        f"{checked.get(parent)!r}. Leave it out."
                    )
            elif name not in params:
                raise InputError(f"parameter {name!r} has no value. Give one for each parameter.")
            else:
                checked[name] = self._checked(name, params[name])
        return {name: checked[name] for name in self.names if name in checked}

    def check_held(self, values: Mapping[str, Any]) -> Params:
        """Values of some of the parameters, which one design must be able to have together."""
        for name in values:
            if name not in self._parameters:
                raise unknown("fixed", name, self.names)
        held = {name: self._checked(name, value) for name, value in values.items()}
        needs: Needs = {name: (value,) for name, value in held.items()}
        for name in held:
            needs = together([needs, self.conditions.needs.get(name, {})])
            for parent in (parent for parent, left in needs.items() if not left):
                raise InputError(
                    f"fixed: {name!r} applies only if {parent!r} is one of "
                    f"{list(self.conditions.needs[name][parent])}, which {held} rules out."
                )
        return held

    def changed(self, design: Mapping[str, Any], changes: Mapping[str, Any]) -> Params:
        """A design with some values replaced, less the old ones that no longer apply. Unchecked."""
        merged = {**design, **changes}
        stale = [name for name in design if self.conditions.unmet(name, merged) is not None]
        return {name: v for name, v in merged.items() if name in changes or name not in stale}

    def meets(self, constraint: Constraint, designs: Sequence[Params]) -> Mask:
        """Which of a user's checked designs meet a constraint, (n,)."""
        if not isinstance(constraint, TextConstraint):
            return np.array([constraint.allows(design) for design in designs], dtype=bool)
        numbers, absent = {}, {}
        for name in constraint.names:
            parameter, values = self[name], self._column(name, designs)
            is_index = parameter._bounds is None
            cells = parameter._decode_all(parameter._encode(values)) if is_index else values
            numbers[name] = np.array(cells, dtype=float)
            if parameter.when:
                absent[name] = np.array([name not in design for design in designs], dtype=bool)
        return holds(constraint.condition, Columns(numbers, absent, typed=True))

    def encode(self, designs: Sequence[Mapping[str, Value]]) -> Array:
        """Designs as rows of the unit box, (n, d). An absent parameter rests in the middle."""
        points = np.empty((len(designs), len(self)))
        plain = np.array(
            [[design[n] for n in self._plain_names] for design in designs], dtype=float
        )
        points[:, self._plain] = (
            plain.reshape(len(designs), len(self._lows)) - self._lows
        ) / self._widths
        for j in np.flatnonzero(~self._plain):
            name = self.names[j]
            points[:, j] = self[name]._encode(self._column(name, designs))
        if self.conditions.needs:
            return np.where(self.coordinates.absent_cells(points), self.coordinates.resting, points)
        return points

    def decode(self, point: Array) -> Params:
        """The design at a point (d,) of the unit box, within bounds, as plain Python values."""
        design = {n: p._decode(u) for (n, p), u in zip(self.items(), point.tolist(), strict=True)}
        if self.constraints:  # The very numbers on which the constraints were judged.
            numbers = zip(
                self.names, self.coordinates.numbers(point[None])[0].tolist(), strict=True
            )
            design |= {name: number for name, number in numbers if self[name]._levels == 0}
        if self.conditions.needs:
            return {n: v for n, v in design.items() if self.conditions.unmet(n, design) is None}
        return design

    def to_json(self) -> dict[str, dict[str, Any]]:
        """The form that job files and stored data use; `Space` reads it back."""
        return {name: parameter._to_json() for name, parameter in self.items()}

    def _checked(self, name: str, value: Any) -> Any:
        try:
            return self._parameters[name]._check(value)
        except InputError as error:
            raise InputError(f"parameter {name!r}: {error}") from None

    def _column(self, name: str, designs: Sequence[Mapping[str, Value]]) -> list[Value]:
        """A conditional parameter's gaps are filled with a value that is never used."""
        if not self[name].when:
            return [design[name] for design in designs]
        filler = self[name]._decode(0.5)
        return [design.get(name, filler) for design in designs]


def _is_blank(value: Any) -> bool:
    """None, or a table's mark for an empty cell: NaN and pandas' NA do not equal themselves."""
    return value is None or str(value == value) != "True"


def _check_storable(name: str, parameter: Parameter) -> None:
    """File names in a legacy encoding become text that Parquet cannot hold."""
    for text in (name, *parameter._choices):
        try:
            str(text).encode()
        except UnicodeEncodeError:
            raise InputError(f"{text!r} is not valid Unicode. Give it another name.") from None
