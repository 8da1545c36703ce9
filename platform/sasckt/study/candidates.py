"""A finite list of designs, to which a search is limited."""

import math
import os
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pandas as pd

from sasckt.checks import is_number
from sasckt.errors import InputError
from sasckt.problem.parameters import Parameter, label
from sasckt.problem.space import Params, Space

MAX_CANDIDATES = 100_000

_ROUNDING = 2**-23  # The relative precision of float32.


def read_candidates(given: Any, space: Space) -> tuple[Params, ...]:
    """The distinct designs in a table, a file or a list of dicts. Other columns are ignored."""
    table = _frame(given, space)
    if not 0 < len(table) <= MAX_CANDIDATES:
        raise InputError(f"candidates has {len(table):,} rows. Give 1 to {MAX_CANDIDATES:,}.")
    if indexed := [name for name in table.index.names if name in space and name not in table]:
        table = table.reset_index(indexed)
    if missing := [name for name in space if name not in table.columns]:
        raise InputError(f"candidates has no column for {missing}. It has {list(table.columns)}.")
    table = table[list(space)]
    for name in table.columns[table.columns.duplicated()]:
        raise InputError(f"candidates has two columns called {name!r}. Drop one.")
    designs: dict[tuple[str, ...], Params] = {}
    for row, cells in enumerate(table.itertuples(index=False), start=1):
        values = map(_meant, space.values(), cells)
        try:
            design = space.check(dict(zip(space, values, strict=True)))
        except InputError as error:
            raise InputError(
                f"candidates, row {row}: {error} Widen the space or drop it."
            ) from None
        designs.setdefault(tuple(map(label, design.values())), design)
    return tuple(designs.values())


def _frame(given: Any, space: Space) -> pd.DataFrame:
    if isinstance(given, pd.DataFrame):
        return given
    if isinstance(given, str | os.PathLike):
        from sasckt.knowledge.importers import read_designs

        try:
            given = read_designs(given, space)
        except InputError as error:
            raise InputError(f"candidates: {error}") from None
    if hasattr(given, "to_pandas"):
        return pd.DataFrame(given.to_pandas())
    if isinstance(given, Iterable):
        with suppress(ValueError, TypeError):
            return pd.DataFrame(given, dtype=object)
    raise InputError(f"candidates must be a table with a row for each design: {given!r:.200}.")


def _meant(parameter: Parameter, cell: Any) -> Any:
    """Tables hold None as NaN, and rounding may move a number just off a bound or a choice."""
    with suppress(InputError):
        return parameter._check(cell)
    if pd.isna(cell) is True:
        return None
    marks = parameter._choices or parameter._bounds or ()
    if is_number(cell):
        for mark in marks:
            if isinstance(mark, float) and math.isclose(cell, mark, rel_tol=_ROUNDING):
                return mark
    return cell
