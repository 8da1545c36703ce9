"""What the user says about a table, and the columns that the user's names stand for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sasckt.checks import Context, check_context
from sasckt.errors import InputError, unknown
from sasckt.knowledge.importers.cells import Cell, to_cell
from sasckt.knowledge.importers.choices import expected_words
from sasckt.knowledge.importers.headings import without_unit
from sasckt.knowledge.importers.layouts import Layout
from sasckt.knowledge.importers.table import Table
from sasckt.names import find_name
from sasckt.problem.goal import Goal, sign_of
from sasckt.problem.parameters import Parameter
from sasckt.problem.space import Space

INEXACT = ("drop", "bound")


@dataclass(frozen=True)
class Meaning:
    """The fields are options of `KnowledgeBase.add`, but for the last two."""

    objective: str | None = None
    direction: str | None = None
    objectives: Mapping[str, str] = field(default_factory=dict)
    metrics: Sequence[str] | None = None
    outcome_constraints: Sequence[str] | None = None
    context: Context = field(default_factory=dict)
    space: Mapping[str, Parameter] = field(default_factory=dict)
    task_column: str | None = None
    study: str | None = None
    parameters: Sequence[str] = ()
    ignore: Sequence[str] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    kinds: Mapping[str, str] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    failed: Sequence[Cell] = ()
    inexact: str | None = None
    layout: str | None = None
    # What the job file that gave the space says. It counts where nothing else does.
    job_goal: Goal | None = None
    job_direction: str | None = None

    @property
    def expected(self) -> list[str]:
        """Names and choices that are likely to be in the table."""
        results = (self.objective, *self.objectives, *(self.metrics or ()))
        named = (*results, self.task_column, *self.parameters, *self.rename)
        return [*(str(word) for word in named if word), *expected_words(self.space)]


def check_meaning(**options: Any) -> Meaning:
    """A `Meaning` from a user's options, of which None is one that was not given."""
    given = {option: value for option, value in options.items() if value is not None}
    for option, value in given.items():
        if option in ("parameters", "ignore", "metrics"):
            given[option] = [str(name) for name in _listed(value)]
        elif option == "failed":
            given[option] = [to_cell(mark) for mark in _listed(value)]
        elif option == "space":
            given[option] = Space(value)
        elif option == "context":
            given[option] = check_context(value)
        elif option == "objectives":
            given[option] = dict(Goal.of(objectives=value).objectives)
        elif option == "outcome_constraints":
            given[option] = [limit.text for limit in Goal.of(outcome_constraints=value).limits]
        elif option not in ("rename", "kinds", "bounds"):
            given[option] = str(value)
        elif not isinstance(value, Mapping):
            raise InputError(f"{option} must be a dict with columns as keys, not {value!r}.")
    if "objectives" in given and given.keys() & {"objective", "direction"}:
        raise InputError("objectives replaces objective and direction. Leave those two out.")
    if given.get("inexact", "drop") not in INEXACT:
        raise unknown("inexact", given["inexact"], INEXACT)
    sign_of(given.get("direction", "minimize"))
    return Meaning(**given)


def _listed(value: Any) -> list[Any]:
    return [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)


def parameter_column(table: Table, layout: Layout, name: str) -> str | None:
    """The column that a user means, with or without the layout's prefix and a unit."""
    short = {layout.parameter_name(c): c for c in table.columns if layout.parameter_name(c) != c}
    short |= {c[3:]: c for c in table.columns if c.lower().startswith("hp_")}
    if (found := find_name(name, short)) is not None:
        return table.find(short[found])
    names = {column: layout.parameter_name(column) for column in table.columns}
    return table.find(name) or _but_for_a_unit(table, names, name)


def result_column(table: Table, layout: Layout, name: str) -> str | None:
    """Like `parameter_column`, for an objective or another metric."""
    names = {column: layout.metric_name(column) for column in table.columns}
    short = {short: column for column, short in names.items() if short != column}
    prefixed = short.get(find_name(name, short) or "")
    # Where nothing marks the parameters, the bare name may be one of them.
    found = (table.find(name) or prefixed) if layout.parameter else (prefixed or table.find(name))
    return table.find(found) if found else _but_for_a_unit(table, names, name)


def need_column(table: Table, layout: Layout, option: str, name: str) -> str:
    return parameter_column(table, layout, name) or table.need(option, name)


def _but_for_a_unit(table: Table, names: Mapping[str, str], name: str) -> str | None:
    """The only column that is called `name` with something in brackets, as "Temp (°C)"."""
    alike = [column for column, own in names.items() if find_name(name, [without_unit(own)])]
    if len(alike) != 1:
        return None
    table.notes.append(f"{name}: read from the column {alike[0]!r}.")
    return table.find(alike[0])
