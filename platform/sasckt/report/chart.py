"""A chart as plain geometry, which the templates write out as SVG."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from sasckt.arrays import Array
from sasckt.report.axes import Scale

Shape = Literal["dot", "diamond", "ring", "cross", "up", "down"]

# Path data around a point. A dot is a stroke of no length, with round ends.
_SHAPES = {
    "dot": "h0",
    "diamond": "m0-6 6 6-6 6-6-6z",
    "ring": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "cross": "m-3-3 6 6m0-6-6 6",
    "up": "m0-4 4 7h-8z",
    "down": "m0 4 4-7h-8z",
}
_SMALL_DIAMOND = "m0-3 3 3-3 3-3-3z"
_MARGIN = 10  # Pixels between the frame and the ends of an axis.
_STRIP = 16  # Pixels beyond the worst value, for marks that have no place on the axis.
_LETTER = 6.6  # The width of a tick label's character.


@dataclass(frozen=True)
class Mark:
    style: str  # CSS classes.
    path: str
    tip: str = ""


class Chart:
    """`worse` is the end of the y axis, 0 or 1, that has a strip for failures and outliers."""

    def __init__(
        self, title: str, x: Scale, y: Scale, width: int, height: int, worse: int | None = None
    ) -> None:
        self.title, self.width, self.height = title, width, height
        self.left = round(14 + _LETTER * max((len(text) for _, text in y.ticks), default=0))
        self.right, self.top, self.bottom = width - 12, 4, height - 24
        self.marks: list[Mark] = []
        self.is_dense = False  # Its points are then drawn smaller.
        self._x, self.y, self.worse = x, y, worse
        self._across = (self.left + _MARGIN, self.right - _MARGIN)
        below, above = _MARGIN + _STRIP * (worse == 0), _MARGIN + _STRIP * (worse == 1)
        self._up = (self.bottom - below, self.top + above)
        self.x_ticks = [(_pixel(at, self._across), text) for at, text in x.ticks]
        self.y_ticks = [(_pixel(at, self._up), text) for at, text in y.ticks]
        self.shaded = [self._stretch(low, high) for low, high in y.compressed]

    def pixels(self, x: Any, y: Any) -> tuple[Array, Array]:
        """Where points lie. A y that is NaN or off the axis goes to the strip."""
        across, up = self._clipped(x, y)
        strip = self.top + _MARGIN if self.worse else self.bottom - _MARGIN
        return across, np.where(np.isnan(y) | self.is_off(y), strip, up)

    def is_off(self, y: Any) -> Any:
        return np.abs(self.y.place(y) - 0.5) > 0.5 + 1e-9

    def fence_strip(self) -> None:
        """Draw a line between the axis and the strip, so that no mark there reads as a value."""
        y = self.top + _MARGIN + _STRIP / 2 if self.worse else self.bottom - _MARGIN - _STRIP / 2
        self.marks.append(Mark("fence", f"M{self.left} {y:g}H{self.right}"))

    def level(self, style: str, y: float, tip: str = "") -> None:
        """A line across the chart, if the axis holds its value."""
        if not self.is_off([y])[0]:
            height = float(np.interp(self.y.place([y])[0], (0, 1), self._up))
            self.marks.append(Mark(style, f"M{self.left} {height:.1f}H{self.right}", tip))

    def line(self, style: str, x: Any, y: Any) -> None:
        self.marks.append(Mark(style, f"M{self._points(x, y)}"))

    def band(self, style: str, x: Any, low: Any, high: Any) -> None:
        outline = f"M{self._points(x, low)}L{self._points(x[::-1], high[::-1])}z"
        self.marks.append(Mark(style, outline))

    def whiskers(self, style: str, x: Any, low: Any, high: Any) -> None:
        """An upright line from each `low` to its `high`."""
        lines = zip(*self._clipped(x, low), self._clipped(x, high)[1], strict=True)
        self.marks.append(Mark(style, "".join(f"M{a:g} {b:g}V{c:g}" for a, b, c in lines)))

    def scatter(self, style: str, shape: Shape, x: Any, y: Any, tips: Sequence[str] = ()) -> None:
        """One mark a point if there are `tips`, and otherwise one path for them all."""
        if len(x) == 0:
            return
        points = zip(*self.pixels(x, y), strict=True)
        outline = _SMALL_DIAMOND if self.is_dense and shape == "diamond" else _SHAPES[shape]
        if tips:
            paths = [f"M{a:g} {b:g}{outline}" for a, b in points]
        else:
            paths = ["".join(dict.fromkeys(f"M{a:.0f} {b:.0f}{outline}" for a, b in points))]
        for path, tip in zip(paths, tips or [""], strict=True):
            self.marks.append(Mark(f"{style} {shape}", path, tip))

    def staircase(self, style: str, x: Any, y: Any, tip: str = "") -> None:
        """A line that holds each value until the next x."""
        if len(x) == 0:
            return
        across, up = self.pixels(x, y)
        turns = "".join(f"H{across[i]:g}V{up[i]:g}" for i in np.flatnonzero(np.diff(up)) + 1)
        self.marks.append(Mark(style, f"M{across[0]:g} {up[0]:g}{turns}H{across[-1]:g}", tip))

    def _clipped(self, x: Any, y: Any) -> tuple[Array, Array]:
        """Where points lie, with those off the axes at the nearest edge."""
        across = np.interp(self._x.place(x), (0, 1), self._across)
        return across.round(1), np.interp(self.y.place(y), (0, 1), self._up).round(1)

    def _points(self, x: Any, y: Any) -> str:
        return "L".join(f"{a:g} {b:g}" for a, b in zip(*self._clipped(x, y), strict=True))

    def _stretch(self, low: float, high: float) -> str:
        """The outline of a part of the y axis, across the chart."""
        lower, upper = _pixel(low, self._up), _pixel(high, self._up)
        return f"M{self.left} {lower:g}H{self.right}V{upper:g}H{self.left}z"


def _pixel(share: float, ends: tuple[int, int]) -> float:
    return round(ends[0] + share * (ends[1] - ends[0]), 1)
