"""The columns of a table's parameters, and their values in finished and in failed rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sasckt.errors import InputError, unknown
from sasckt.knowledge.importers.cells import is_no_number
from sasckt.knowledge.importers.conforming import changed, conform, is_readable
from sasckt.knowledge.importers.inference import KINDS, Column, as_labels, holds_lists, infer
from sasckt.knowledge.importers.layouts import Layout
from sasckt.knowledge.importers.meaning import Meaning, need_column, parameter_column
from sasckt.knowledge.importers.origin import Origin
from sasckt.knowledge.importers.roles import Reason, Roles
from sasckt.knowledge.importers.table import Table
from sasckt.names import find_name
from sasckt.problem.parameters import Float, Int, Parameter, Value
from sasckt.problem.space import MAX_PARAMETERS, Space

_SUGGESTION = "Give --space job.toml (space= in Python) to settle them"


@dataclass(frozen=True)
class Designs:
    """`values` has each parameter's value by row, for the finished rows and the `failed` ones."""

    space: Space
    values: dict[str, dict[int, Value]]
    failed: Sequence[int]

    def columns(self, rows: Sequence[int]) -> dict[str, list[Value]]:
        return {name: [by_row[row] for row in rows] for name, by_row in self.values.items()}


def listed_parameters(table: Table, layout: Layout, meaning: Meaning) -> dict[str, str]:
    """The column of each parameter that the user listed, or that the given space has."""
    chosen = {}
    for name in meaning.parameters or meaning.space:
        given = meaning.space.get(name)
        if meaning.parameters:
            column = need_column(table, layout, "parameters", name)
        elif (found := parameter_column(table, layout, name)) is not None:
            column = found
        elif given is not None and (given.when or given._levels == 1):
            table.notes.append(f"{name}: the table has no such column, so the task lacks it.")
            continue
        else:
            raise InputError(
                f"{unknown(f'{table.where}: column for the space', name, table.columns)}\n"
                "If it has another name there, give --rename. If that task did not have it, "
                "list the others with --parameters (rename= and parameters= in Python)."
            )
        short = layout.parameter_name(name) if given is None else name
        chosen[find_name(short, meaning.space) or short] = column
    return chosen


def vouched_columns(table: Table, layout: Layout, meaning: Meaning) -> list[str]:
    """Columns that the user has given a kind or bounds. They are parameters, however dull."""
    named = [*meaning.kinds, *meaning.bounds]
    return [need_column(table, layout, "kind or bounds", name) for name in named]


def guess_parameters(
    origin: Origin, layout: Layout, roles: Roles, free: Sequence[str], vouched: Sequence[str]
) -> dict[str, str]:
    """The column of each parameter, where the user listed none."""
    known = {column for column in free if column != layout.parameter_name(column) in origin.space}
    columns = {*roles.guess_parameters(), *vouched, *known}
    for column in columns:
        roles.reasons.pop(column, None)
    return {layout.parameter_name(column): column for column in free if column in columns}


def check_count(table: Table, chosen: Mapping[str, str], others: Mapping[str, Reason]) -> None:
    if not chosen:
        reasons = ", ".join(f"{column} ({why.text})" for column, why in others.items())
        raise InputError(
            f"{table.where} has no parameter. Left out: {reasons or 'nothing'}. "
            "Name the columns with --space or --parameters."
        )
    if len(chosen) > MAX_PARAMETERS:
        raise InputError(
            f"{table.where} has {len(chosen):,} parameters, and the limit is {MAX_PARAMETERS:,}. "
            "Choose among them with --parameters."
        )
    for column in chosen.values():
        table.find(table.doubles.get(column, column))  # It refuses a name that two columns have.


def suggest_space(
    origin: Origin, layout: Layout, meaning: Meaning, chosen: Mapping[str, str]
) -> None:
    """Say what was guessed, if anything was."""
    if not (meaning.space or meaning.parameters or layout.parameter):
        origin.table.notes.append(
            f"The parameters and their ranges are a guess. {_SUGGESTION}, or correct the list "
            "with --parameters, --metrics or --ignore."
        )
    elif chosen.keys() - {*meaning.space, *origin.space}:
        origin.table.notes.append(f"The parameters' kinds and ranges are a guess. {_SUGGESTION}.")


def read_designs(
    origin: Origin,
    layout: Layout,
    meaning: Meaning,
    chosen: Mapping[str, str],
    labels: Sequence[str],
    finished: list[int],
    failed: list[int],
) -> Designs:
    """The finished rows decide each parameter's kind and range. `labels` are unordered choices."""
    table = origin.table
    kinds = {need_column(table, layout, "kind", n): kind for n, kind in meaning.kinds.items()}
    bounds = {need_column(table, layout, "bounds", n): pair for n, pair in meaning.bounds.items()}
    known = {**origin.space, **meaning.space}
    columns: dict[str, Column] = {}
    for name, column in chosen.items():
        if (kind := kinds.get(column)) not in (None, *KINDS):
            raise unknown(f"kind of {name}", kind, KINDS)
        if kind is None and name in known:
            parameter, values = conform(table, column, finished, known[name])
        elif layout.parameter and kind in (None, "choice") and holds_lists(table, column):
            parameter, values = as_labels(table, column, finished)
        elif kind is None and column in labels:
            parameter, values = infer(table, column, finished, "choice")
            parameter = changed(parameter, ordered=False)
        else:
            parameter, values = infer(table, column, finished, kind)
        if column in bounds:
            bounded = _bounded(name, parameter, kind, bounds[column])
            parameter, values = conform(table, column, finished, bounded)
        columns[name] = parameter, values
    failed = _add_failed(table, chosen, columns, finished, failed)
    rows = [*finished, *failed]
    by_row = {name: dict(zip(rows, values, strict=True)) for name, (_, values) in columns.items()}
    space = _space({name: parameter for name, (parameter, _) in columns.items()})
    for name in space:
        _clear_inactive(table, space, name, by_row, finished, chosen[name])
    return Designs(space, by_row, failed)


def _bounded(name: str, parameter: Parameter, kind: str | None, bounds: Any) -> Parameter:
    try:
        low, high = bounds
        whole = parameter._stored_type == "int" and not parameter._choices
        whole = whole and low == int(low) and high == int(high)
        log = kind.startswith("log") if kind else parameter._log and low > 0
        return (Int if whole else Float)(low, high, log, when=parameter.when)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"bounds of {name} must be a low and a high number: {error}") from None


def _add_failed(
    table: Table,
    chosen: Mapping[str, str],
    columns: dict[str, Column],
    finished: list[int],
    failed: list[int],
) -> list[int]:
    """Extend `columns` by the failed rows that can be read, and return those.

    A choice that has only failed joins the others. Nothing else about the finished rows changes.
    """
    kept = [
        row
        for row in sorted(failed)
        if all(is_readable(table.columns[c][row], columns[n][0]) for n, c in chosen.items())
    ]
    extended: dict[str, Column] = {}
    quiet = replace(table, notes=[])
    try:
        for name, (parameter, values) in columns.items() if kept else ():
            # Ranges are read along with the finished rows, which show the unit and decimal mark.
            rows = kept if parameter._choices else [*finished, *kept]
            wider, more = conform(quiet, chosen[name], rows, parameter)
            extended[name] = wider, [*values, *more[-len(kept) :]]
            if not parameter._choices and (wider != parameter or more[: len(values)] != values):
                raise InputError(f"the failed rows would change how {name} is read")
    except InputError:
        kept, extended = [], {}
    columns |= extended
    if lost := sorted(set(failed) - set(kept)):
        table.notes.append(
            f"The failed designs in {table.cite(lost)} do not fit, and are not kept."
        )
    return kept


def _space(parameters: dict[str, Parameter]) -> Space:
    """A condition is dropped where the table lacks its parameter, or has it as another kind."""
    for name, parameter in parameters.items():
        if parameter.when and not parameter.when.keys() <= parameters.keys():
            parameters[name] = changed(parameter, when=None)
    try:
        return Space(parameters)
    except InputError:
        return Space({name: changed(p, when=None) for name, p in parameters.items()})


def _clear_inactive(
    table: Table,
    space: Space,
    name: str,
    values: dict[str, dict[int, Value]],
    finished: list[int],
    column: str,
) -> None:
    """Blank a parameter where its condition is not met, and name other blanks."""
    own, cells = values[name], table.columns[column]
    parents = space.conditions.needs.get(name, {})
    inactive = {
        row
        for row in (own if parents else ())
        if space.conditions.unmet(name, {parent: values[parent][row] for parent in parents})
    }
    if filled := [row for row in finished if row in inactive and not is_no_number(cells[row])]:
        table.notes.append(f"{name}: its condition is not met in {table.cite(filled)}; left blank.")
    own |= dict.fromkeys(inactive)
    blank = [row for row in finished if cells[row] is None and row not in inactive]
    if blank and None not in space[name]._choices:
        table.notes.append(f"{name}: blank in {table.cite(sorted(blank))}; kept as not set.")
