"""A finite list of designs, to which a search is limited."""

import logging
import os
from collections.abc import Iterable
from contextlib import suppress
from itertools import compress
from typing import Any

import pandas as pd

from sasckt.errors import InputError
from sasckt.problem.parameters import label
from sasckt.problem.space import Params, Space

MAX_CANDIDATES = 100_000

_log = logging.getLogger("sasckt")


def read_candidates(given: Any, space: Space) -> tuple[Params, ...]:
    """The distinct designs in a table, a file or a list of dicts that meet the constraints.

    Other columns are ignored, and so are the cells of parameters that do not apply.
    """
    table = _columns_of(_frame(given, space), space)
    rows = table.astype(object).where(table.notna(), None).itertuples(index=False, name=None)
    designs: dict[tuple[tuple[str, str], ...], Params] = {}
    ignored: set[str] = set()
    for row, cells in enumerate(rows, start=1):
        values = dict(zip(table.columns, cells, strict=True))
        try:
            design = space.check_values(values, drop_absent=True)
        except InputError as error:
            raise InputError(
                f"candidates, row {row}: {error} Widen the space or drop it."
            ) from None
        ignored.update(name for name in values.keys() - design if values[name] is not None)
        designs.setdefault(tuple((name, label(v)) for name, v in design.items()), design)
    if ignored:
        message = "candidates: the values of %s are ignored in the rows where `when` is not met."
        _log.warning(message, sorted(ignored))
    return _within_constraints(list(designs.values()), space)


def _columns_of(table: pd.DataFrame, space: Space) -> pd.DataFrame:
    """The columns of the parameters. A fixed one needs none, nor one that applies in no row."""
    if not 0 < len(table) <= MAX_CANDIDATES:
        raise InputError(f"candidates has {len(table):,} rows. Give 1 to {MAX_CANDIDATES:,}.")
    if indexed := [name for name in table.index.names if name in space and name not in table]:
        table = table.reset_index(indexed)
    lacking = {name: p for name, p in space.items() if name not in table.columns}
    if missing := [name for name, p in lacking.items() if p._levels != 1 and not p.when]:
        raise InputError(f"candidates has no column for {missing}. It has {list(table.columns)}.")
    table = table[[name for name in space if name not in lacking]]
    for name in table.columns[table.columns.duplicated()]:
        raise InputError(f"candidates has two columns called {name!r}. Drop one.")
    fixed = {name: [p._values[0]] * len(table) for name, p in lacking.items() if p._levels == 1}
    table = table.reset_index(drop=True)
    return table.join(pd.DataFrame(fixed, dtype=object)) if fixed else table


def _within_constraints(designs: list[Params], space: Space) -> tuple[Params, ...]:
    total, losses = len(designs), []
    for constraint in space.constraints:
        met = space.meets(constraint, designs)
        designs = list(compress(designs, met))
        if not met.all():
            losses.append(f"{(~met).sum():,} by {constraint}")
    if not designs:
        raise InputError(
            f"candidates: the constraints rule out all {total:,} designs: {', '.join(losses)}. "
            "Loosen a constraint, or list other designs."
        )
    if losses:
        message = "candidates: the constraints rule out %s of %s designs: %s."
        _log.warning(message, f"{total - len(designs):,}", f"{total:,}", ", ".join(losses))
    return tuple(designs)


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
