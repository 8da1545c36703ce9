"""What the user says about the columns, laid over what the table suggests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pandas.api.types import is_list_like

from sasckt.errors import InputError, unknown
from sasckt.knowledge.importers.inference import (
    KINDS,
    Column,
    as_labels,
    conform,
    holds_lists,
    infer,
)
from sasckt.knowledge.importers.layouts import Layout
from sasckt.knowledge.importers.origins import Origin
from sasckt.knowledge.importers.roles import find_parameters
from sasckt.knowledge.importers.table import Table
from sasckt.names import find_name
from sasckt.problem.parameters import Float, Int, Parameter
from sasckt.problem.space import MAX_PARAMETERS, Space


@dataclass(frozen=True)
class Meaning:
    """What the user says that the columns mean. The fields are options of `KnowledgeBase.add`."""

    objective: str | None = None
    direction: str | None = None
    space: Mapping[str, Parameter] = field(default_factory=dict)
    task_column: str | None = None
    parameters: Sequence[str] = ()
    ignore: Sequence[str] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    kinds: Mapping[str, str] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    layout: str | None = None


def check_meaning(**options: Any) -> Meaning:
    """A `Meaning` from a user's options, of which None is one that was not given."""
    given = {option: value for option, value in options.items() if value is not None}
    for option, value in given.items():
        if option in ("parameters", "ignore"):
            given[option] = [str(n) for n in (value if is_list_like(value) else [value])]
        elif option == "space":
            given[option] = Space(value)
        elif option not in ("rename", "kinds", "bounds"):
            given[option] = str(value)
        elif not isinstance(value, Mapping):
            raise InputError(f"{option} must be a dict with columns as keys, not {value!r}.")
    return Meaning(**given)


def find_column(table: Table, layout: Layout, option: str, name: str) -> str:
    """The column that a user means, with or without the layout's prefix."""
    short = {layout.parameter_name(c): c for c in table.columns if layout.parameter_name(c) != c}
    short |= {c[3:]: c for c in table.columns if c.lower().startswith("hp_")}
    if (found := find_name(name, short)) is not None:
        return short[found]
    return table.need(option, name)


def choose_parameters(
    origin: Origin,
    layout: Layout,
    meaning: Meaning,
    objective: str,
    free: list[str],
    groups: list[list[int]],
) -> tuple[dict[str, str], dict[str, str]]:
    """The column of each parameter, and the reason against each other free column."""
    table = origin.table
    left_out = {find_column(table, layout, "ignore", name): "ignored" for name in meaning.ignore}
    if listed := meaning.parameters or list(meaning.space):
        chosen = {}
        for name in listed:
            column = _listed_column(table, layout, meaning, name)
            if column == objective:
                raise InputError(f"{name!r} cannot be both a parameter and the objective.")
            if column not in left_out:
                short = layout.parameter_name(name) if name not in meaning.space else name
                chosen[find_name(short, meaning.space) or short] = column
        others = (c for c in free if c not in chosen.values() and c not in left_out)
        left_out |= dict.fromkeys(others, "not among the given parameters")
    else:
        free = [column for column in free if column not in left_out]
        columns, reasons = find_parameters(table, layout, objective, free, groups)
        # A parameter that the run or the user vouches for stays, however dull its column.
        vouched = [*meaning.kinds, *meaning.bounds]
        kept = {find_column(table, layout, "kind or bounds", name) for name in vouched}
        kept |= {c for c in free if c != layout.parameter_name(c) in origin.space}
        chosen = {layout.parameter_name(c): c for c in free if c in columns or c in kept}
        left_out |= {column: why for column, why in reasons.items() if column not in kept}
        if not layout.parameter:
            table.notes.append(
                "Nothing in the table marks its parameters. "
                "If the list is wrong, give --parameters or --ignore."
            )
    if not chosen:
        reasons_text = ", ".join(f"{column} ({why})" for column, why in left_out.items())
        raise InputError(
            f"{table.where} has no parameter. Left out: {reasons_text or 'nothing'}. "
            "Name the columns with --parameters."
        )
    if len(chosen) > MAX_PARAMETERS:
        raise InputError(
            f"{table.where} has {len(chosen):,} parameters, and the limit is {MAX_PARAMETERS:,}. "
            "Choose among them with --parameters."
        )
    return chosen, left_out


def _listed_column(table: Table, layout: Layout, meaning: Meaning, name: str) -> str:
    if meaning.parameters:
        return find_column(table, layout, "parameters", name)
    try:
        return find_column(table, layout, "column for the space", name)
    except InputError as error:
        raise InputError(
            f"{error}\nIf it has another name there, give --rename. If that task did not have it, "
            "list the others with --parameters (rename= and parameters= in Python)."
        ) from None


def read_parameters(
    origin: Origin, layout: Layout, meaning: Meaning, chosen: dict[str, str], rows: list[int]
) -> dict[str, Column]:
    table = origin.table
    kinds = {find_column(table, layout, "kind", n): kind for n, kind in meaning.kinds.items()}
    bounds = {find_column(table, layout, "bounds", n): pair for n, pair in meaning.bounds.items()}
    columns = {}
    for name, column in chosen.items():
        if (kind := kinds.get(column)) not in (None, *KINDS):
            raise unknown(f"kind of {name}", kind, KINDS)
        given = None if kind else meaning.space.get(name, origin.space.get(name))
        if given is not None:
            parameter, values = conform(table, column, rows, given)
        elif layout.parameter and kind in (None, "choice") and holds_lists(table, column):
            parameter, values = as_labels(table, column, rows)
        else:
            parameter, values = infer(table, column, rows, kind)
        if column in bounds:
            bounded = _bounded(name, parameter, kind, bounds[column])
            parameter, values = conform(table, column, rows, bounded)
        cells = table.columns[column]
        blank = [row for row in rows if cells[row] is None]
        if blank and None not in getattr(parameter, "choices", ()):
            table.notes.append(f"{name}: blank in {table.cite(sorted(blank))}; kept as not set.")
        columns[name] = parameter, values
    return columns


def _bounded(name: str, parameter: Parameter, kind: str | None, bounds: Any) -> Parameter:
    try:
        low, high = bounds
        whole = isinstance(parameter, Int) and low == int(low) and high == int(high)
        log = kind.startswith("log") if kind else getattr(parameter, "log", False) and low > 0
        return (Int if whole else Float)(low, high, log)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"bounds of {name} must be a low and a high number: {error}") from None
