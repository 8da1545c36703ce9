"""The `sasckt` command. Its flags are public; these modules are private."""

import gc
import logging
import sys

import click

from sasckt.cli.lazy import LazyGroup
from sasckt.errors import SascktError
from sasckt.version import __version__

_COMMANDS = {
    "demo": ("sasckt.cli.demo:demo", "Tune a model without and with past runs, and compare."),
    "run": ("sasckt.cli.run:run", "Run a job file, or resume it."),
    "status": ("sasckt.cli.status:status", "Show how far a run has come."),
    "ask": ("sasckt.cli.by_hand:ask", "Write the next designs to a table, to evaluate by hand."),
    "tell": ("sasckt.cli.by_hand:tell", "Read results from that table."),
    "amend": ("sasckt.cli.by_hand:amend", "Correct a trial's result or parameters."),
    "withdraw": ("sasckt.cli.by_hand:withdraw", "Take trials out of a run."),
    "predict": ("sasckt.cli.predict:predict", "Recommend a design, or predict those you name."),
    "report": ("sasckt.cli.report:report", "Write an HTML page about one or several runs."),
    "kb": ("sasckt.cli.kb:kb", "Add, list, show and remove past tasks."),
    "submit": ("sasckt.cli.jobs:submit", "Send a job file to a Ray cluster."),
    "jobs": ("sasckt.cli.jobs:jobs", "Follow, stop and fetch submitted jobs."),
    "bench": ("sasckt_bench.commands:bench", "Run the benchmarks."),
}


@click.group(
    cls=LazyGroup, table=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(__version__, prog_name="sasckt")
def cli() -> None:
    """Expensive optimization that learns from past runs."""


def main() -> None:
    # Imports make many objects and little garbage, and they are most of what a short command does.
    gc.set_threshold(50_000)
    logging.getLogger("sasckt").addHandler(logging.StreamHandler())
    try:
        cli(prog_name="sasckt")
    except SascktError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(1)
    finally:
        gc.freeze()  # So that Python does not search all those objects once more as it exits.
