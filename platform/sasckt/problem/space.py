"""Named parameters, and their map to and from the unit box."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sasckt.arrays import Array
from sasckt.errors import InputError, unknown
from sasckt.problem.parameters import Parameter, Value, parse_parameter

Params = dict[str, Any]

MAX_PARAMETERS = 1000


class Space(Mapping[str, Parameter]):
    """A checked search space. Coordinate j of the unit box belongs to `names[j]`.

    Each entry may be a parameter, a `(low, high)` tuple, or a job file's table.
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
        self.constraint_texts: tuple[str, ...] = tuple(map(str, constraints or ()))
        # Plain floats, the common kind, are encoded together.
        plain = {n: p._bounds for n, p in self.items() if p._bounds and not (p._levels or p._log)}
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
        return repr(self._parameters)

    def check(self, params: Mapping[str, Any]) -> Params:
        """A user's design as plain values of the right kinds, or the reason why it is outside."""
        if not isinstance(params, Mapping):
            raise InputError(f"a design must map parameter names to values, not {params!r}.")
        for name in params:
            if name not in self:
                raise unknown("parameter", name, self.names)
        checked = {}
        for name, parameter in self.items():
            if name not in params:
                raise InputError(f"parameter {name!r} has no value. Give one for each parameter.")
            try:
                checked[name] = parameter._check(params[name])
            except InputError as error:
                raise InputError(f"parameter {name!r}: {error}") from None
        return checked

    def changed(self, design: Mapping[str, Any], changes: Mapping[str, Any]) -> Params:
        """A design with some values replaced. It is not checked."""
        return {**design, **changes}

    def encode(self, designs: Sequence[Mapping[str, Value]]) -> Array:
        """Designs as rows of the unit box, (n, d)."""
        points = np.empty((len(designs), len(self)))
        plain = np.array(
            [[design[n] for n in self._plain_names] for design in designs], dtype=float
        )
        points[:, self._plain] = (
            plain.reshape(len(designs), len(self._lows)) - self._lows
        ) / self._widths
        for j in np.flatnonzero(~self._plain):
            name = self.names[j]
            points[:, j] = self[name]._encode([design[name] for design in designs])
        return points

    def decode(self, point: Array) -> Params:
        """The design at a point (d,) of the unit box, within bounds, as plain Python values."""
        return {n: p._decode(u) for (n, p), u in zip(self.items(), point.tolist(), strict=True)}

    def to_json(self) -> dict[str, dict[str, Any]]:
        """The form that job files and stored data use; `Space` reads it back."""
        return {name: parameter._to_json() for name, parameter in self.items()}


def _check_storable(name: str, parameter: Parameter) -> None:
    """File names in a legacy encoding become text that Parquet cannot hold."""
    for text in (name, *parameter._choices):
        try:
            str(text).encode()
        except UnicodeEncodeError:
            raise InputError(f"{text!r} is not valid Unicode. Give it another name.") from None
