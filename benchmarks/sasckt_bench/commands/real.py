"""`sasckt bench real`."""

import logging
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sasckt.errors import InputError
from sasckt_bench.commands.names import name_list
from sasckt_bench.commands.options import open_mapper, parallel_options

if TYPE_CHECKING:
    from sasckt_bench.real.runs import Bench


@click.command(context_settings={"show_default": True})
@click.option(
    "--data",
    required=True,
    type=click.Path(exists=True, file_okay=False, resolve_path=True),
    help="The folder with the families' tables.",
)
@click.option("--out", default="runs/bench-real", help="Folder or URI for the results.")
@click.option("--families", help="Only these, separated by commas.  [default: all that may run]")
@click.option("--held-out", is_flag=True, help="Also run the families that are set aside.")
@click.option("--ablations", is_flag=True, help="Also run the defaults with each part taken out.")
@click.option(
    "--methods",
    help="Separated by commas.  [default: sasckt, sasckt-cold, sasckt-context and every peer]",
)
@click.option("--forms", default="table,free", help="Lists of measured designs, or free spaces.")
@click.option("--pasts", default="random,runs", help="Sources of random rows, or finished runs.")
@click.option(
    "--runs", default=12, type=click.IntRange(1, 1000), help="For each family, form and past."
)
@click.option(
    "--publish",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Then write the results into the docs and benchmarks of this checkout.",
)
@parallel_options
def real(**options: Any) -> None:
    """Run the defaults on real families of tasks, beside other ways to use the past.

    The peers' results that a checkout holds in benchmarks/real are used, and are not run again.
    """
    from sasckt_bench.defaults.ablations import ABLATIONS
    from sasckt_bench.real import publish
    from sasckt_bench.real.cases import FORMS, PASTS
    from sasckt_bench.real.families import DEVELOPMENT, FAMILIES, read_family
    from sasckt_bench.real.runs import ABLATED, CONTEXT, METHODS, Bench

    usual = FAMILIES if options["held_out"] else DEVELOPMENT
    families = name_list("--families", options["families"] or ",".join(usual), FAMILIES)
    methods = name_list("--methods", options["methods"] or ",".join(METHODS), METHODS)
    described = [name for name in families if any(read_family(options["data"], name).contexts)]
    bench = Bench(options["data"], options["out"])
    common = {
        "forms": name_list("--forms", options["forms"], FORMS),
        "pasts": name_list("--pasts", options["pasts"], PASTS),
        "runs": options["runs"],
        "held_out": options["held_out"],
    }
    plans = {m: {"families": described if m == CONTEXT else families, **common} for m in methods}
    _check_installed(bench, plans)
    if options["publish"] is not None:
        publish.check_checkout(options["publish"])
    logging.getLogger("sasckt.bench").setLevel(logging.INFO)
    with open_mapper(options["workers"], options["address"]) as mapper:
        for method, plan in plans.items():
            bench.run(method, context=method == CONTEXT, mapper=mapper, **plan)
        for name, ablation in ABLATIONS.items() if options["ablations"] else ():
            plan = {"families": families, **common}
            bench.run(ABLATED[name], mapper=mapper, defaults=ablation.defaults, **plan)
    # Every stored run counts, so that publishing after a partial command loses no result.
    results = bench.results(*METHODS, *ABLATED.values())
    if options["publish"] is not None:
        publish.publish(results, options["publish"])
    texts = publish.describe(results[results["family"].isin(families)])
    click.echo("\n\n".join(f"## {name}\n\n{text}" for name, text in texts.items()))


def _check_installed(bench: "Bench", plans: dict[str, dict[str, Any]]) -> None:
    from sasckt_bench.real.peers import PEERS

    needed = {"optuna"}  # It also makes the past runs.
    for method, plan in plans.items():
        if not bench.is_complete(method, **plan) and method in PEERS:
            needed |= set(PEERS[method].packages)
    if absent := sorted(package for package in needed if not find_spec(package)):
        raise InputError(
            f'This needs {", ".join(absent)}. In a checkout, run: pip install ".[bench]"'
        )
