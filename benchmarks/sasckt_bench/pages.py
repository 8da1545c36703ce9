"""The benchmarks' results as Markdown, and their place in a checkout's docs."""

from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from sasckt.errors import InputError


def figure(value: float) -> str:
    """Three significant digits, with an exponent only where that is shorter to read."""
    if not np.isfinite(value):
        return "–"
    rounded = float(f"{value:.3g}")
    if rounded == 0 or 0.01 <= abs(rounded) < 1e5:
        return f"{rounded:g}"
    digits, exponent = f"{value:.2e}".split("e")
    return f"{digits}e{int(exponent)}"


def markdown_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """A table in which floats have three digits."""

    def line(cells: Sequence[object]) -> str:
        texts = (figure(cell) if isinstance(cell, float) else str(cell) for cell in cells)
        return f"| {' | '.join(text.replace('|', '&#124;') for text in texts)} |"

    return "\n".join(map(line, [header, ["---"] * len(header), *rows]))


def rewrite_block(page: Path, name: str, text: str) -> None:
    """Replace what stands between `<!-- begin NAME -->` and `<!-- end NAME -->` in a page."""
    before, after = _around_block(page, name)
    page.write_text(f"{before}\n{text.strip()}\n{after}", encoding="utf-8")


def page_to_publish(checkout: Path, name: str, blocks: Iterable[str]) -> Path:
    """The page `docs/NAME.md`. Ask before writing anything, so that a refusal leaves no files."""
    page = checkout / "docs" / f"{name}.md"
    if not page.is_file():
        raise InputError(f"--publish: there is no {page}. Give a checkout of sasckt.")
    for block in blocks:
        _around_block(page, block)
    if find_spec("matplotlib") is None:
        raise InputError("--publish draws with matplotlib: pip install 'sasckt[plots]'")
    return page


def _around_block(page: Path, name: str) -> tuple[str, str]:
    """The page's text up to the block and after it, each with its marker."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    content = page.read_text(encoding="utf-8") if page.is_file() else ""
    before, _, rest = content.partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise InputError(f"{page} has no block from {begin} to {end}. Give a sasckt checkout.")
    return before + begin, end + after
