"""`sasckt bench engineering`."""

import logging
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from sasckt.errors import InputError
from sasckt_bench.commands.names import name_list
from sasckt_bench.commands.options import open_mapper, parallel_options

_PACKAGES = {"optuna": "optuna", "optuna-gp": "torch", "ax": "ax"}
_CHECKOUT = Path(__file__).parents[3]  # It holds the peers' results, unless this is a wheel.


@click.command(context_settings={"show_default": True})
@click.option("--out", default="runs/bench-engineering", help="Folder or URI for the results.")
@click.option(
    "--split",
    type=click.Choice(["tuning", "test"]),
    default="tuning",
    help="The problems on which the defaults were chosen, or those that judge them.",
)
@click.option(
    "--methods",
    default="sasckt",
    help="Separated by commas: sasckt, optuna-tpe, optuna-gp, optuna-gp-enqueued, ax. "
    "The peers' results that are stored in the checkout are shown in any case.",
)
@click.option("--scenarios", default="cold,related,strangers", help="The sources that sasckt gets.")
@click.option("--problems", help="Only these, such as spring,x264.")
@click.option("--seeds", type=click.IntRange(1, 1000), default=3, help="Tasks of each family.")
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, resolve_path=True),
    help="The folder of measured tables. Without it, only the formulas are run.",
)
@click.option(
    "--publish",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Afterwards, write the results into the docs and benchmarks of this checkout.",
)
@click.option("--json", "as_json", is_flag=True, help="Print a record of each run, as JSON.")
@parallel_options
def engineering(**options: Any) -> None:
    """Run design problems with outcome constraints or several objectives, beside the peers."""
    import pandas as pd

    from sasckt.storage.files import Folder
    from sasckt_bench.engineering import results, runs
    from sasckt_bench.engineering.case import RELATIVES
    from sasckt_bench.grid import run_grid
    from sasckt_bench.pages import page_to_publish

    checkout, methods = options["publish"], name_list("--methods", options["methods"], runs.METHODS)
    page = checkout and page_to_publish(checkout, "benchmarks-engineering", results.BLOCKS)
    _check_installed(methods)
    scenarios = name_list("--scenarios", options["scenarios"], RELATIVES)
    cells = runs.cells(options["split"], _problems(options), scenarios, methods, options["seeds"])
    if not cells:
        raise InputError("--methods: ax runs on the formulas alone. Add one to --problems.")
    logging.getLogger("sasckt.bench").setLevel(logging.INFO)
    with open_mapper(options["workers"], options["address"]) as mapper:
        run = partial(runs.run_cell, options["data"] or "")
        new = results.compact(run_grid(run, cells, Folder(options["out"]), mapper))
    file = results.results_file(checkout or _CHECKOUT)
    stored = pd.read_csv(file) if file.is_file() else new
    if checkout:
        results.publish(results.merged(stored, new), checkout, page)
    peers = stored[stored["method"] != runs.OURS].merge(new[results.CASE].drop_duplicates())
    shown = results.merged(peers, new)
    if options["as_json"]:
        click.echo(shown.to_json(orient="records"))
    else:
        click.echo("\n\n".join(f"## {n}\n\n{text}" for n, text in results.describe(shown).items()))


def _problems(options: dict[str, Any]) -> list[str]:
    from sasckt_bench.engineering.measured import TABLES
    from sasckt_bench.engineering.runs import PROBLEMS

    known = PROBLEMS[options["split"]]
    if options["problems"] is None:
        return [name for name in known if options["data"] or name not in TABLES]
    chosen = name_list("--problems", options["problems"], known)
    if options["data"] is None and (tables := [name for name in chosen if name in TABLES]):
        raise InputError(f"--problems: {tables[0]} is a table of measurements, so it needs --data.")
    return chosen


def _check_installed(methods: list[str]) -> None:
    needed = {p for start, p in _PACKAGES.items() if any(m.startswith(start) for m in methods)}
    if missing := sorted(package for package in needed if not find_spec(package)):
        raise InputError(
            f'This needs {", ".join(missing)}. In a checkout, run: pip install ".[bench]"'
        )
