"""`sasckt bench reservoir`."""

import logging
from pathlib import Path

import click

from sasckt.errors import InputError, unknown
from sasckt_bench.commands.options import open_mapper, parallel_options

_COUNT = click.IntRange(min=1)


@click.command()
@click.option("--out", default="runs/bench-reservoir", show_default=True, help="Folder or URI.")
@click.option(
    "--methods",
    help="Separated by commas: bo-lcb, bo-lcb+ckt and so on, mps, defaults, defaults+sources, "
    "by-hand; or `paper` for the six pairs and mps.  [default: all]",
)
@click.option("--seeds", type=_COUNT, default=5, show_default=True, help="Target reservoirs.")
@click.option("--sources", type=_COUNT, default=50, show_default=True, help="Solved reservoirs.")
@click.option("--budget", type=_COUNT, default=200, show_default=True, help="Simulations a run.")
@click.option("--fine", is_flag=True, help="Run the defaults' pair on the 100 × 100 grid instead.")
@click.option(
    "--publish",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Run nothing. Write what has ended into the docs and benchmarks of this checkout.",
)
@parallel_options
def reservoir(
    out: str,
    methods: str | None,
    seeds: int,
    sources: int,
    budget: int,
    fine: bool,
    publish: Path | None,
    workers: int | None,
    address: str | None,
) -> None:
    """Optimize waterfloods on OPM Flow, without and with solved reservoirs as sources."""
    from sasckt.storage.files import Folder
    from sasckt_bench.reservoir import runs
    from sasckt_bench.reservoir.batch import FINE_METHODS, Batch
    from sasckt_workloads.reservoir import flow

    batch = Batch(Folder(out), seeds, sources, budget)
    if publish is None:
        chosen = _choose(methods) if methods else list(FINE_METHODS if fine else runs.METHODS)
        if (advice := flow.missing()) is not None:
            raise InputError(advice)
        logging.getLogger("sasckt.bench").setLevel(logging.INFO)
        with open_mapper(workers, address) as mapper:
            batch.check_steps(mapper)
            batch.run(chosen, runs.FINE if fine else runs.COARSE, mapper)

    from sasckt_bench.reservoir.page import publish_page, results

    click.echo(results(batch) if publish is None else publish_page(batch, publish))


def _choose(methods: str) -> list[str]:
    from sasckt_bench.reservoir.runs import METHODS, PAPER_METHODS

    chosen = []
    for method in map(str.strip, methods.split(",")):
        if method not in (*METHODS, "paper"):
            raise unknown("--methods", method, (*METHODS, "paper"))
        chosen += PAPER_METHODS if method == "paper" else [method]
    return list(dict.fromkeys(chosen))
