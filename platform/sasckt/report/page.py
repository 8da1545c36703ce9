"""Reads runs and fills in the page. The templates escape every text."""

import math
import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from sasckt.errors import InputError
from sasckt.report import answer, changes, goal_plots, plots
from sasckt.report.facts import Run, shared_scale
from sasckt.report.learnt import Learnt
from sasckt.report.templating import fill
from sasckt.report.timeline import duration, timeline
from sasckt.storage.files import Folder, Location
from sasckt.storage.run_folder import read_run

_COLOURS, _DASHES = 8, 3  # As many as style.css has.
_HELPERS = {
    "answer": answer,
    "changes": changes,
    "goal_plots": goal_plots,
    "Learnt": Learnt,
    "plots": plots,
    "shared_scale": shared_scale,
    "timeline": timeline,
}


def write_report(
    locations: Sequence[Location], page: Path, *, refresh: float | None = None
) -> Path:
    """Write the page in one step, and return its full path.

    With `refresh`, a browser that shows the page reloads it every so many seconds.
    """
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"out: {page} is not a web page. Give a name that ends in .html.")
    page = page.expanduser().absolute()
    Folder(page.parent).write(page.name, render(locations, refresh))
    return page


def render(locations: Sequence[Location], refresh: float | None = None) -> bytes:
    """The page about the runs at these locations, as they are now."""
    folders = {_full_name(location): location for location in locations}
    names = _short_names(list(folders))
    runs = [Run(n, read_run(at)) for n, at in zip(names, folders.values(), strict=True)]
    styles = {run: f"c{i % _COLOURS} d{i // _COLOURS % _DASHES}" for i, run in enumerate(runs)}
    return fill(
        "page.html",
        {"duration": duration},
        runs=runs,
        groups=_comparable(runs),
        styles=styles,
        refresh=refresh and math.ceil(refresh),
        **_HELPERS,
    )


def _full_name(location: Location) -> str:
    folder = Folder(location)
    return str(folder) if folder.local is None else Path(os.path.normpath(folder.local)).as_posix()


def _short_names(paths: Sequence[str]) -> list[str]:
    """The shortest ends of the paths that tell them apart, so that a page shows no more."""
    parts = [path.split("/") for path in paths]
    names = list(paths)
    for depth in range(max(map(len, parts)), 0, -1):
        ends = ["/".join([part for part in path if part][-depth:]) for path in parts]
        counts = Counter(ends)
        names = [end if counts[end] == 1 else name for end, name in zip(ends, names, strict=True)]
    return names


def _comparable(runs: Sequence[Run]) -> list[list[Run]]:
    """Runs share a plot if they have one objective of the same direction, or the same several."""
    groups = defaultdict(list)
    for run in runs:
        groups[run.goal.objectives if run.has_front else run.goal.direction].append(run)
    return list(groups.values())
