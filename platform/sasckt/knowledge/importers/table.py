"""A user's table, after it is read and before it is understood."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from sasckt.errors import InputError, unknown
from sasckt.knowledge.importers.cells import Cell, decimal_marks
from sasckt.names import find_name, first_few

MAX_BYTES = 256 * 2**20  # Also once unpacked.
MAX_ROWS = 1_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 20_000_000


@dataclass(frozen=True)
class Dialect:
    """How a file was saved, as far as the user says. What is None is worked out."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    expected: Sequence[str] = ()  # Names and choices that are likely to be in the file.
    percent: bool = False  # Whether a workbook's cell that shows 2% gives "2%", and not 0.02.

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.separator not in (None, "tab", "space") and len(str(self.separator)) != 1:
            raise InputError(
                f"separator must be one character, 'tab' or 'space', not {self.separator!r}."
            )


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of cells. `lines` has each row's number, as the user's editor shows it."""

    where: str
    columns: dict[str, list[Cell]]
    lines: Sequence[int]
    separator: str | None = None
    decimal: str | None = None  # Only if the user gave it.
    notes: list[str] = field(default_factory=list)  # What was assumed; readers add to it.
    # A second column called "x" is named "x (2)". This gives the heading of each such column.
    doubles: Mapping[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some cell of the table shows beyond doubt."""
        return {mark for cells in self.columns.values() for mark in decimal_marks(cells)}

    def find(self, name: str) -> str | None:
        """The column of that name, in any letter case. It refuses a name that two columns have."""
        found = find_name(name, self.columns)
        for double, heading in self.doubles.items():
            if heading == found and double in self.columns:
                raise InputError(
                    f"{self.where} has two different columns called {heading!r}. Rename one. "
                    f"On import, you may also leave the second out with --ignore {double!r}."
                )
        return found

    def need(self, option: str, name: str) -> str:
        if (found := self.find(name)) is None:
            raise unknown(f"{self.where}: {option}", name, self.columns)
        return found

    def problem(self, row: int, column: str, text: str) -> InputError:
        return InputError(f"{self.where}, row {self.lines[row]}, column {column!r}: {text}")

    def cite(self, rows: Sequence[int], most: int = 5) -> str:
        """A few row numbers, for a message."""
        numbers = first_few([str(self.lines[row]) for row in rows], most)
        return f"row{'s' * (len(rows) > 1)} {numbers}"

    def without(self, rows: Collection[int]) -> "Table":
        """A copy that lacks these rows."""
        kept = [row for row in range(len(self)) if row not in rows]
        columns = {name: [cells[row] for row in kept] for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=[self.lines[row] for row in kept])


def check_size(where: str, *, size: int = 0, rows: int = 0, columns: int = 0) -> None:
    for count, limit, unit in (
        (size, MAX_BYTES, "bytes"),
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{where} is too large: the limit is {limit:,} {unit}. "
                "Keep only the rows and columns that matter, or split it."
            )
