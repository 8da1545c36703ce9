"""`sasckt bench`."""

import click

from sasckt.cli.lazy import LazyGroup

_COMMANDS = {
    "defaults": (
        "sasckt_bench.commands.defaults:defaults",
        "The defaults against other optimizers.",
    ),
    "engineering": (
        "sasckt_bench.commands.engineering:engineering",
        "Design problems with outcome constraints or several objectives.",
    ),
    "experiments": (
        "sasckt_bench.commands.experiments:experiments",
        "Noisy results, batches and asynchronous workers.",
    ),
    "paper": ("sasckt_bench.commands.paper:paper", "The paper's tables, on the STOP suite."),
    "real": ("sasckt_bench.commands.real:real", "Real families of tasks, against other transfer."),
    "reservoir": ("sasckt_bench.commands.reservoir:reservoir", "The petroleum case, on OPM Flow."),
    "scale": (
        "sasckt_bench.commands.scale:scale",
        "Time and memory with many sources and workers.",
    ),
    "soak": (
        "sasckt_bench.commands.soak:soak",
        "Kill runs at random moments, and check that nothing is lost.",
    ),
}


@click.group(cls=LazyGroup, table=_COMMANDS)
def bench() -> None:
    """Run the benchmarks. A repeated command resumes where it stopped."""
