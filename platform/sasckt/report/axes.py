"""Axes: where a value lies between 0 and 1, and which values get a label."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sasckt.arrays import Array
from sasckt.problem.parameters import Parameter, label

_LOG_RATIO = 30  # Values that span more than this factor are drawn by their magnitude.
_MOST_CHOICE_LABELS = 6
_FOCUS = 0.65  # The share of an axis that a magnified range gets.
_CRAMPED = 0.35  # A range with a smaller share than this is magnified.
_TICK_GAP = 0.07  # The least share of an axis between two labels of a magnified one.


@dataclass(frozen=True)
class Scale:
    """`place` maps values to shares of the axis, and `ticks` are labelled shares."""

    place: Callable[[Any], Array]
    ticks: list[tuple[float, str]]
    is_log: bool = False
    compressed: tuple[tuple[float, float], ...] = ()  # Stretches, as shares, that are squeezed.


def number(value: float | None, digits: int = 4) -> str:
    """A value as short text; a dash if there is none."""
    if value is None or math.isnan(value):
        return "–"
    if 10**digits <= abs(value) < 1e6:
        return f"{value:.0f}"
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def digits_for(size: float, difference: float) -> int:
    """The significant digits that show a difference between values of this size."""
    if size == 0 or not 0 < difference < math.inf:
        return 4
    return min(max(4, math.ceil(math.log10(abs(size)) - math.log10(difference)) + 2), 15)


def linear(low: float, high: float, count: int = 5, *, whole: bool = False) -> Scale:
    """Even spacing, with about `count` ticks at round values."""
    if _is_same(low, high):
        return Scale(lambda values: np.full(len(values), 0.5), [(0.5, number(low, 6))])
    size = max(abs(low), abs(high))  # Dividing by it first keeps the largest floats finite.
    span = high / size - low / size

    def place(values: Any) -> Array:
        with np.errstate(over="ignore"):
            shares: Array = (np.asarray(values, dtype=float) / size - low / size) / span
        return shares

    rough = max(span / count * size, 1 if whole else 0)
    power = 10.0 ** math.floor(math.log10(rough))
    step = min((m * power for m in (1, 2, 5, 10)), key=lambda s: abs(math.log(s / rough)))
    marks = [k * step for k in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]
    return Scale(place, _labelled(marks, place, digits_for(size, step)))


def logarithmic(low: float, high: float, count: int = 5) -> Scale:
    """Spacing by magnitude, between bounds of one sign."""
    sign = math.copysign(1, low)
    start, end = math.log10(abs(low)), math.log10(abs(high))

    def place(values: Any) -> Array:
        sizes = np.maximum(sign * np.asarray(values, dtype=float), 5e-324)
        shares: Array = (np.log10(sizes) - start) / (end - start)
        return shares

    powers = range(math.floor(min(start, end)), min(math.ceil(max(start, end)), 308) + 1)
    multiples = (1, 3) if abs(end - start) < count / 2 else (1,)
    marks = [sign * float(f"{m}e{power}") for power in powers for m in multiples]
    marks = [mark for mark in marks if low <= mark <= high]
    if len(marks) < 2:
        marks = [low, high]
    return Scale(place, _labelled(marks[:: math.ceil(len(marks) / (count + 1))], place), True)


def value_scale(
    values: Sequence[float], sign: float, usual: float | None = None, keep: Sequence[float] = ()
) -> Scale:
    """An axis for results in the order of finishing; `sign` makes lower better.

    A few very bad results would flatten all the others, so the axis may end before them. It
    reaches at least to `usual`, by default a value that most results and most of the first beat,
    and it holds the values in `keep`.
    """
    if not values:
        return Scale(lambda values: np.zeros(len(values)), [])
    costs = sign * np.array(values)
    best, worst = float(costs.min()), float(costs.max())
    if usual is None:
        most, early = np.sort(costs)[int(0.8 * (len(costs) - 1))], statistics.median_low(costs[:10])
        usual = sign * float(max(most, early))
    usual = worst if _is_same(sign * usual, best) else sign * usual
    if len(keep):
        costs = np.r_[costs, sign * np.array(keep)]
        best, usual = float(costs.min()), max(usual, *(sign * value for value in keep))
    small, large = sorted((abs(best), abs(usual)))
    if (best > 0) == (usual > 0) and large > _LOG_RATIO * small > 0:
        ratio = min(large / small, 1e100)
        reach = usual * ratio if usual > 0 else usual / ratio
        end = float(costs[costs <= reach].max())
        return logarithmic(min(sign * best, sign * end), max(sign * best, sign * end))
    end = float(costs[costs <= usual + 1.5 * (usual - best)].max())
    return linear(min(sign * best, sign * end), max(sign * best, sign * end))


def magnified(scale: Scale, low: float, high: float) -> Scale:
    """The same axis, with most of its length given to the values from `low` to `high`."""
    start, end = np.clip(scale.place([low, high]), 0, 1).tolist()
    if _is_same(low, high) or not 0 < end - start < _CRAMPED:
        return scale
    before = (1 - _FOCUS) * start / (1 - (end - start))

    def place(values: Any) -> Array:
        shares = scale.place(values)
        moved = np.interp(shares, (0, start, end, 1), (0, before, before + _FOCUS, 1))
        return np.where((shares < 0) | (shares > 1), shares, moved)

    inner = logarithmic(low, high, 4) if scale.is_log and low * high > 0 else linear(low, high, 4)
    ticks: list[tuple[float, str]] = []
    for _, text in [*inner.ticks, *scale.ticks]:
        at = float(place([float(text)])[0])
        if 0 <= at <= 1 and all(abs(at - other) >= _TICK_GAP for other, _ in ticks):
            ticks.append((at, text))
    sides = ((0.0, before), (before + _FOCUS, 1.0))
    return Scale(place, sorted(ticks), scale.is_log, tuple(s for s in sides if s[1] - s[0] > 0.02))


def parameter_scale(parameter: Parameter) -> Scale:
    if parameter._choices or parameter._bounds is None:
        shown = parameter._values[:: math.ceil(parameter._levels / _MOST_CHOICE_LABELS)]
        ticks = zip(parameter._encode(shown).tolist(), map(label, shown), strict=True)
        return Scale(parameter._encode, list(ticks))
    low, high = parameter._bounds
    if parameter._log and low < high:
        return logarithmic(low, high, 4)
    return linear(low, high, 3, whole=parameter._stored_type == "int")


def _is_same(one: float, other: float) -> bool:
    """Whether two values differ by rounding alone, so that no axis fits between them."""
    return math.isclose(one, other, rel_tol=1e-13, abs_tol=1e-305)


def _labelled(
    marks: list[float], place: Callable[[Any], Array], digits: int = 4
) -> list[tuple[float, str]]:
    return list(zip(place(marks).tolist(), (number(m, digits) for m in marks), strict=True))
