"""A column as a parameter: its kind, scale and bounds, and its values in that kind."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from sasckt.arrays import Array
from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import (
    Cell,
    as_boolean,
    as_number,
    has_digits,
    is_blank,
    is_failure,
    is_no_number,
    is_numeral,
)
from sasckt.knowledge.importers.numbers import read_numbers
from sasckt.knowledge.importers.table import Table
from sasckt.knowledge.importers.units import read_quantities, split_unit
from sasckt.names import fold
from sasckt.problem.parameters import Choice, Float, Int, Parameter, Value, label

KINDS = ("float", "log", "int", "log-int", "choice")
MAX_CHOICES = 10_000

_PADDED = re.compile(r"0\d+")
_LIST = re.compile(r"[1-9]\d*(, ?[1-9]\d*)+")
_FEW = 12  # Up to so many numbers beside a word such as "auto" are a list of choices.
_LOG_RATIO = 20  # Over a narrower range, the two scales hardly differ.

Column = tuple[Parameter, list[Value]]


def infer(table: Table, column: str, rows: Sequence[int], kind: str | None = None) -> Column:
    """The parameter that the cells suggest, of the `kind` if one is given."""
    cells = [table.columns[column][row] for row in rows]
    distinct = [cell for cell in dict.fromkeys(cells) if not is_no_number(cell)]
    with_units = read_quantities(cells, column) is not None
    words = [c for c in distinct if not is_numeral(c) and not (with_units and has_digits(c))]
    numbers = len(distinct) - len(words)
    if kind is None:
        mixed = numbers > len(words) and (numbers > _FEW or any(map(has_digits, words)))
        numeric = mixed or (numbers > 0 and not words)
        # "007" is a label.
        numeric &= not any(isinstance(c, str) and _PADDED.fullmatch(c) for c in distinct)
        if not numeric:
            _note_near_numbers(table, column, distinct)
    else:
        numeric = kind != "choice"
    if not numeric:
        return _as_choice(table, column, rows, not with_units and numbers >= len(words))
    try:
        values = parameter_numbers(table, column, rows)
    except InputError as error:
        raise InputError(f"{error} If these are labels, give --kind '{column}=choice'.") from None
    seen = np.unique([value for value in values if value is not None])
    if len(seen) == 0:
        raise InputError(f"{table.where}: the column {column!r} has no numbers. Check --kind.")
    whole = bool((seen == seen.round()).all() and np.abs(seen).max() <= 1e15)
    if kind in ("int", "log-int") and not whole:
        raise InputError(f"{table.where}: the column {column!r} has fractions. Check --kind.")
    whole = whole if kind is None else kind.endswith("int")
    typed: list[Value] = [int(v) if whole and v is not None else v for v in values]
    if len(seen) == 1:
        return Choice([next(value for value in typed if value is not None)]), typed
    log = _is_logarithmic(seen) if kind is None else kind.startswith("log")
    try:
        return (Int if whole else Float)(seen[0], seen[-1], log), typed
    except InputError as error:
        raise InputError(f"{table.where}, column {column!r}: {error}") from None


def _note_near_numbers(table: Table, column: str, distinct: list[Cell]) -> None:
    """Name what keeps a column of mostly numbers from being a range."""
    units = {cell: part[1] for cell in distinct if (part := split_unit(cell))}
    words = [cell for cell in distinct if cell not in units and not is_numeral(cell)]
    if len(distinct) < 2 * len(words) or len(distinct) - len(words) < 2 or words == ["None"]:
        return
    if words:
        table.notes.append(
            f"{column}: read as choices, because {', '.join(map(repr, words[:5]))} is no number. "
            f"For a range, write a number in its place, or give --kind '{column}=float' to leave "
            "it blank."
        )
    elif units:
        kinds = sorted(set(units.values())) + ["none"] * (len(units) < len(distinct))
        table.notes.append(
            f"{column}: read as choices, because its units differ ({', '.join(kinds[:5])}). "
            "For a range, write every value in one unit."
        )


def holds_lists(table: Table, column: str) -> bool:
    """Whether a tool that writes decimal points has cells such as "64,32" in this column."""
    if table.decimal or table.separator == ";" or (table.separator and "." not in table.marks):
        return False
    cells = [c for c in set(table.columns[column]) if isinstance(c, str) and "," in c]
    return all(map(_LIST.fullmatch, cells)) and any(as_number(c, ".") is None for c in cells)


def as_labels(table: Table, column: str, rows: Sequence[int]) -> Column:
    cells = [table.columns[column][row] for row in rows]
    table.notes.append(f"{column}: its commas were taken for lists. If not, give --decimal.")
    return _choice_of(table, column, [None if is_blank(cell) else label(cell) for cell in cells])


def parameter_numbers(table: Table, column: str, rows: Sequence[int]) -> list[float | None]:
    values = read_numbers(table, column, rows)
    cells = table.columns[column]
    pairs = zip(rows, values, strict=True)
    if lost := [row for row, value in pairs if value is None and cells[row] is not None]:
        table.notes.append(
            f"{column}: text such as {cells[lost[0]]!r} was read as blank in {table.cite(lost)}."
        )
    return values


def _is_logarithmic(seen: Array) -> bool:
    """Whether sorted distinct values lie more evenly on a log scale than on a linear one."""
    if len(seen) < 3 or seen[0] <= 0 or seen[-1] < _LOG_RATIO * seen[0]:
        return False
    even = np.linspace(0, 1, len(seen))
    linear, log = (np.abs((x - x[0]) / np.ptp(x) - even).mean() for x in (seen, np.log(seen)))
    return bool(log < linear)


def _as_choice(table: Table, column: str, rows: Sequence[int], mostly_numbers: bool) -> Column:
    cells = table.columns[column]
    values = [None if is_blank(cells[row]) else cells[row] for row in rows]
    if all(as_boolean(v) is not None or is_no_number(v) for v in set(values)) and any(
        as_boolean(v) is not None for v in set(values)
    ):
        values = [as_boolean(value) for value in values]
    else:
        plain = [i for i, v in enumerate(values) if _is_plain_number(v, mostly_numbers)]
        numbers = read_numbers(table, column, [rows[i] for i in plain])
        for i, number in zip(plain, numbers, strict=True):
            values[i] = int(number) if number is not None and number.is_integer() else number
        values = _even_spelling(table, column, values)
    return _choice_of(table, column, values)


def _choice_of(table: Table, column: str, values: list[Value]) -> Column:
    values = [label(value) if is_failure(value) else value for value in values]  # Infinity.
    choices = {label(value): value for value in values if value is not None}
    if not 0 < len(choices) <= MAX_CHOICES:
        raise InputError(
            f"{table.where}: the column {column!r} has {len(choices):,} different values, and a "
            f"choice needs 1 to {MAX_CHOICES:,}. Leave it out with --ignore."
        )
    values = [None if value is None else choices[label(value)] for value in values]
    return Choice([choices[name] for name in sorted(choices)]), values


def _is_plain_number(cell: Cell, mostly_numbers: bool) -> bool:
    if not is_numeral(cell) or re.fullmatch(r"0\d+|\d{16,}", str(cell)):
        return False
    return mostly_numbers or bool(re.fullmatch(r"-?\d+(\.\d+)?", str(cell)))


def _even_spelling(table: Table, column: str, values: list[Value]) -> list[Value]:
    """Steel and steel are one choice. Co and CO, or two SMILES, may well be two."""
    spellings = defaultdict(list)
    for text, _ in Counter(v for v in values if isinstance(v, str)).most_common():
        spellings[fold(text).rstrip(".")].append(text)
    usual: dict[Value, Value] = {}
    for word, texts in spellings.items():
        if len(texts) == 1:
            continue
        symbol = len(word) < 3 or not re.fullmatch(r"[^\W\d]+([ -][^\W\d]+)*", word)
        letters = {unicodedata.normalize("NFKC", text).rstrip(".") for text in texts}
        if symbol and len(letters) > 1:
            table.notes.append(f"{column}: {texts} differ only in letter case; kept apart.")
        else:
            tidy = next((text for text in texts if text.casefold() == word), texts[0])
            table.notes.append(f"{column}: {texts} were all read as {tidy!r}.")
            usual |= dict.fromkeys(texts, tidy)
    return [usual.get(value, value) for value in values]
