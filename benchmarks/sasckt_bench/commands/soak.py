"""`sasckt bench soak`."""

import json
import shutil
import tempfile
from pathlib import Path

import click


@click.command()
@click.option(
    "--store-kills",
    default=200,
    show_default=True,
    type=click.IntRange(0),
    help="How often to kill a process that only writes a run and a knowledge base.",
)
@click.option(
    "--ray-kills",
    default=21,
    show_default=True,
    type=click.IntRange(0),
    help="How often to kill a process of a run on Ray. Its seven kinds take turns.",
)
@click.option(
    "--seed",
    default=0,
    show_default=True,
    type=click.IntRange(0),
    help="Chooses the moments and the order of the kills.",
)
@click.option(
    "--folder",
    type=click.Path(exists=True, file_okay=False, writable=True),
    help="Work on this folder's disk.  [default: the temporary folder]",
)
@click.option("--json", "as_json", is_flag=True, help="Print the counts as JSON.")
def soak(store_kills: int, ray_kills: int, seed: int, folder: str | None, as_json: bool) -> None:
    """Kill runs at random moments, and check that nothing is lost.

    It stops at the first fault that it finds, and then leaves its files in place.
    """
    import numpy as np

    from sasckt_bench.soak.soak_ray import soak_ray
    from sasckt_bench.soak.soak_store import soak_store

    rng, counts = np.random.default_rng(seed), {}
    scratch = Path(tempfile.mkdtemp(prefix="sasckt-soak-", dir=folder)).absolute()
    for name, part, kills in (("store", soak_store, store_kills), ("ray", soak_ray, ray_kills)):
        if kills:
            click.echo(f"Soaking: {name}, {kills} kills", err=True)
            counts[name] = part(scratch, kills, rng)
    shutil.rmtree(scratch)
    lines = [f"{name}: {what}: {n}" for name, part in counts.items() for what, n in part.items()]
    click.echo(
        json.dumps(counts, indent=2) if as_json else "\n".join([*lines, "Nothing was lost."])
    )
