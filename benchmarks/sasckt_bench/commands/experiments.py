"""`sasckt bench experiments`."""

import json
import logging
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sasckt.errors import InputError
from sasckt_bench.commands.names import name_list
from sasckt_bench.commands.options import open_mapper, parallel_options

if TYPE_CHECKING:
    import pandas as pd

    from sasckt_bench.grid import Cell

_SEEDS = {"noise": 10, "batches": 8, "plate": 1, "peers": 3}
_RESULTS = Path("benchmarks", "experiments")  # In a checkout.


@click.command(context_settings={"show_default": True})
@click.option("--out", default="runs/bench-experiments", help="Folder or URI for the results.")
@click.option(
    "--parts",
    default="noise,batches,plate",
    help=f"Separated by commas: {', '.join(_SEEDS)}. Without `peers`, their stored runs are used.",
)
@click.option(
    "--split", type=click.Choice(["test", "tuning"]), default="test", help="Which problems."
)
@click.option("--problems", help="Only these, such as cigar-8,wells-3.")
@click.option("--seeds", type=click.IntRange(1, 1000), help="Runs of each.  [default: 1 to 10]")
@click.option(
    "--publish",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Run nothing. Write what has ended into the docs and benchmarks of this checkout.",
)
@click.option("--json", "as_json", is_flag=True, help="Print every run's figures as JSON.")
@parallel_options
def experiments(**options: Any) -> None:
    """Measure recommendations under noise, and batches beside single trials and other tools."""
    from sasckt.storage.files import Folder
    from sasckt_bench.experiments import runs
    from sasckt_bench.experiments.text import describe
    from sasckt_bench.grid import read_grid, run_grid

    cells, checkout = _cells(options), options["publish"]
    folders = {part: Folder(f"{options['out']}/{part}") for part in cells}
    if checkout is None:
        if "peers" in cells and not all(map(find_spec, ("optuna", "torch", "ax"))):
            raise InputError('The peers need Optuna and Ax. In a checkout: pip install ".[bench]"')
        logging.getLogger("sasckt.bench").setLevel(logging.INFO)
        with open_mapper(options["workers"], options["address"]) as mapper:
            for part, folder in folders.items():
                run_grid(runs.RUNS[part], cells[part], folder, mapper)
    ended = {part: read_grid(cells[part], folder) for part, folder in folders.items()}
    tables = {part: rows for part, rows in ended.items() if len(rows)}
    if not tables:
        raise InputError(f"--out: no such run has ended in {options['out']}. Leave out --publish.")
    if checkout is not None:
        texts = _publish(tables, checkout)
    else:
        stored = _stored(Path(__file__).parents[3], ["peers"] if "batches" in tables else [])
        texts = describe(stored | tables)
    if options["as_json"]:
        rows = {name: json.loads(t.to_json(orient="records")) for name, t in tables.items()}
        click.echo(json.dumps(rows))
    else:
        click.echo("\n\n".join(f"## {name}\n\n{text}" for name, text in texts.items()))


def _cells(options: dict[str, Any]) -> dict[str, list["Cell"]]:
    from sasckt_bench.experiments.runs import CELLS

    parts = name_list("--parts", options["parts"], _SEEDS)
    cells = {p: CELLS[p](options["split"], options["seeds"] or _SEEDS[p]) for p in parts}
    if options["problems"] is None:
        return cells
    known = dict.fromkeys(str(cell["problem"]) for part in cells.values() for cell in part)
    chosen = name_list("--problems", options["problems"], known)
    return {part: [cell for cell in cells[part] if cell["problem"] in chosen] for part in parts}


def _stored(checkout: Path, parts: list[str]) -> dict[str, "pd.DataFrame"]:
    import pandas as pd

    paths = {part: checkout / _RESULTS / f"{part}.csv" for part in parts}
    return {part: pd.read_csv(path) for part, path in paths.items() if path.is_file()}


def _publish(tables: dict[str, "pd.DataFrame"], checkout: Path) -> dict[str, str]:
    """The page is written from the stored files, so that it also shows the parts not run now."""
    from sasckt_bench.experiments.text import describe
    from sasckt_bench.pages import page_to_publish, rewrite_block

    page = page_to_publish(checkout, "benchmarks-experiments", describe(tables))
    (checkout / _RESULTS).mkdir(parents=True, exist_ok=True)
    for part, rows in tables.items():
        rows.to_csv(checkout / _RESULTS / f"{part}.csv", index=False, float_format="%.4g")
    texts = describe(_stored(checkout, list(_SEEDS)))
    for block, text in texts.items():
        rewrite_block(page, block, text)
    return texts
