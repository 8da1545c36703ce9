"""Choices as spreadsheets and people write them, and text that must not become a formula."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping

from sasckt.knowledge.importers.cells import Cell, as_boolean, readings, to_cell
from sasckt.names import fold
from sasckt.problem.parameters import Parameter, Value, label

# What a spreadsheet would run as a formula, or turn into a date or a time.
_UNSAFE = re.compile(r"\s*[=+\-@＝＋－＠']|[\t\r\n]|\d+[-/:]\d+([-/:]\d+)?$")


def escape(text: str) -> str:
    """Text for a CSV cell. A leading apostrophe keeps it text in every spreadsheet."""
    return f"'{text}" if _UNSAFE.match(text) else text


def unescape(cell: Cell) -> Cell:
    if isinstance(cell, str) and cell.startswith("'") and _UNSAFE.match(cell[1:]):
        return to_cell(cell[1:])
    return cell


def expected_words(space: Mapping[str, Parameter]) -> list[str]:
    """The names of a space, and its choices."""
    choices = (label(c) for p in space.values() for c in p._choices)
    return [*space, *choices]


class ChoiceFinder:
    """Finds the choices that a cell may stand for, trying the closest spelling first.

    `escaped` says that the cells were probably written by `escape`.
    """

    def __init__(self, parameter: Parameter, *, escaped: bool = False) -> None:
        self._escaped = escaped
        self._choices: dict[Hashable, list[Value]] = defaultdict(list)
        for choice in parameter._choices:
            for key in _keys(to_cell(label(choice))):
                self._choices[key].append(choice)
        if None in parameter._choices:
            self._choices[None].append(None)

    def __call__(self, cell: Cell) -> list[Value]:
        spellings = (unescape(cell), cell) if self._escaped else (cell, unescape(cell))
        keys = (key for spelling in spellings for key in _keys(spelling))
        return next((self._choices[key] for key in keys if key in self._choices), [])


def _keys(cell: Cell) -> Iterator[Hashable]:
    if cell is None:
        yield None
        return
    yield "exact", label(cell)
    yield "folded", fold(label(cell)).rstrip(".")
    if (truth := as_boolean(cell)) is not None:
        yield "boolean", truth
    for number in sorted(readings(cell), key=abs):
        yield "number", f"{number:.9g}"
