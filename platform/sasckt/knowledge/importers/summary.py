"""What an import understood and dropped."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

from sasckt.knowledge import overview
from sasckt.knowledge.overview import count, some
from sasckt.knowledge.overview import printable as printable
from sasckt.problem.parameters import Parameter
from sasckt.problem.space import Space
from sasckt.storage.task import Task

_SHOWN = 20  # So many tasks, or columns with one reason, are printed.


@dataclass(frozen=True, repr=False)
class ImportSummary:
    """Print it to check the import. `--json` gives the same fields.

    Attributes:
        table: What was read.
        layout: The tool that seems to have written it, or "plain".
        objective: The column of the first objective.
        direction: That objective's direction.
        space: The parameters.
        tasks: The number of successful rows in each task.
        dropped_rows: How many rows gave no result, for each reason. Failed ones are among them.
        dropped_columns: The reason against each column that was left out.
        notes: What was guessed or changed, each with the option that corrects it.
        objectives: Each objective's name, with its direction.
        outcome_constraints: The limits that a feasible design meets.
        metrics: The results that were kept beside the first objective.
        standard_errors: The results that have standard errors.
        failed: The number of failed designs that each task keeps.
        context: Each task's descriptors.
    """

    table: str
    layout: str
    objective: str
    direction: str
    space: dict[str, Parameter]
    tasks: dict[str, int]
    dropped_rows: dict[str, int]
    dropped_columns: dict[str, str]
    notes: list[str]
    objectives: dict[str, str]
    outcome_constraints: list[str]
    metrics: list[str]
    standard_errors: list[str]
    failed: dict[str, int]
    context: dict[str, dict[str, Any]]
    _stored: Sequence[Task] = field(compare=False)

    @classmethod
    def _of(cls, tasks: Sequence[Task], **account: Any) -> Self:
        """The tasks of one table share their space and their goal."""
        return cls(
            direction=tasks[0].direction,
            space=dict(tasks[0].space),
            tasks={task.name: len(task) for task in tasks},
            objectives=dict(tasks[0].goal.objectives),
            outcome_constraints=list(tasks[0].outcome_constraints),
            metrics=list({name: None for task in tasks for name in task.metrics}),
            standard_errors=list({name: None for task in tasks for name in task.standard_errors}),
            failed={task.name: task.failures for task in tasks},
            context={task.name: dict(task.context) for task in tasks},
            _stored=tasks,
            **account,
        )

    @property
    def best(self) -> dict[str, dict[str, Any]]:
        """For each task, `best_value`, `best_params` and `best_repeats` as in `kb show --json`."""
        return {task.name: overview.best_facts(task) for task in self._stored}

    def __repr__(self) -> str:
        return "\n".join([printable(self._title), *overview.lay_out(self._sections())])

    def _repr_html_(self) -> str:
        rows = [(title, "\n".join(lines)) for title, lines in self._sections().items() if lines]
        return overview.html_table(self._title, rows, headed_rows=True)

    def _to_json(self) -> dict[str, Any]:
        public = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "_stored"}
        return public | {"space": Space(self.space).to_json(), "best": self.best}

    @property
    def _title(self) -> str:
        return f"Read {self.table} ({self.layout} layout)"

    def _sections(self) -> overview.Sections:
        by_reason = defaultdict(list)
        for column, reason in self.dropped_columns.items():
            by_reason[reason].append(column)
        shown, several = self._stored[:_SHOWN], len(self._stored) > 1

        def about(task: Task, text: str) -> str:
            return f"{task.name}: {text}" if several else text

        sizes = [f"{name}: {count(rows, 'row')}" for name, rows in self.tasks.items()]
        failures = sum(self.failed.values())
        avoided = (
            f"{failures:,} of those, kept as {'designs' if failures > 1 else 'a design'} to avoid"
        )
        contexts = ((task, some(overview.assignments(task.context), _SHOWN)) for task in shown)
        return {
            "Objective": overview.describe_objectives(self.objectives),
            "Limits": self.outcome_constraints,
            "Parameters": overview.describe_space(self.space),
            "Metrics": overview.describe_metrics(self.metrics, self.standard_errors),
            "Tasks": some(sizes, _SHOWN),
            "Context": [about(task, ", ".join(pairs)) for task, pairs in contexts if pairs],
            "Best": [about(task, _best(task)) for task in shown],
            "Dropped rows": [f"{n:,}: {reason}" for reason, n in self.dropped_rows.items()],
            "Failed": [avoided] * bool(failures),
            "Left out": [f"{', '.join(some(c, _SHOWN))} ({why})" for why, c in by_reason.items()],
            "Notes": self.notes,
        }


def _best(task: Task) -> str:
    facts = overview.best_facts(task)
    design = ", ".join(some(overview.assignments(facts["best_params"] or {}), 6))
    return overview.describe_best(facts, digits=10) + f" at {design}" * bool(design)
