"""Numbers, designs and tables as short lines for a terminal."""

import math
from collections.abc import Iterable, Sequence

from sasckt.problem.parameters import Parameter, Value
from sasckt.problem.space import Params, Space

_DIGITS = 6
_MOST_DIGITS = 15


def one_line(text: object, width: int = 300) -> str:
    """Users' text, without the line breaks and control codes that would act on a terminal."""
    plain = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return plain if len(plain) <= width else f"{plain[: width - 1]}…"


def significant(value: float, others: Iterable[float] = ()) -> str:
    """Six digits, and more only where most of `others` would then look the same as it."""
    rivals = [other for other in others if other != value and math.isfinite(other)]
    for digits in range(_DIGITS, _MOST_DIGITS):
        text = _with_digits(value, digits)
        if 2 * sum(_with_digits(other, digits) == text for other in rivals) < max(1, len(rivals)):
            return text
    return _with_digits(value, _MOST_DIGITS)


def estimate(mean: float, deviation: float) -> str:
    """The mean goes as far as the second digit of its deviation."""
    if not 0 < deviation < math.inf:
        return significant(mean)
    last = math.floor(math.log10(deviation)) - 1
    if -6 <= last <= 6 and abs(mean) < 1e9:
        return " ± ".join(f"{round(n, -last) + 0.0:.{max(0, -last)}f}" for n in (mean, deviation))
    digits = math.floor(math.log10(abs(mean) or deviation)) - last + 1
    return f"{_with_digits(mean, min(max(digits, 1), _MOST_DIGITS))} ± {deviation:.2g}"


def design_row(space: Space, params: Params) -> list[str]:
    """A parameter that does not apply is blank."""
    return [_shown(p, params[name]) if name in params else "" for name, p in space.items()]


def design_lines(space: Space, params: Params) -> list[str]:
    return [f"  {one_line(n)} = {_shown(space[n], value)}" for n, value in params.items()]


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [[one_line(cell, 40) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [f"  {'  '.join(map(str.rjust, row, widths))}".rstrip() for row in cells]


def _shown(parameter: Parameter, value: Value) -> str:
    """A listed or stepped value exactly, and a free one to about a ten-thousandth of its range."""
    if not isinstance(value, float) or parameter._bounds is None:
        return one_line(value)
    low, high = parameter._bounds
    if parameter._levels:
        return _with_digits(value, _MOST_DIGITS)
    spare = math.floor(math.log10(max(abs(value) / (high - low), 1)))
    return _with_digits(value, min(5 + spare, _MOST_DIGITS))


def _with_digits(value: float, digits: int) -> str:
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"
