"""Where a benchmark's runs are made: in this process, on an embedded Ray, or on a cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import click

from sasckt.errors import InputError

if TYPE_CHECKING:
    from sasckt_bench.grid import Mapper

_Command = TypeVar("_Command", bound=Callable[..., Any])


def parallel_options(command: _Command) -> _Command:
    """Add the arguments `workers` and `address`, which `open_mapper` takes."""
    workers = click.option(
        "--workers",
        type=click.IntRange(min=0),
        help="Runs at once; 0 works in this process, without Ray.  [default: one for each CPU]",
    )
    address = click.option("--address", help='A Ray cluster: "auto" or HOST:PORT.')
    return workers(address(command))


@contextmanager
def open_mapper(workers: int | None, address: str | None = None) -> Iterator["Mapper"]:
    """A `map` with BLAS on one thread. On Ray, its results come in any order."""
    if workers == 0:
        from sasckt.threads import one_thread

        if address is not None:
            raise InputError("--workers 0 works without Ray. Leave out --address, or raise it.")
        with one_thread():
            yield map
        return

    from sasckt_actors.mapper import ray_map
    from sasckt_actors.resources import cluster_cpus
    from sasckt_cluster.connect import connect

    with connect(address, cpus=workers or 0):
        yield partial(ray_map, workers=workers or cluster_cpus())
