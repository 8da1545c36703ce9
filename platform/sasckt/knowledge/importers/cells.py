"""What a single cell says: text, a blank, a boolean, or a number in one of its spellings."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from sasckt.names import fold
from sasckt.problem.parameters import Value

Cell = Value

_NOT_AVAILABLE = {"nan", "na", "n/a", "n.a.", "n.d.", "nd", "<na>", "-", "--", "–", "—", "?"}
_FAILURE = re.compile(r"fail(ed|ure)?|error|crash(ed)?|timeout|aborted|[+-]?inf(inity)?|-?∞")
_SHEET_ERROR = re.compile(r"#[A-ZÀ-Ü/0_]{2,12}[!?]|#N/?[AVD]|Err:\d{3}")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00\u200b\ufeff]")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(
        rf"[+-]?(?P<whole>[1-9]\d{{0,2}}(?P<gap>[{other} '’])\d{{3}}((?P=gap)\d{{3}})*|\d*)"
        rf"(?P<part>[{mark}]\d*)?(?P<power>[eEdD][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_BOOLEANS = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero"), True),
    **dict.fromkeys(("false", "falsch", "faux", "falso"), False),
}
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4}|\d\d?/\d\d?/\d\d"
    rf"|\d\d?[ -]{_MONTH}[ -]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})([ t_,].*)?"
    r"|(\d+ days?,? )?\d\d?:\d\d:\d\d.*",
    re.IGNORECASE,
)


def to_cell(value: Any) -> Cell:
    """Any value as a plain one. Text loses its padding and invisible marks; a blank is None."""
    if type(value) is str and value.isascii() and value.isprintable():  # Nearly every cell.
        return value.strip() or None
    if isinstance(value, np.generic):
        # float32(0.1) means 0.1, not 0.10000000149.
        value = float(str(value)) if isinstance(value, np.floating) else value.item()
    if isinstance(value, float | Decimal):
        return None if math.isnan(value) else float(value)
    if value is None or isinstance(value, int):
        return value
    text = unicodedata.normalize("NFC", _INVISIBLE.sub("", str(value))).replace("\r\n", "\n")
    return text.encode(errors="backslashreplace").decode().strip() or None


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty in any column. "NA" and "None" are not: they may be choices."""
    if isinstance(cell, str):
        return cell in ("nan", "NaN", "<NA>") or bool(_SHEET_ERROR.fullmatch(cell))
    return cell is None


def is_no_number(cell: Cell) -> bool:
    """Whether a cell, in a column of numbers, says that there is none."""
    if isinstance(cell, str):
        if cell[-1:].isdigit() and not cell.startswith("Err:"):  # Nearly every cell.
            return False
        return is_blank(cell) or fold(cell) in _NOT_AVAILABLE or is_failure(cell)
    return cell is None or is_failure(cell)


def has_digits(cell: Cell) -> bool:
    """Whether a cell is text with a digit in it."""
    return isinstance(cell, str) and bool(re.search(r"\d", cell)) and not is_no_number(cell)


def is_failure(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_FAILURE.fullmatch(fold(cell).rstrip(".!")))
    return isinstance(cell, float) and math.isinf(cell)


def is_date(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_DATE.fullmatch(cell))


def as_boolean(cell: Cell) -> bool | None:
    if isinstance(cell, str):
        return _BOOLEANS.get(fold(cell).rstrip("."))
    return cell if isinstance(cell, bool) else None


def as_number(cell: Cell, mark: str) -> float | None:
    """The finite number that a cell spells if `mark` is the decimal mark; else None."""
    if cell is None or isinstance(cell, bool):
        return None
    if isinstance(cell, str) and not (mark == "." and _PLAIN.fullmatch(cell)):
        cell = _plain_spelling(cell, mark)
    try:
        number = float(cell)
    except (ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def is_numeral(cell: Cell) -> bool:
    """Whether a cell spells a number with either decimal mark."""
    return as_number(cell, ".") is not None or as_number(cell, ",") is not None


def readings(cell: Cell) -> set[float]:
    """Every number that a cell may spell: two for "1,234", none for a word."""
    marks = ".," if isinstance(cell, str) and ("," in cell or "." in cell) else "."
    return {number for mark in marks if (number := as_number(cell, mark)) is not None}


def rough_number(cell: Cell) -> float | None:
    """The number that a cell most likely spells. It serves as evidence, and is never stored."""
    if isinstance(cell, str):
        cell = cell.removesuffix("%").rstrip()
    number = as_number(cell, ".")
    return as_number(cell, ",") if number is None else number


def rounds_to(exact: float, shown: float) -> bool:
    """Whether `shown` may be `exact`, rounded to the digits that it has and by 5% at most."""
    last_place = 10.0 ** min(int(Decimal(repr(shown)).normalize().as_tuple().exponent), 0)
    return abs(exact - shown) <= min(last_place / 2, 0.05 * abs(exact)) + 1e-9 * abs(exact)


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that a column shows beyond doubt. A column of text shows none."""
    marks, balance = set(), 0
    for cell in [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)][:2000]:
        fitting = [mark for mark in ".," if as_number(cell, mark) is not None]
        balance += 1 if fitting else 0 if is_no_number(cell) else -1
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks if balance >= 0 else set()


def _plain_spelling(text: str, mark: str) -> str:
    if not text.isascii():
        # Only width and spaces are evened out: NFKC would turn 10² into 102.
        text = "".join(
            unicodedata.normalize("NFKC", c) if c.isspace() or "！" <= c <= "～" else c
            for c in text
        )
        text = text.replace("−", "-").replace("–", "-")
    if text.startswith(("'-", "'+")):  # Exporters keep a sign from starting a formula in this way.
        text = text[1:]
    found = _GROUPED[mark].fullmatch(text)
    if found is None:
        return ""
    whole = re.sub(r"\D", "", found["whole"])
    part, power = (found["part"] or ".")[1:], (found["power"] or "e0")[1:]
    return f"{'-' * text.startswith('-')}{whole}.{part}e{power}"
