"""`sasckt bench paper`."""

import json
import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from sasckt.errors import InputError
from sasckt_bench.commands.names import name_list
from sasckt_bench.commands.options import open_mapper, parallel_options

if TYPE_CHECKING:
    from sasckt_bench.paper.protocol import Experiment

_BUDGET = click.IntRange(6, 5000)
_NOT_SUBMITTED = ("out", "address", "publish")


@click.command(context_settings={"show_default": True})
@click.option("--out", default="runs/bench-paper", help="Folder or URI for the results.")
@click.option(
    "--experiments",
    default="backbones",
    help="Separated by commas: backbones, similarity, adaptation, mps, interval, ikaea, speed; "
    "or all.",
)
@click.option("--backbones", help="For the experiment `backbones`.  [default: the paper's six]")
@click.option("--transfers", help="For the experiment `backbones`.  [default: none,ckt]")
@click.option("--problems", help="STOP numbers, such as 1,5,9.  [default: the experiment's own]")
@click.option("--seeds", type=click.IntRange(1, 1000), default=30, help="Runs of each system.")
@click.option("--sources", type=click.IntRange(1, 5000), default=50, help="Past tasks a problem.")
@click.option("--budget", type=_BUDGET, default=500, help="Evaluations of a target or a source.")
@click.option(
    "--short-budget",
    type=_BUDGET,
    default=200,
    help="Evaluations in similarity, adaptation, mps and interval.",
)
@click.option(
    "--publish",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Run nothing. Write what has ended into the docs and benchmarks of this checkout.",
)
@click.option("--submit", metavar="URL", help="Run as a job on the cluster with this Jobs API.")
@click.option("--json", "as_json", is_flag=True, help="Print the tables as JSON.")
@parallel_options
def paper(**options: Any) -> None:
    """Run the paper's experiments on the STOP suite, and compare with its figures."""
    from sasckt.storage.files import Folder
    from sasckt_bench.paper import publish, runs
    from sasckt_bench.paper.protocol import EXPERIMENTS, Protocol
    from sasckt_bench.paper.tables import make_tables
    from sasckt_bench.paper.text import describe

    known = (*EXPERIMENTS, "speed")
    names = name_list("--experiments", options["experiments"], (*known, "all"))
    names = list(known) if "all" in names else names
    experiments = _experiments(names, options)
    protocol = Protocol(*(options[k] for k in ("seeds", "sources", "budget", "short_budget")))
    logging.getLogger("sasckt.bench").setLevel(logging.INFO)
    if options["submit"] is not None:
        name = _submit(options["submit"])
        click.echo(json.dumps({"job": name}) if options["as_json"] else name)
        return

    folder = Folder(options["out"])
    if options["publish"] is None:
        folder.write_json("bench.json", {"benchmark": "paper"})  # A bad --out fails here, early.
        with open_mapper(options["workers"], options["address"]) as mapper:
            if "speed" in names:
                runs.run_speed(protocol, folder, mapper)
            runs.run_experiments(experiments, protocol, folder, mapper)
    tables = make_tables(experiments, protocol, folder)
    if tables.summary.empty and tables.speed.empty:
        raise InputError(f"--out: no such run has ended in {folder}. Leave out --publish first.")
    texts = describe(tables, experiments, protocol, means=options["publish"] is None)
    if options["publish"] is None:
        publish.write_tables(tables, folder, "tables")
        publish.write_plots(tables, folder, "plots")
    else:
        publish.publish(tables, texts, options["publish"])
    if options["as_json"]:
        records = {
            n: json.loads(t.to_json(orient="records", double_precision=15))
            for n, t in tables._asdict().items()
        }
        click.echo(json.dumps(records))
    else:
        click.echo("\n\n".join(f"## {name}\n\n{text}" for name, text in texts.items()))


def _experiments(names: list[str], options: dict[str, Any]) -> list["Experiment"]:
    from sasckt.backbones import BACKBONES
    from sasckt_bench.paper import protocol

    chosen = {name: protocol.EXPERIMENTS[name] for name in names if name != "speed"}
    if options["backbones"] is not None or options["transfers"] is not None:
        if "backbones" not in chosen:
            raise InputError("--backbones and --transfers need `backbones` among --experiments.")
        six = ",".join(protocol.SIX_BACKBONES)
        backbones = name_list("--backbones", options["backbones"] or six, BACKBONES)
        transfers = name_list("--transfers", options["transfers"] or "none,ckt", protocol.TRANSFERS)
        chosen["backbones"] = protocol.crossed(
            "backbones", backbones, transfers, protocol.ALL_PROBLEMS
        )
    if options["problems"] is None:
        return list(chosen.values())
    numbers = name_list("--problems", options["problems"], list(map(str, protocol.ALL_PROBLEMS)))
    return [replace(e, problems=tuple(map(int, numbers))) for e in chosen.values()]


def _submit(address: str) -> str:
    """Send this command, with the options that were given, to run beside the cluster's head."""
    from sasckt_cluster.submit import RESULTS, submit_command

    context = click.get_current_context()
    argv = ["bench", "paper", "--out", RESULTS, "--address", "auto"]
    for name, value in context.params.items():
        if context.get_parameter_source(name) is ParameterSource.DEFAULT:
            continue
        if name in _NOT_SUBMITTED or (name, value) == ("workers", 0):
            raise InputError(
                f"--submit runs on the cluster and keeps the results there. Leave out --{name}."
            )
        if name not in ("submit", "as_json"):
            argv += [f"--{name.replace('_', '-')}", str(value)]
    return submit_command(argv, address, name="bench-paper")
