"""`sasckt bench defaults`."""

import json
import logging
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sasckt.errors import InputError
from sasckt_bench.commands.names import name_list
from sasckt_bench.commands.options import open_mapper, parallel_options

if TYPE_CHECKING:
    from sasckt_bench.grid import Cell

_SEEDS = {"suite": 5, "tables": 4, "stop": 10, "ablation": 5, "long": 1}
_PACKAGES = {"optuna-gp": "torch", "optuna-cma": "cmaes", "optuna": "optuna", "dycors": "pySOT"}


@click.command(context_settings={"show_default": True})
@click.option("--out", default="runs/bench-defaults", help="Folder or URI for the results.")
@click.option("--parts", default="suite", help=f"Separated by commas: {', '.join(_SEEDS)}; or all.")
@click.option("--methods", help="For suite and tables.  [default: sasckt and every peer]")
@click.option("--problems", help="Only these, such as cigar-8,stop:5.")
@click.option("--seeds", type=click.IntRange(1, 1000), help="[default: each part's own]")
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, resolve_path=True),
    help="The folder of measured tables, for the part `tables`.",
)
@click.option(
    "--publish",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Run nothing. Write what has ended into the docs and benchmarks of this checkout.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the tables as JSON.")
@parallel_options
def defaults(**options: Any) -> None:
    """Run the defaults beside other optimizers, on the same problems and seeds."""
    from sasckt.storage.files import Folder
    from sasckt_bench.defaults import publish, runs
    from sasckt_bench.defaults.tables import compact
    from sasckt_bench.defaults.text import describe
    from sasckt_bench.grid import read_grid, run_grid

    cells, folder = _cells(options), Folder(options["out"])
    if options["publish"] is None:
        _check_installed({str(cell["method"]) for part in cells.values() for cell in part})
        logging.getLogger("sasckt.bench").setLevel(logging.INFO)
        with open_mapper(options["workers"], options["address"]) as mapper:
            for part in cells.values():
                run_grid(partial(runs.run_cell, options["data"]), part, folder, mapper)
    tables = compact({name: read_grid(part, folder) for name, part in cells.items()})
    if not tables:
        raise InputError(f"--out: no such run has ended in {folder}. Leave out --publish first.")
    texts = describe(tables)
    if options["publish"] is None:
        publish.write_results(tables, folder, "tables", "plots")
    else:
        publish.publish(tables, options["publish"])
    if options["as_json"]:
        click.echo(
            json.dumps({n: json.loads(t.to_json(orient="records")) for n, t in tables.items()})
        )
    else:
        click.echo("\n\n".join(f"## {name}\n\n{text}" for name, text in texts.items()))


def _cells(options: dict[str, Any]) -> dict[str, list["Cell"]]:
    from sasckt_bench.defaults import runs

    parts = name_list("--parts", options["parts"], (*_SEEDS, "all"))
    parts = list(_SEEDS) if "all" in parts else parts
    if "tables" in parts and options["data"] is None:
        raise InputError("The part `tables` needs --data. See docs/benchmarks-real.md.")
    methods = name_list("--methods", options["methods"] or ",".join(runs.METHODS), runs.METHODS)
    makers: dict[str, Any] = {
        "suite": lambda seeds: runs.synthetic_cells("test", seeds, methods),
        "tables": lambda seeds: runs.measured_cells(options["data"], seeds, methods),
        "stop": runs.stop_cells,
        "ablation": runs.ablation_cells,
        "long": lambda seeds: runs.long_cells(),
    }
    cells = {part: makers[part](options["seeds"] or _SEEDS[part]) for part in parts}
    if options["problems"] is None:
        return cells
    known = dict.fromkeys(cell["problem"] for part in cells.values() for cell in part)
    chosen = name_list("--problems", options["problems"], known)
    return {
        name: [cell for cell in part if cell["problem"] in chosen] for name, part in cells.items()
    }


def _check_installed(methods: set[str]) -> None:
    needed = {p for start, p in _PACKAGES.items() if any(m.startswith(start) for m in methods)}
    if missing := sorted(package for package in {*needed, "matplotlib"} if not find_spec(package)):
        raise InputError(
            f'This needs {", ".join(missing)}. In a checkout, run: pip install ".[bench]"'
        )
