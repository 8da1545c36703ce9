"""Tasks for a person to read, in a terminal or a notebook. Users' text stays text in both."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import Any

import numpy as np

from sasckt.problem.parameters import Parameter, label
from sasckt.problem.standing import Design
from sasckt.storage.task import Task

Sections = Mapping[str, Sequence[str]]  # Titles, each with its lines.


def task_facts(task: Task) -> dict[str, Any]:
    """What `kb list --json` and `kb show --json` give."""
    return {
        "name": task.name,
        "rows": len(task),
        "failed": task.failures,
        "objective": task.objective,
        "direction": task.direction,
        "objectives": dict(task.goal.objectives),
        "outcome_constraints": list(task.outcome_constraints),
        "metrics": list(task.metrics),
        "standard_errors": list(task.standard_errors),
        "context": dict(task.context),
        "space": task.space.to_json(),
        **best_facts(task),
    }


def best_facts(task: Task) -> dict[str, Any]:
    """The best feasible design by its mean over repeats; None throughout if there is none."""
    best = _contenders(task).standing.best
    return {
        "best_value": best and best.value,
        "best_params": best and _applied(task, best),
        "best_repeats": best and best.count,
    }


def list_rows(facts: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """A header, and a row for each task. A column that no task fills is left out."""
    facts = sorted(facts, key=lambda task: task["name"])
    columns = {
        "task": [task["name"] for task in facts],
        "rows": [str(task["rows"]) for task in facts],
        "best": [describe_best(task, digits=6) for task in facts],
        "objective": [", ".join(describe_objectives(task["objectives"])) for task in facts],
        "parameters": [", ".join(some(list(task["space"]), 6)) for task in facts],
        "failed": [str(task["failed"] or "") for task in facts],
        "metrics": [", ".join(some(task["metrics"], 4)) for task in facts],
        "context": [", ".join(some(assignments(task["context"]), 4)) for task in facts],
    }
    filled = ([title, *cells] for title, cells in columns.items() if any(cells))
    return [list(row) for row in zip(*filled, strict=True)]


def task_sections(task: Task) -> Sections:
    """What `kb show` prints."""
    standing, others = task.standing, task.goal.metrics[1:]
    best, miss = standing.best, standing.nearest_miss
    sections = {
        "Objective": describe_objectives(dict(task.goal.objectives)),
        "Limits": list(task.outcome_constraints),
        "Rows": [f"{len(task):,}"],
        "Failed": [count(task.failures, "design")] * bool(task.failures),
        "Parameters": describe_space(task.space),
        "Metrics": describe_metrics(list(task.metrics), list(task.standard_errors)),
        "Context": assignments(task.context),
        "Front": [count(len(standing.front), "design")] * (len(task.goal.objectives) > 1),
        "Best value": [describe_best(best_facts(task), digits=10)],
    }
    if design := best or miss:
        metrics = assignments({name: float(f"{design.metrics[name]:.10g}") for name in others})
        sections["Best design" if best else "Nearest miss"] = assignments(_applied(task, design))
        sections["Its metrics"] = metrics
    return sections


def describe_best(facts: Mapping[str, Any], digits: int) -> str:
    value, repeats = facts["best_value"], int(facts["best_repeats"] or 0)
    if value is None:
        return "none is feasible"
    return f"{value:.{digits}g}" + f" (mean of {repeats:,})" * (repeats > 1)


def describe_objectives(objectives: Mapping[str, str]) -> list[str]:
    return [f"{direction} {name}" for name, direction in objectives.items()]


def describe_metrics(metrics: Sequence[str], with_errors: Sequence[str]) -> list[str]:
    lines = [", ".join(some(metrics, 20))] * bool(metrics)
    return lines + [f"standard errors of {', '.join(some(with_errors, 20))}"] * bool(with_errors)


def describe_space(space: Mapping[str, Parameter]) -> list[str]:
    width = max(map(len, space))
    return [f"{name:<{width}}  {_describe(parameter)}" for name, parameter in space.items()]


def assignments(values: Mapping[str, Any]) -> list[str]:
    return [f"{name} = {value}" for name, value in values.items()]


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def some(items: Sequence[str], most: int) -> list[str]:
    return [*items] if len(items) <= most else [*items[:most], f"and {len(items) - most:,} more"]


def printable(text: str) -> str:
    """Text from a table, which must not steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def lay_out(sections: Sections) -> list[str]:
    return [
        f"  {title if index == 0 else '':<13} {printable(line)}"
        for title, lines in sections.items()
        for index, line in enumerate(lines)
    ]


def text_table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [printable("  ".join(map(str.ljust, row, widths)).rstrip()) for row in rows]


def html_table(caption: str, rows: Iterable[Sequence[str]], *, headed_rows: bool = False) -> str:
    """The first row is the header, or with `headed_rows` the first cell of each row is."""
    style = 'style="text-align: left; vertical-align: top; white-space: pre-wrap"'
    lines = []
    for i, row in enumerate(rows):
        tags = ("th" if (j if headed_rows else i) == 0 else "td" for j in range(len(row)))
        cells = (
            f"<{tag} {style}>{escape(text)}</{tag}>" for tag, text in zip(tags, row, strict=True)
        )
        lines.append(f"<tr>{''.join(cells)}</tr>")
    # These classes keep a notebook from reading a pair of dollar signs as a formula.
    opening = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<caption>{escape(caption)}</caption>{''.join(lines)}</table>"


def _contenders(task: Task) -> Task:
    """The task without the rows that cannot be on its front, since ranking a row takes time.

    A repeated design stays, because only its mean decides.
    """
    designs = list(zip(*task.params.values(), strict=True))
    times = Counter(designs)
    outcomes = task.outcomes(task.goal.metrics) * task.goal.signs
    kept = np.array([times[design] > 1 for design in designs])
    single = np.flatnonzero(~kept & np.isfinite(outcomes).all(axis=1))
    kept[single] = task.goal.undominated(outcomes[single])
    rows = np.flatnonzero(kept).tolist()
    return replace(
        task,
        params={name: [column[row] for row in rows] for name, column in task.params.items()},
        values=task.values[rows],
        metrics={name: column[rows] for name, column in task.metrics.items()},
        standard_errors={},
    )


def _applied(task: Task, design: Design) -> dict[str, Any]:
    """A design without the parameters whose condition it does not meet."""
    return {n: v for n, v in design.params.items() if v is not None or not task.space[n].when}


def _describe(parameter: Parameter) -> str:
    if parameter._choices:
        labels = [label(choice) for choice in parameter._choices]
        short = [text if len(text) <= 30 else f"{text[:27]}..." for text in labels]
        ordered = parameter._ordered and parameter._bounds is None
        text = f"choice of {', '.join(some(short, 6))}{', in order' * ordered}"
    else:
        fields = parameter._to_json()
        text = f"{fields['type']} from {fields['low']:.8g} to {fields['high']:.8g}"
        text += f" in steps of {fields['step']:.8g}" if "step" in fields else ""
        text += ", log" * parameter._log
    for index, (name, values) in enumerate((parameter.when or {}).items()):
        text += f"{' and' if index else ', when'} {name} is {' or '.join(map(label, values))}"
    return text
