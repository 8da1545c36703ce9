"""Reading the designs that a user asks about."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from sasckt.errors import InputError
from sasckt.problem.space import Params, Space


def read_designs(designs: Any, space: Space) -> tuple[list[Params], "pd.Index[Any]"]:
    """Checked designs and their index, from a DataFrame, a dict of columns, or one or many dicts.

    A DataFrame may have other columns too, and may name its own as a table of trials does.
    """
    if isinstance(designs, pd.Series):
        designs = designs.to_frame().T
    elif isinstance(designs, Mapping):
        designs = (
            _as_table(designs)
            if any(map(pd.api.types.is_list_like, designs.values()))
            else [designs]
        )
    if isinstance(designs, pd.DataFrame):
        rows, index = _rows(designs, space), designs.index
    elif isinstance(designs, Iterable) and not isinstance(designs, str | bytes):
        rows = list(designs)
        index = pd.RangeIndex(len(rows))
    else:
        raise InputError(f"designs must be a DataFrame or a list of dicts, not {designs!r:.200}.")
    checked = []
    for label, row in zip(index, rows, strict=True):
        try:
            checked.append(space.check(row))
        except InputError as error:
            raise InputError(f"designs, row {label}: {error}") from None
    return checked, index


def _as_table(columns: Mapping[str, Any]) -> pd.DataFrame:
    try:
        return pd.DataFrame(dict(columns))
    except ValueError as error:
        raise InputError(f"designs: these columns do not make a table. {error}.") from None


def _rows(table: pd.DataFrame, space: Space) -> list[Params]:
    """A blank cell is a parameter that is absent, unless None is one of its choices."""
    rows: list[Params] = [{} for _ in range(len(table))]
    for name, parameter in space.items():
        column = next((c for c in (f"params_{name}", name) if c in table.columns), None)
        if column is None:
            continue
        if list(table.columns).count(column) > 1:
            raise InputError(f"designs has two columns called {column!r}. Remove one.")
        for row, value, blank in zip(
            rows, table[column].tolist(), table[column].isna(), strict=True
        ):
            if not blank or None in parameter._choices:
                row[name] = None if blank else value
    return rows
