"""What an evaluation gets, on each kind of Ray."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import ray

from sasckt.errors import InputError
from sasckt.evaluation.execution import Execution
from sasckt_actors.driver import Site
from sasckt_actors.resources import cluster_cpus, may_grow, nodes
from sasckt_cluster.connect import connect, cores


def will_embed(execution: Execution) -> bool:
    """Whether the run starts a Ray of its own, so that this machine is all it has."""
    return execution.address in (None, "local") and not ray.is_initialized()


@contextmanager
def open_site(execution: Execution, job_folder: Path | None, work: Path | None) -> Iterator[Site]:
    environ = dict(os.environ)
    workers, request = execution.workers, {"CPU": 1.0, **execution.resources}
    if will_embed(execution):
        _check_machine(execution.resources)
    # Unless each evaluation claims CPUs, workers on one machine may outnumber its cores: they
    # often wait for a solver or an instrument.
    claims_cpus = "CPU" in execution.resources
    with connect(execution.address, cpus=0 if claims_cpus else workers) as connection:
        if (
            connection == "running"
            and not claims_cpus
            and len(nodes()) == 1
            and not may_grow(request)
        ):
            request["CPU"] = min(1.0, math.floor(1e4 * cluster_cpus() / workers) / 1e4)
        if connection != "embedded":
            yield Site(request, job_folder, None, work)
            return
        if claims_cpus or workers > 1:
            share = request["CPU"] if claims_cpus else cores() / workers
            environ.setdefault("OMP_NUM_THREADS", str(max(1, int(share))))
        yield Site(request, job_folder, environ, work)


def _check_machine(request: Mapping[str, float]) -> None:
    """Refuse at once what an embedded Ray is sure to lack."""
    if request.get("CPU", 0) > cores():
        raise InputError(
            f"resources: one evaluation asks for {request['CPU']:g} CPUs, and this machine has "
            f"{cores()}. Ask for fewer, or give a cluster's `address`."
        )
    for name in request.keys() - {"CPU", "GPU", "memory"}:
        if request[name]:
            raise InputError(
                f"resources.{name}: this machine alone has only cpus, gpus and memory. Remove "
                "it, or give the `address` of a cluster that has it."
            )
