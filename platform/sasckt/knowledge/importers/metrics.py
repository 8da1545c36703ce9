"""The objectives and other metrics of a table, gathered step by step for its tasks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sasckt.errors import InputError
from sasckt.knowledge.importers.evidence import is_quantity
from sasckt.knowledge.importers.headings import MEAN, words_of
from sasckt.knowledge.importers.layouts import Layout
from sasckt.knowledge.importers.objectives import GoalColumns
from sasckt.knowledge.importers.origin import Origin
from sasckt.knowledge.importers.result_columns import (
    Results,
    as_array,
    read_results,
    suspected_marks,
)
from sasckt.knowledge.importers.rows import Rows
from sasckt.knowledge.importers.standard_errors import find_scatter
from sasckt.problem.parameters import Value, label


class Metrics:
    """Values and standard errors are kept by column and row. `inexact` is the user's option."""

    def __init__(
        self, origin: Origin, layout: Layout, goal: GoalColumns, inexact: str | None
    ) -> None:
        self._table, self._exact, self._layout = origin.table, origin.exact, layout
        self._goal, self._inexact = goal, inexact
        self._names, self._known_names = dict(goal.names), origin.names
        self._values: dict[str, dict[int, float]] = {}
        self._errors: dict[str, dict[int, float]] = {}

    def read_objectives(self, rows: Rows) -> None:
        """Drop the rows that lack the first objective, or in which any says that it failed."""
        table = self._table
        for index, column in enumerate(self._goal.objectives):
            results = self._keep(column, read_results(table, column, rows.finished, self._inexact))
            missing = list(results.failed)
            if index == 0:
                reason = f"{column} is inexact ({table.cite(results.inexact, 20)})"
                rows.drop(results.inexact, reason)
                missing = [row for row in rows.finished if row not in results.values]
            rows.drop(missing, f"no number for {column} ({table.cite(missing)})")
            rows.failed += results.failed

    def read_scatter(
        self, free: Sequence[str], rows: Sequence[int], listed: bool
    ) -> dict[str, str]:
        """Read the named metrics' standard errors, and return the columns that only serve that.

        A column that is named as a mean may have repeats too, whichever is the objective.
        `listed` says whether the user has listed the parameters.
        """
        used: dict[str, str] = {}
        means = [c for c in free if not self._layout.parameter and MEAN.fullmatch(words_of(c))]
        for column in (*self._names, *means[:20]):
            others = [c for c in (*free, *self._names) if c not in used and c != column]
            if column in self._names:
                others = [c for c in others if c not in self._names]
            name = self._names.get(column, column)
            scatter = find_scatter(self._table, self._layout, column, name, others, rows)
            if not listed and scatter.repeats and set(free) <= set(scatter.repeats):
                continue  # Then they are the parameters, and the result happens to be their mean.
            if column in self._names:
                self._errors[column] = self._errors.get(column, {}) | scatter.errors
                used |= scatter.columns
            elif scatter.repeats:
                used |= {c: holds for c, holds in scatter.columns.items() if c not in self._names}
                used[column] = "a mean of other columns"
        return used

    def read_others(
        self,
        measured: Sequence[str],
        free: Sequence[str],
        rows: Sequence[int],
        listed: Sequence[str] | None,
    ) -> list[str]:
        """Read the named metrics and, unless the user `listed` them, the `measured` columns.

        Returns the columns that were put to use. One that nobody asked for is never an error.
        """
        table = self._table
        for column in (column for column in self._names if column not in self._values):
            results = self._keep(column, read_results(table, column, rows, self._inexact))
            if not results.values and not self._exact:
                raise InputError(f"{table.where}: the metric {column!r} has no numbers.")
        for column in self._names:
            if blank := [row for row in rows if row not in self._values[column]]:
                table.notes.append(
                    f"{column}: no number in {table.cite(sorted(blank))}; not known."
                )
        used: list[str] = []
        for column in measured if listed is None else ():
            name = self._known_names.get(column) or self._layout.metric_name(column)
            if (
                column in used
                or name in self._names.values()
                or not self._read_quietly(column, rows)
            ):
                continue
            self._names[column] = name
            others = [other for other in free if other not in self._names and other not in used]
            scatter = find_scatter(table, self._layout, column, name, others, rows, repeats=False)
            self._errors[column] |= scatter.errors
            used += [column, *(scatter.columns if scatter.errors else ())]
        return used

    def note_marks(self, rows: Sequence[int], designs: Mapping[str, Sequence[Value]]) -> None:
        """Name results that look like marks of failure. One design's repeats may well agree."""
        for column in self._goal.objectives:
            values = as_array(self._values[column], rows)
            for mark in suspected_marks(values[~np.isnan(values)]):
                at = np.flatnonzero(values == mark).tolist()
                if len(at) > 1 and len({tuple(c[i] for c in designs.values()) for i in at}) == 1:
                    continue
                text = label(mark) if abs(mark) < 1e15 else repr(mark)
                self._table.notes.append(
                    f"{column}: {text} lies far from the other results, in "
                    f"{self._table.cite(sorted(rows[i] for i in at))}. If it marks a failure, "
                    f"give --failed {text} (failed=[{text}] in Python)."
                )

    def task_fields(self, rows: Sequence[int]) -> dict[str, Any]:
        """The fields of a `Task` that has these rows."""
        objectives = {self._names[c]: direction for c, direction in self._goal.objectives.items()}
        first = next(iter(objectives))
        values = {name: as_array(self._values[c], rows) for c, name in self._names.items()}
        errors = {name: as_array(self._errors[c], rows) for c, name in self._names.items()}
        needed = {self._names[column] for column in self._goal.names}
        return {
            "objective": first,
            "direction": objectives[first],
            "values": values.pop(first),
            "objectives": objectives if len(objectives) > 1 else {},
            "outcome_constraints": tuple(self._goal.limits),
            "metrics": {n: v for n, v in values.items() if n in needed or not np.isnan(v).all()},
            "standard_errors": {n: e for n, e in errors.items() if not np.isnan(e).all()},
        }

    def _keep(self, column: str, results: Results) -> Results:
        self._values[column] = results.values
        self._errors[column] = results.errors | self._errors.get(column, {})
        return results

    def _read_quietly(self, column: str, rows: Sequence[int]) -> bool:
        table, cells = self._table, self._table.columns[column]
        if not is_quantity([cells[row] for row in rows if cells[row] is not None]):
            return False
        quiet = replace(table, notes=[])
        try:
            results = self._keep(column, read_results(quiet, column, rows, self._inexact or "drop"))
        except InputError:
            return False
        table.notes.extend(quiet.notes)
        if results.inexact:
            table.notes.append(f"{column}: inexact in {table.cite(results.inexact)}; not known.")
        return True
