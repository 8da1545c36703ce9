"""The page about a back-test, in the style of a run's report. The template escapes every text."""

import math
import os
from collections import defaultdict
from pathlib import Path

import numpy as np

from sasckt.backtest.contributors import Contributor
from sasckt.backtest.findings import Findings
from sasckt.backtest.savings import Estimate
from sasckt.errors import InputError
from sasckt.report.axes import Scale, linear
from sasckt.report.backtest_text import interval
from sasckt.report.chart import Chart, Mark
from sasckt.report.templating import fill
from sasckt.storage.files import Folder

_WIDTH, _HEIGHT = 1000, 280
_STRIP = 240  # The width in pixels of an interval's axis.


def check_page(page: str | os.PathLike[str]) -> Path:
    """The page's full path. Ask before the replays, so that none is lost to a mistyped name."""
    path = Path(page).expanduser().absolute() if isinstance(page, str | os.PathLike) else None
    if path is None or path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"{page} is not a web page. Give a name that ends in .html.")
    folder = next(parent for parent in path.parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"The page cannot be written in {folder}. Choose another place.")
    return path


def write_page(findings: Findings, title: str, path: Path) -> None:
    ends = [(c.saved.low, c.saved.mean, c.saved.high) for c in findings.comparisons]
    axis = linear(min(np.nanmin(ends), 0), max(np.nanmax(ends), 1))
    page = fill(
        "backtest.html",
        {"interval": interval, "tenths": "{:.1f}".format, "percent": "{:.0%}".format},
        findings=findings,
        title=title,
        chart=_progress_chart(findings),
        strip=lambda saved: _interval_marks(saved, axis),
        helped=_helped(findings),
    )
    Folder(path.parent).write(path.name, page)


def _progress_chart(findings: Findings) -> Chart:
    curves = 100 * np.mean([c.regrets.mean(axis=0) for c in findings.comparisons], axis=0)
    x, y = linear(1, findings.budget, 10, whole=True), linear(0, max(float(curves.max()), 1))
    chart = Chart("The mean regret after each evaluation", x, y, _WIDTH, _HEIGHT)
    counts = np.arange(1, findings.budget + 1)
    for style, curve in zip(("muted", "transfer"), curves, strict=True):
        points = (f"{a:g} {b:g}" for a, b in zip(*chart.pixels(counts, curve), strict=True))
        chart.marks.append(Mark(f"curve {style}", "M" + "L".join(points)))
    return chart


def _interval_marks(saved: Estimate, axis: Scale) -> list[Mark]:
    zero, low, mean, high = (_STRIP * axis.place([0, saved.low, saved.mean, saved.high])).round(1)
    colour = "user" if saved.low > 0 else "failed" if saved.high < 0 else "muted"
    line = [] if math.isnan(low) else [Mark(f"curve {colour}", f"M{low:g} 14H{high:g}")]
    return [Mark("axis", f"M{zero:g} 0v28"), *line, Mark(f"{colour} dot", f"M{mean:g} 14h0")]


def _helped(findings: Findings) -> list[tuple[str, list[tuple[str, Contributor]]]]:
    """Each source with the tasks that it helped. The source that helped the most comes first."""
    helped = defaultdict(list)
    pairs = [
        (task.table.name, contributor)
        for task in findings.tasks
        for contributor in task.contributors
    ]
    for name, contributor in sorted(pairs, key=lambda pair: -pair[1].similarity):
        helped[contributor.name].append((name, contributor))
    return sorted(helped.items(), key=lambda item: -len(item[1]))
