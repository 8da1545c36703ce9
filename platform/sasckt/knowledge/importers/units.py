"""Numbers that are written with a unit, such as "10mM", "55 %" or "1 h" beside "30 min"."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sasckt.knowledge.importers.cells import Cell, has_digits, is_numeral, rough_number

_LONGEST = 50  # No number with its unit has more characters.
_SIGN = re.compile(r"[%‰$€£¥°]|°\s?[CF]|(mol|wt|vol|at)[ .-]?%")
_WORD = re.compile(r"[^\W\d][\w/]{0,7}")
_IN_HEADING = re.compile(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]\s*$")
_PREFIXES = {"n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "k": 1e3, "M": 1e6}


def _prefixed(base: str, prefixes: str) -> dict[str, float]:
    return {base: 1.0} | {prefix + base: _PREFIXES[prefix] for prefix in prefixes}


# The size of each unit, for each quantity.
_QUANTITIES: tuple[dict[str, float], ...] = (
    _prefixed("s", "nµμum")
    | dict.fromkeys(("sec", "secs", "second", "seconds"), 1.0)
    | dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0)
    | dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0)
    | dict.fromkeys(("d", "day", "days"), 86400.0),
    _prefixed("M", "nµμum") | _prefixed("mol/L", "µμum"),
    _prefixed("m", "nµμumck"),
    _prefixed("g", "nµμumk"),
    _prefixed("L", "nµμum") | _prefixed("l", "nµμum"),
    _prefixed("mol", "nµμum"),
    _prefixed("Pa", "kM") | {"GPa": 1e9, "mbar": 1e2, "bar": 1e5, "atm": 101325.0},
    _prefixed("Hz", "kM") | {"GHz": 1e9},
    *(_prefixed(base, "µμumk") for base in ("V", "A", "W", "N", "J")),
)
_CELSIUS = ("°C", "° C", "ºC", "℃", "C", "degC")
# Without a space, only a known unit counts, since "3a" and "2D" are labels. So are "1A" and "1d".
_GLUED = {unit for sizes in _QUANTITIES for unit in sizes} - {"A", "d", "l", "J"} | {
    *_CELSIUS,
    *("K", "rpm", "eq", "equiv", "ppm", "psi", "dB", "deg", "kB", "KB", "MB", "GB", "px"),
    *("mg/mL", "mg/ml", "mg/L", "g/L", "mL/min", "ml/min", "mm/s", "m/s", "mm/min"),
}


@dataclass(frozen=True)
class Quantities:
    """A column's cells without their units. A cell that has no number is None."""

    numerals: list[Cell]
    factors: list[float]  # What turns each number into `unit`.
    unit: str


def split_unit(cell: Cell) -> tuple[str, str] | None:
    """The numeral and the unit of a cell that has both."""
    if not isinstance(cell, str) or len(cell) > _LONGEST or is_numeral(cell):
        return None
    text = cell.lstrip("$€£¥")
    currency, text = cell.removesuffix(text), text.lstrip()
    for end in (digit.end() for digit in re.finditer(r"\d(?!\d)", text)):
        numeral, rest = text[:end], text[end:]
        unit = rest.strip()
        spaced = rest != unit and _WORD.fullmatch(unit)
        fits = spaced or unit in _GLUED or _SIGN.fullmatch(unit) or (currency and not unit)
        if fits and is_numeral(numeral):
            return numeral, currency + unit
    return None


def read_quantities(cells: Sequence[Cell], heading: str) -> Quantities | None:
    """None unless every number has a unit, and all can be turned into one.

    That one is the unit in the heading's brackets, or else the commonest.
    """
    parts: dict[Cell, tuple[str, str]] = {}
    zeros = set()
    for cell in dict.fromkeys(cells):
        if has_digits(cell) and (part := split_unit(cell)):
            parts[cell] = part
        elif rough_number(cell) == 0:  # A zero needs no unit.
            zeros.add(cell)
        elif has_digits(cell) or is_numeral(cell):
            return None
    counts = Counter(parts[cell][1] for cell in cells if cell in parts)
    if not counts:
        return None
    sizes = dict.fromkeys(_CELSIUS if set(counts) <= set(_CELSIUS) else list(counts)[:1], 1.0)
    sizes = next((known for known in _QUANTITIES if set(counts) <= set(known)), sizes)
    if not set(counts) <= set(sizes):
        return None
    unit = max(counts, key=lambda unit: (counts[unit], -sizes[unit]))
    if len(counts) > 1 and (named := _IN_HEADING.search(heading)) and named[1] in sizes:
        unit = named[1]
    return Quantities(
        [parts[cell][0] if cell in parts else 0 if cell in zeros else None for cell in cells],
        [sizes[parts[cell][1]] / sizes[unit] if cell in parts else 1.0 for cell in cells],
        unit,
    )
