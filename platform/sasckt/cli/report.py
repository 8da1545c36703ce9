"""`sasckt report`."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from time import sleep

import click

from sasckt.cli.status import run_folder_of
from sasckt.cli.table_options import echo
from sasckt.errors import AccessError


@click.command()
@click.argument("runs", nargs=-1, required=True, metavar="RUN...")
@click.option(
    "-o",
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    default="report.html",
    show_default=True,
    help="The page to write.",
)
@click.option(
    "--watch",
    is_flag=True,
    help="Keep the page current until every run has finished, or until Ctrl-C. A browser that "
    "shows the page reloads it.",
)
@click.option(
    "--every",
    type=click.FloatRange(0.1, 86_400),
    default=5,
    show_default=True,
    metavar="SECONDS",
    help="With --watch, how long to wait between two looks at the runs.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the page's path as JSON.")
def report(runs: tuple[str, ...], out: Path, watch: bool, every: float, as_json: bool) -> None:
    """Write one HTML page about each RUN (a folder or its job file). Several are compared."""
    from sasckt.report.page import write_report

    folders = [run_folder_of(run) for run in runs]
    if watch:
        with suppress(KeyboardInterrupt):
            _watch(folders, out, every)
    page = write_report(folders, out)
    echo(json.dumps({"report": str(page)}) if as_json else f"Wrote {page}")


def _watch(folders: Sequence[str], out: Path, every: float) -> None:
    """Write the page whenever a run has changed. Returns once they have all finished."""
    from sasckt.report.page import write_report
    from sasckt.report.run_status import is_finished
    from sasckt.storage.run_folder import progress_mark, read_run

    shown = None
    while True:
        try:
            runs = [read_run(folder) for folder in folders]
            if all(map(is_finished, runs)):
                return
            if (state := [(progress_mark(run.trials), run.manifest) for run in runs]) != shown:
                page = write_report(folders, out, refresh=max(1, every))
                if shown is None:
                    click.echo(f"Keeping {page} current. Stop with Ctrl-C.", err=True)
                shown = state
        except AccessError as error:
            if shown is None:
                raise
            click.echo(f"{error} Trying again.", err=True)
        sleep(every)
