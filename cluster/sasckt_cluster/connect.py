"""Get a Ray to work on: the one that is running, a cluster, or an embedded one."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import ray

from sasckt_cluster.embedded import cores, embedded
from sasckt_cluster.join import check_address, check_running, joined

__all__ = ["check_address", "connect", "cores"]

Connection = Literal["embedded", "running", "joined"]


@contextmanager
def connect(address: str | None = None, *, cpus: int = 0) -> Iterator[Connection]:
    """Be connected for the block. A Ray that the program started is used, and left running.

    An embedded Ray gets a CPU slot for each core, or `cpus` slots if that is more.
    """
    check_address(address)
    if ray.is_initialized():
        check_running(address)
        yield "running"
    elif address in (None, "local"):
        with embedded(max(cpus, cores())):
            yield "embedded"
    else:
        with joined(str(address)):
            yield "joined"
