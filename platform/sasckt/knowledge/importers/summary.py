"""What an import understood and dropped."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from sasckt.problem.parameters import Choice, Int, Parameter, label
from sasckt.problem.space import Space


@dataclass(frozen=True, repr=False)
class ImportSummary:
    """Print it to check the import. `--json` gives the same fields."""

    table: str
    layout: str
    objective: str
    direction: str
    space: dict[str, Parameter]
    tasks: dict[str, int]  # The rows of each task.
    dropped_rows: dict[str, int]  # How many, for each reason.
    dropped_columns: dict[str, str]  # The reason for each.
    notes: list[str]

    def __repr__(self) -> str:
        by_reason = defaultdict(list)
        for column, reason in self.dropped_columns.items():
            by_reason[reason].append(column)
        sections = {
            "Objective": [f"{self.direction} {self.objective}"],
            "Parameters": describe_space(self.space),
            "Tasks": _some([f"{name}: {count(n, 'row')}" for name, n in self.tasks.items()], 20),
            "Dropped rows": [f"{n:,}: {reason}" for reason, n in self.dropped_rows.items()],
            "Left out": [f"{', '.join(_some(c, 20))} ({why})" for why, c in by_reason.items()],
            "Notes": self.notes,
        }
        return "\n".join(
            [f"Read {printable(self.table)} ({self.layout} layout)", *lay_out(sections)]
        )

    def _to_json(self) -> dict[str, Any]:
        return {**vars(self), "space": Space(self.space).to_json()}


def lay_out(sections: dict[str, list[str]]) -> list[str]:
    return [
        f"  {title if index == 0 else '':<13} {printable(line)}"
        for title, lines in sections.items()
        for index, line in enumerate(lines)
    ]


def describe_space(space: dict[str, Parameter]) -> list[str]:
    width = max(map(len, space))
    return [f"{name:<{width}}  {_describe(parameter)}" for name, parameter in space.items()]


def printable(text: str) -> str:
    """Text from a table, which must not steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def _describe(parameter: Parameter) -> str:
    if isinstance(parameter, Choice):
        labels = [label(choice) for choice in parameter.choices]
        short = [text if len(text) <= 30 else f"{text[:27]}..." for text in labels]
        return f"choice of {', '.join(_some(short, 6))}"
    kind = "int" if isinstance(parameter, Int) else "float"
    return f"{kind} from {parameter.low:.8g} to {parameter.high:.8g}{', log' * parameter.log}"


def _some(items: list[str], most: int) -> list[str]:
    return items if len(items) <= most else [*items[:most], f"and {len(items) - most:,} more"]
