"""A table, together with what its source knows beyond its cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sasckt.knowledge.importers.table import Table
from sasckt.problem.parameters import Parameter


@dataclass(frozen=True)
class Origin:
    """A plain file knows nothing but its table. A run or an optimizer's store knows the rest."""

    table: Table
    layout: str | None = None
    space: Mapping[str, Parameter] = field(default_factory=dict)
    objectives: Mapping[str, str] = field(default_factory=dict)  # Columns, with their directions.
    names: Mapping[str, str] = field(default_factory=dict)  # Metrics' names that no column shows.
    outcome_constraints: Sequence[str] = ()
    context: Mapping[str, Any] = field(default_factory=dict)
    settings: Sequence[str] = ()  # Columns that came out of a dict of parameters.
    exact: bool = False  # Whether it is one of our own runs, whose results need no second look.
    dropped_rows: Mapping[str, int] = field(default_factory=dict)  # Not in the table, and why.
