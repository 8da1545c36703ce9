"""From a user's table to tasks, with an account of every row and column."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sasckt.checks import is_number
from sasckt.errors import InputError
from sasckt.knowledge.importers import parameters, rows
from sasckt.knowledge.importers.cells import is_no_number
from sasckt.knowledge.importers.conforming import changed
from sasckt.knowledge.importers.dict_columns import spread_dicts
from sasckt.knowledge.importers.headings import IDENTIFIER, RECORD_ID, words_of
from sasckt.knowledge.importers.inference import infer
from sasckt.knowledge.importers.layouts import Layout, recognize
from sasckt.knowledge.importers.meaning import Meaning, need_column
from sasckt.knowledge.importers.metrics import Metrics
from sasckt.knowledge.importers.objectives import find_goal
from sasckt.knowledge.importers.open_origin import open_origin
from sasckt.knowledge.importers.origin import Origin
from sasckt.knowledge.importers.roles import Reason, Roles
from sasckt.knowledge.importers.statuses import find_statuses
from sasckt.knowledge.importers.summary import ImportSummary
from sasckt.knowledge.importers.summary_rows import note_unlabelled_summary
from sasckt.knowledge.importers.table import Dialect
from sasckt.problem.parameters import Value, label
from sasckt.storage.task import Task


def import_tasks(
    name: str, given: Any, meaning: Meaning, dialect: Dialect
) -> tuple[list[Task], ImportSummary]:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"A task's name must be text, such as 'wing-2025', not {name!r:.60}.")
    name = name.encode(errors="backslashreplace").decode()  # It may come from a file's name.
    origin = open_origin(given, meaning, replace(dialect, expected=meaning.expected, percent=True))
    if not len(origin.table):
        raise InputError(f"{origin.table.where} has no rows of results.")
    layout = recognize(origin.table.columns, meaning.layout or origin.layout)
    origin = replace(origin, table=layout.prepare(origin.table))
    if not layout.parameter:
        origin = spread_dicts(origin, [*meaning.ignore, *meaning.kinds, *meaning.space])
    return _Import(name, _renamed(origin, layout, meaning.rename), layout, meaning).run()


class _Import:
    """The steps of one import. Each gives some rows or some of the `_free` columns their role."""

    def __init__(self, name: str, origin: Origin, layout: Layout, meaning: Meaning) -> None:
        self._name, self._layout, self._meaning = name, layout, meaning
        self._left_out: dict[str, Reason] = {}
        self._origin = self._without_ignored(origin)
        self._table = table = self._origin.table
        self._goal = find_goal(self._origin, layout, meaning)
        self._task_column = meaning.task_column and need_column(
            table, layout, "task column", meaning.task_column
        )
        listed = parameters.listed_parameters(table, layout, meaning)
        self._listed = {name: c for name, c in listed.items() if c not in self._left_out}
        for parameter, column in listed.items():
            if column in self._goal.names:
                role = "the objective" if column in self._goal.objectives else "a metric"
                raise InputError(f"{parameter!r} cannot be both a parameter and {role}.")
        self._vouched = parameters.vouched_columns(table, layout, meaning)
        taken = {*self._goal.names, *self._left_out, self._task_column, *listed.values()}
        self._free = [column for column in table.columns if column not in taken]
        self._rows = rows.Rows(list(range(len(table))), dropped=Counter(origin.dropped_rows))
        self._metrics = Metrics(self._origin, layout, self._goal, meaning.inexact)
        self._task_values: dict[int, Value] = {}

    def run(self) -> tuple[list[Task], ImportSummary]:
        self._sort_rows()
        chosen, labels = self._sort_columns()
        # In a run's own space a blank may be the choice None, which is a design like any other.
        known = {**self._origin.space, **self._meaning.space}
        if not any(None in parameter._choices for parameter in known.values()):
            rows.drop_without_design(self._table, self._rows, chosen.values())
        groups = self._groups(self._rows.finished)
        finished = [row for group in groups.values() for row in group]
        failed = [r for r in self._rows.failed if not self._task_column or r in self._task_values]
        designs = parameters.read_designs(
            self._origin, self._layout, self._meaning, chosen, labels, finished, failed
        )
        measured = [column for column, why in self._left_out.items() if why.role == "metric"]
        kept = self._metrics.read_others(measured, self._free, finished, self._meaning.metrics)
        self._left_out = {c: why for c, why in self._left_out.items() if c not in kept}
        contexts = self._contexts(groups)
        if not self._origin.exact:
            self._metrics.note_marks(finished, designs.columns(finished))
            rows.note_remarks(self._table, finished)
        if not self._layout.signs:
            note_unlabelled_summary(self._table)
        parameters.suggest_space(self._origin, self._layout, self._meaning, chosen)
        failures = self._groups(designs.failed) if designs.failed else {}
        tasks = [
            Task(
                name,
                designs.space,
                params=designs.columns(group),
                failed=designs.columns(failures[name]) if name in failures else {},
                context=contexts[name],
                **self._metrics.task_fields(group),
            )
            for name, group in groups.items()
        ]
        return tasks, self._summary(tasks)

    def _without_ignored(self, origin: Origin) -> Origin:
        """A column that is ignored no longer makes its name ambiguous."""
        table = replace(origin.table, doubles={})
        for name in self._meaning.ignore:
            column = need_column(table, self._layout, "ignore", name)
            doubles = [
                double for double, heading in origin.table.doubles.items() if heading == column
            ]
            self._left_out |= dict.fromkeys([column, *doubles], Reason("ignored"))
        unclear = {
            d: heading for d, heading in origin.table.doubles.items() if d not in self._left_out
        }
        return replace(origin, table=replace(table, doubles=unclear))

    def _sort_rows(self) -> None:
        table, layout = self._table, self._layout
        others = {*table.columns} - {*self._free} | {*self._vouched, *self._origin.settings}
        statuses = find_statuses(table, layout, others)
        marks = rows.split_marks(table, self._meaning.failed)
        rows.drop_marked(table, self._rows, marks, self._goal.objectives, statuses)
        rows.drop_by_status(table, self._rows, statuses)
        self._free = [column for column in self._free if column not in statuses]
        self._metrics.read_objectives(self._rows)
        self._rows.finished = rows.in_running_order(table, layout, self._rows.finished)
        if self._task_column:
            self._task_values = rows.task_values(table, self._task_column, self._rows)

    def _sort_columns(self) -> tuple[dict[str, str], Sequence[str]]:
        """The column of each parameter, and the columns whose numbers are only labels."""
        groups = list(self._groups(self._rows.finished).values())
        candidates = [column for column in self._free if column not in self._vouched]
        scatter = self._metrics.read_scatter(candidates, self._rows.finished, bool(self._listed))
        self._left_out |= {column: Reason(holds) for column, holds in scatter.items() if holds}
        self._free = [column for column in self._free if column not in scatter]
        roles = Roles(self._origin, self._layout, [*self._goal.objectives], self._free, groups)
        chosen = self._listed
        if chosen:
            roles.sort_others(chosen.values())
        elif not (self._meaning.parameters or self._meaning.space):
            chosen = parameters.guess_parameters(
                self._origin, self._layout, roles, self._free, self._vouched
            )
        self._left_out |= roles.reasons
        self._free = [column for column in self._free if column not in chosen.values()]
        parameters.check_count(self._table, chosen, self._left_out)
        return chosen, roles.labels

    def _groups(self, among: Sequence[int]) -> dict[str, list[int]]:
        """The rows of each task."""
        if not among:
            reasons = "; ".join(f"{count}: {why}" for why, count in self._rows.dropped.items())
            raise InputError(f"{self._table.where} has no finished trial. Dropped were {reasons}.")
        groups: dict[str, list[int]] = {}
        for row in among:
            suffix = f"/{label(self._task_values[row])}" if self._task_column else ""
            groups.setdefault(self._name + suffix, []).append(row)
        return groups

    def _contexts(self, groups: Mapping[str, Sequence[int]]) -> dict[str, dict[str, Any]]:
        """Columns that have one value in each task describe it, as does a numeric task column."""
        firsts = [group[0] for group in groups.values()]
        described: dict[str, list[Value]] = {}
        if self._task_column:
            name, values = words_of(self._task_column), [self._task_values[r] for r in firsts]
            if all(map(is_number, values)) and not (
                IDENTIFIER.fullmatch(name) or RECORD_ID.fullmatch(f"{name} id")
            ):
                described[self._task_column] = values
        for column in [column for column, why in self._left_out.items() if why.role == "context"]:
            try:
                _, described[column] = infer(replace(self._table, notes=[]), column, firsts)
            except InputError:
                continue
            del self._left_out[column]
        return {
            task: {**self._origin.context}
            | {
                self._layout.parameter_name(column): values[index]
                for column, values in described.items()
                if not is_no_number(values[index])
            }
            | {**self._meaning.context}
            for index, task in enumerate(groups)
        }

    def _summary(self, tasks: Sequence[Task]) -> ImportSummary:
        column = next(iter(self._goal.objectives))
        return ImportSummary._of(
            tasks,
            table=self._table.where,
            layout=self._layout.name,
            objective=self._origin.names.get(column, column),
            dropped_rows=dict(self._rows.dropped),
            dropped_columns={column: why.text for column, why in self._left_out.items()},
            notes=list(dict.fromkeys(self._table.notes)),
        )


def _renamed(origin: Origin, layout: Layout, rename: Mapping[str, str]) -> Origin:
    table, new, names = origin.table, {}, {}
    for old, name in rename.items():
        column = need_column(replace(table, doubles={}), layout, "rename", old)
        short = layout.parameter_name(column)
        # The prefix is what marks a parameter, so it stays.
        names[short] = layout.parameter_name(name)
        new[column] = column.removesuffix(short) + names[short]
    columns = {new.get(column, column): cells for column, cells in table.columns.items()}
    if len(columns) < len(table.columns):
        raise InputError(f"{table.where}: rename would give two columns the same name.")
    space = {
        names.get(name, name): changed(p, when={names.get(n, n): v for n, v in p.when.items()})
        if p.when
        else p
        for name, p in origin.space.items()
    }
    doubles = {d: h for d, h in table.doubles.items() if d not in new and h not in new}
    return replace(
        origin,
        table=replace(table, columns=columns, doubles=doubles),
        space=space,
        objectives={new.get(column, column): way for column, way in origin.objectives.items()},
        names={column: name for column, name in origin.names.items() if column not in new},
        settings=[new.get(column, column) for column in origin.settings],
    )
