"""Whether, and how often, an evaluation's resources fit on the cluster."""

import logging
import math
import time
from collections.abc import Mapping
from typing import Any

import ray

from sasckt.errors import ClusterError

_log = logging.getLogger("sasckt")

_LOOK_SECONDS = 2.0
_GRACE_SECONDS = 120.0  # How long a run waits for a lost node to be replaced.


def cluster_cpus() -> int:
    return max(1, int(sum(node.get("CPU", 0) for node in nodes())))


def nodes() -> list[dict[str, float]]:
    """The resources of each live node."""
    return [node["Resources"] for node in _all_nodes() if node["Alive"]]


def may_grow(request: Mapping[str, float]) -> bool:
    """Whether an autoscaler may add a node with these resources."""
    config = ray._private.state.state.get_cluster_config()
    # A cluster that was started by hand lists each of its nodes as a kind, by the node's ID.
    fixed = {f"node_{node['NodeID']}" for node in _all_nodes()}
    return any(
        all(kind.resources.get(name, 0) >= amount for name, amount in request.items())
        for kind in (config.node_group_configs if config else ())
        if kind.max_count and kind.name not in fixed
    )


def task_options(request: Mapping[str, float]) -> dict[str, Any]:
    custom = dict(request)
    return {
        "num_cpus": custom.pop("CPU", 0),
        "num_gpus": custom.pop("GPU", 0),
        "memory": custom.pop("memory", None),
        "resources": custom,
    }


class Capacity:
    """How many evaluations to keep going. More would queue, and be stale when they start."""

    def __init__(self, request: Mapping[str, float], workers: int) -> None:
        self._request = {name: amount for name, amount in request.items() if amount}
        self._workers = self._slots = workers
        self._looked = -math.inf
        self._give_up = 0.0  # At the start, a request that cannot fit is refused at once.
        self._said = ""
        if self.slots() and not self._said and not self._fits(ray.available_resources()):
            _log.warning("The cluster is busy. Evaluations wait until %s is free.", self._wish())

    def slots(self) -> int:
        if time.monotonic() - self._looked > _LOOK_SECONDS:
            self._slots, notice = self._look()
            self._looked = time.monotonic()
            if notice and notice != self._said:
                _log.warning("%s", notice)
            self._said = notice
        return self._slots

    def _look(self) -> tuple[int, str]:
        live = nodes()
        room = min(self._workers, sum(map(self._fits, live)))
        if room:
            self._give_up = time.monotonic() + _GRACE_SECONDS
        if room == self._workers:
            return room, ""
        if may_grow(self._request):
            # The autoscaler adds nodes only for tasks that are waiting.
            return self._workers, (
                f"The cluster has room for {room} of {self._workers} evaluations with "
                f"{self._wish()}. The others wait for the autoscaler to add nodes."
            )
        if room:
            return room, f"The cluster has room for {room} of the {self._workers} workers."
        most = {name: max(node.get(name, 0) for node in live) for name in self._request}
        problem = (
            f"no node has {self._wish()} for one evaluation. "
            f"The most on any node is {_amounts(most)}."
        )
        if time.monotonic() > self._give_up:
            raise ClusterError(f"resources: {problem} Ask for less, or add such a node.")
        return 0, f"Waiting up to {_GRACE_SECONDS:.0f} s for a node: {problem}"

    def _fits(self, node: Mapping[str, float]) -> int:
        shares = (node.get(name, 0) / amount for name, amount in self._request.items())
        return int(min(shares, default=self._workers) + 1e-6)

    def _wish(self) -> str:
        return _amounts(self._request)


def _all_nodes() -> list[dict[str, Any]]:
    return list(ray.nodes())  # type: ignore[no-untyped-call]


def _amounts(amounts: Mapping[str, float]) -> str:
    return ", ".join(
        f"memory = {amount / 2**30:.3g} GiB" if name == "memory" else f"{name} = {amount:g}"
        for name, amount in amounts.items()
    )
