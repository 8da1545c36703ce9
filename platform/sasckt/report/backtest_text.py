"""A back-test in the terminal: its progress, and its findings."""

import math
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich import progress as bars
from rich.console import Console

from sasckt.backtest.findings import Finding, Findings
from sasckt.backtest.savings import Estimate
from sasckt.names import first_few
from sasckt.report.progress import duration
from sasckt.report.text import one_line

_Item = TypeVar("_Item")

_QUIET_SECONDS = 10.0  # Between lines of progress, where there is no terminal for a bar.
_WIDTH, _NAME_WIDTH, _MOST_NAMES = 100, 40, 3


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def with_progress(replays: Iterable[_Item], total: int) -> Iterator[_Item]:
    if sys.stderr.isatty():
        columns = (bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeRemainingColumn())
        with bars.Progress("Replaying", *columns, console=Console(stderr=True)) as bar:
            yield from bar.track(replays, total)
        return
    say(f"Starting {total:,} replays.")
    began = said = time.monotonic()
    for done, replay in enumerate(replays, start=1):
        if (now := time.monotonic()) - said > _QUIET_SECONDS and done < total:
            said = now
            say(f"{done}/{total}  about {duration((now - began) * (total / done - 1))} left")
        yield replay


def lines(findings: Findings) -> list[str]:
    """The table of tasks, the cautions, and last the verdict, where the eye ends."""
    header = ["Task", "Designs", "Without", "With", "Saved", "95% interval", "Helped by"]
    rows = [header, *map(_cells, findings.tasks)]
    widths = [max(len(row[column]) for row in rows) for column in range(len(header))]
    text = ["Evaluations to reach the same result, without and with the other tasks:", ""]
    for name, *figures, contributors in rows:
        middle = (cell.rjust(width) for cell, width in zip(figures, widths[1:], strict=False))
        text.append("  ".join([name.ljust(widths[0]), *middle, contributors]).rstrip())
    for caution, tasks in findings.cautions:
        where = f" in {_names([task.table.name for task in tasks])}" if tasks else ""
        detail = f" ({one_line(caution.detail)})" if len(tasks) <= 1 else ""
        paragraph = f"Caution: {caution.topic}{where}{detail}. {caution.meaning}"
        text += ["", *textwrap.wrap(paragraph, _WIDTH, break_on_hyphens=False)]
    return [*text, "", findings.verdict]


def interval(estimate: Estimate) -> str:
    return "-" if math.isnan(estimate.low) else f"{estimate.low:.1f} to {estimate.high:.1f}"


def _cells(task: Finding) -> list[str]:
    start = [one_line(task.table.name, _NAME_WIDTH), f"{len(task.table):,}"]
    if (c := task.comparison) is None:
        return [*start, "-", "-", "-", "-", ""]
    figures = (f"{n:.1f}" for n in (c.evaluations_cold, c.evaluations_warm, c.saved.mean))
    return [
        *start,
        *figures,
        interval(c.saved),
        _names([contributor.name for contributor in task.contributors]),
    ]


def _names(names: list[str]) -> str:
    return first_few([one_line(name, _NAME_WIDTH) for name in names], _MOST_NAMES)
