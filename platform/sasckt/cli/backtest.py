"""`sasckt kb backtest`."""

import json
import math
from pathlib import Path
from typing import Any

import click

from sasckt.cli.table_options import echo, json_option


@click.command(context_settings={"show_default": True})
@click.argument("location", metavar="KB")
@click.option("--budget", default=20, help="The evaluations of each replayed run.")
@click.option("--seeds", default=5, help="How many times each task is replayed.")
@click.option(
    "--task",
    "tasks",
    multiple=True,
    metavar="NAME",
    help="Replay only this task; it may be repeated. The others are still its sources.",
)
@click.option(
    "--align",
    type=click.Choice(["value", "unit"]),
    default="value",
    help="Match a source's parameters by their values, or by their places in their ranges.",
)
@click.option(
    "--workers",
    type=int,
    help="Replays at once; 0 works in this process, without Ray.  [default: one for each CPU]",
)
@click.option("--address", help='A Ray cluster: "auto" or HOST:PORT.')
@click.option(
    "-o",
    "--out",
    "page",
    type=click.Path(dir_okay=False, path_type=Path),
    default="backtest.html",
    help="The page to write.",
)
@json_option
def backtest(
    location: str, tasks: tuple[str, ...], page: Path, as_json: bool, **options: Any
) -> None:
    """Show how many evaluations the other tasks would have saved each task.

    Each task is optimized again, without the others and with them, choosing only among the
    designs that it measured. No evaluation is spent, and KB is not changed.
    """
    from sasckt.knowledge_api import KnowledgeBase
    from sasckt.report.backtest_text import lines

    knowledge, page = KnowledgeBase(location), page.expanduser().absolute()
    findings = knowledge._backtest(tasks=tasks or None, page=page, progress=True, **options)
    if as_json:
        rows = [_without_nan(task.row()) for task in findings.tasks]
        whole = {**_without_nan(findings.summary()), "page": str(page), "tasks": rows}
        click.echo(json.dumps(whole, indent=2))
    else:
        echo(*lines(findings), f"Wrote {page}")


def _without_nan(entries: dict[str, Any]) -> dict[str, Any]:
    return {k: None if isinstance(v, float) and math.isnan(v) else v for k, v in entries.items()}
