"""Where a benchmark's runs are made: in this process, on an embedded Ray, or on a cluster."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from sasckt.knowledge_api import open_mapper as open_mapper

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
