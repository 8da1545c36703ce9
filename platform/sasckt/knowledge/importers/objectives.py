"""Which columns a task was optimized for, in which directions, and under which limits."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sasckt.errors import InputError, unknown
from sasckt.knowledge.importers.evidence import is_numeric, is_quantity
from sasckt.knowledge.importers.headings import MEASURED, words_of
from sasckt.knowledge.importers.layouts import Layout, matching
from sasckt.knowledge.importers.meaning import Meaning, result_column
from sasckt.knowledge.importers.origin import Origin
from sasckt.knowledge.importers.roles import is_bookkeeping
from sasckt.knowledge.importers.statuses import truth_of
from sasckt.names import find_name
from sasckt.problem.goal import MAX_OBJECTIVES, UNNAMED, Goal


class MissingDirection(InputError):
    """The table does not say whether its objective was minimized or maximized."""

    def __init__(self, message: str, objective: str = "") -> None:
        super().__init__(message)
        self.objective = objective


@dataclass(frozen=True)
class GoalColumns:
    objectives: Mapping[str, str]  # Columns, with their directions.
    limits: Sequence[str]
    names: Mapping[str, str]  # The metric's name for each objective, limited or listed column.


def find_goal(origin: Origin, layout: Layout, meaning: Meaning) -> GoalColumns:
    """The user's options come first, then what the origin knows, then a job file, then a guess."""
    lookup = _Lookup(origin, layout)
    limits = [*origin.outcome_constraints]
    job = meaning.job_goal
    if meaning.objectives:
        objectives = {lookup.need("objectives", n): d for n, d in meaning.objectives.items()}
    elif meaning.objective is not None:
        objectives = {lookup.need("objective", meaning.objective): ""}
    elif origin.objectives and _can_take_all(origin, meaning):
        objectives = dict.fromkeys(origin.objectives, "")
    elif job and job.named and all(lookup.find(name) for name, _ in job.objectives):
        count = 1 if meaning.direction else MAX_OBJECTIVES
        objectives = {lookup.need("objective", name): "" for name, _ in job.objectives[:count]}
    else:
        objectives = {_guess_objective(origin, layout): ""}
    for column, stated in objectives.items():
        objectives[column] = _direction(lookup, meaning, column, stated or meaning.direction)
    if not limits and job:
        limits = [limit.text for limit in job.limits if lookup.find(limit.metric)]
    limits = [*limits, *_marked_limits(lookup, objectives, flags=not limits)]
    if meaning.outcome_constraints is not None:
        limits = [*meaning.outcome_constraints]

    names = {column: lookup.name(column) for column in objectives}
    stated_names = [*meaning.objectives, *([meaning.objective] if meaning.objective else [])]
    for name in (*stated_names, *(job.metrics if job and job.named else ())):
        # "Yield (%)" is stored as "yield", which is what a later run will call it.
        if (found := lookup.find(name)) in names and find_name(name, [names[found], found]) is None:
            names[found] = name
    for name in meaning.metrics or ():
        found = lookup.need("metrics", name)
        names.setdefault(found, name if find_name(name, [found]) is None else lookup.name(found))
    texts = []
    for limit in Goal.of(outcome_constraints=limits).limits:
        column = lookup.need("outcome_constraints", limit.metric)
        name = names.setdefault(column, limit.metric)
        texts.append(_with_name(limit.text, limit.metric, name))
    return GoalColumns(objectives, texts, names)


@dataclass(frozen=True)
class _Lookup:
    """Finds the column of a metric, and the name under which a column is stored."""

    origin: Origin
    layout: Layout

    def name(self, column: str) -> str:
        return self.origin.names.get(column) or self.layout.metric_name(column)

    def find(self, name: str) -> str | None:
        known = {name: column for column, name in self.origin.names.items()}
        found = known.get(find_name(self.layout.metric_name(name), known) or "")
        return (
            found or self._own_metric(name) or result_column(self.origin.table, self.layout, name)
        )

    def _own_metric(self, name: str) -> str | None:
        """In our own tables a metric may share its name with a column, such as `error`."""
        if self.layout.name != "sasckt" or (name == UNNAMED and not self.origin.names):
            return None
        return self.origin.table.find(f"metrics_{name}")

    def need(self, option: str, name: str) -> str:
        if (found := self.find(name)) is None:
            raise unknown(f"{self.origin.table.where}: {option}", name, self.origin.table.columns)
        return found


def _can_take_all(origin: Origin, meaning: Meaning) -> bool:
    return len(origin.objectives) <= (1 if meaning.direction else MAX_OBJECTIVES)


def _guess_objective(origin: Origin, layout: Layout) -> str:
    table = origin.table
    marked = matching(layout.objective, table.columns)
    candidates = [
        column
        for column, cells in table.columns.items()
        if is_quantity(cells)
        and not is_bookkeeping(column, cells, layout)
        and not layout.marks(column)
        and column not in origin.settings
    ]
    numeric = [column for column in candidates if is_numeric(table.columns[column])]
    if layout.measured == "unmarked":
        marked = numeric or candidates
    likely = marked or _named_like_results(numeric) or _named_like_results(candidates)
    if len(likely) != 1:
        raise InputError(
            f"{table.where} does not say which column is the objective. Give --objective "
            f"(objective= in Python), one of: {', '.join(marked or candidates or table.columns)}."
        )
    return table.need("objective", likely[0])


def _named_like_results(columns: list[str]) -> list[str]:
    plain = matching("value|objective", columns)
    return plain or [column for column in columns if MEASURED.fullmatch(words_of(column))]


def _direction(lookup: _Lookup, meaning: Meaning, column: str, given: str | None) -> str:
    table, known = lookup.origin.table, lookup.origin.objectives.get(column)
    scores = bool(matching(lookup.layout.maximized, [column]))
    hint = f" In {lookup.layout.name}'s scores, higher is always better." * scores
    direction = given or known
    if direction is None and (direction := _job_direction(lookup, meaning, column)):
        table.notes.append(f"The job file says to {direction}, so that was taken for {column}.")
    if direction is None:
        raise MissingDirection(
            f"{table.where} does not say the direction of {column!r}. Give "
            f"--direction minimize or --direction maximize (direction= in Python).{hint}",
            column,
        )
    if direction != (known or ("maximize" if scores else direction)):
        table.notes.append(f"The run did not {direction} {column}; stored as told.{hint}")
    return direction


def _job_direction(lookup: _Lookup, meaning: Meaning, column: str) -> str | None:
    job = meaning.job_goal
    if job is None or not job.named:
        return meaning.job_direction
    return next((way for name, way in job.objectives if lookup.find(name) == column), None)


def _marked_limits(lookup: _Lookup, objectives: Mapping[str, str], flags: bool) -> list[str]:
    """Optuna's constraints, and with `flags` a column that says which trials were feasible."""
    columns, layout = lookup.origin.table.columns, lookup.layout
    limits = [f"{_quoted(lookup.name(c))} <= 0" for c in matching(layout.limited, columns)]
    for column in matching(layout.feasible, columns) if flags else ():
        truths = {truth_of(cell) for cell in set(columns[column]) - {None}}
        if False in truths and None not in truths and column not in objectives:
            limits.append(f"{_quoted(column)} >= 1")
    return limits


def _with_name(limit: str, old: str, new: str) -> str:
    pattern = rf"`{re.escape(old)}`|(?<![\w.]){re.escape(old)}(?![\w.])"
    return limit if old == new else re.sub(pattern, lambda _: _quoted(new), limit, count=1)


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
