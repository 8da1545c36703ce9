"""What the cells of a column show about it, whatever its name."""

from collections.abc import Callable, Sequence
from statistics import fmean, median

from sasckt.knowledge.importers.cells import (
    Cell,
    is_no_number,
    is_numeral,
    readings,
    rough_number,
    rounds_to,
)
from sasckt.knowledge.importers.units import split_unit

_SAMPLE = 200  # So many cells show what kind a column is.


def is_numeric(cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in list(dict.fromkeys(cells))[:_SAMPLE] if not is_no_number(cell)]
    return 2 * sum(is_numeral(cell) for cell in filled) > len(filled)


def is_quantity(cells: Sequence[Cell]) -> bool:
    """Like `is_numeric`, but the numbers may have units."""
    return is_numeric([part[0] if (part := split_unit(c)) else c for c in cells[:_SAMPLE]])


def has_fractions(cells: Sequence[Cell]) -> bool:
    bare = (cell.removesuffix("%") if isinstance(cell, str) else cell for cell in cells[:_SAMPLE])
    return any(not number.is_integer() for cell in bare for number in readings(cell))


def seldom_repeats(cells: Sequence[Cell]) -> bool:
    return len(set(cells)) > 0.8 * len(cells)


def is_varied(cells: Sequence[Cell]) -> bool:
    """Whether values are fractions that seldom repeat, as measured ones are."""
    return has_fractions(cells) and seldom_repeats(cells)


def has_long_digits(cells: Sequence[Cell]) -> bool:
    """Whether most numbers have more digits than a person would type."""
    numbers = [number for cell in cells[:_SAMPLE] if (number := rough_number(cell))]
    return 2 * sum(float(f"{number:.4g}") != number for number in numbers) > len(numbers)


def is_set_to_levels(cells: Sequence[Cell]) -> bool:
    """Whether values repeat, as those of a planned experiment's factor do."""
    return 3 * len(set(cells)) <= 2 * len(cells)


def counts_rows(cells: Sequence[Cell], shuffled: bool) -> bool:
    """Whether the cells hold each row's number once, counted from 0 or 1."""
    if not cells or len(set(cells)) < len(cells) or has_fractions(cells):
        return False
    numbers = [number for cell in cells if (number := rough_number(cell)) is not None]
    ordered = sorted(numbers) if shuffled else numbers
    return any(ordered == list(range(first, first + len(cells))) for first in (0, 1))


def determines(causes: Sequence[Cell], effects: Sequence[Cell]) -> bool:
    seen: dict[Cell, Cell] = {}
    return all(seen.setdefault(a, b) == b for a, b in zip(causes, effects, strict=True))


def is_average_of(result: Sequence[Cell], parts: Sequence[Sequence[Cell]]) -> bool:
    """Whether in each row `result` is the mean, or the median, of the numbers in `parts`."""
    possible: set[Callable[[list[float]], float]] = {fmean, median}
    telling = 0
    for cell, *others in zip(result[:_SAMPLE], *parts, strict=False):
        shown = rough_number(cell)
        numbers = [number for other in others if (number := rough_number(other)) is not None]
        if shown is None:
            continue
        if not numbers or max(map(abs, numbers)) > 1e150:
            return False
        if not (possible := {rule for rule in possible if rounds_to(rule(numbers), shown)}):
            return False
        telling += len(set(numbers)) > 1
    return telling >= 2
