"""Whether, and how often, an evaluation's resources fit on the cluster."""

import logging
import math
import sys
import time
from collections.abc import Collection, Mapping
from typing import Any

import ray

from sasckt.errors import ClusterError

_log = logging.getLogger("sasckt")

NODE_DIED = "Ray has died on this node. Run the same again to resume."

_REFRESH_SECONDS = 2.0
_GRACE_SECONDS = 120.0  # How long a run waits for a lost node to be replaced.


def cluster_cpus() -> int:
    return max(1, int(sum(node.get("CPU", 0) for node in nodes().values())))


def nodes(excluded: Collection[str] = ()) -> dict[str, dict[str, float]]:
    """The resources of each live node, by its ID."""
    live = (node for node in _all_nodes() if node["Alive"] and node["NodeID"] not in excluded)
    return {node["NodeID"]: node["Resources"] for node in live}


def fits(request: Mapping[str, float], available: Mapping[str, float]) -> int:
    """How many evaluations these resources can hold at once."""
    shares = [available.get(name, 0) / amount for name, amount in request.items() if amount]
    return int(min(shares) + 1e-6) if shares else sys.maxsize


def may_grow(request: Mapping[str, float]) -> bool:
    """Whether an autoscaler may add a node with these resources.

    Ray has no public way to ask. Where its private one has gone, the answer is yes: the run then
    waits for a node, and says so, instead of refusing at once.
    """
    # A cluster that was started by hand lists each of its nodes as a kind, by the node's ID.
    fixed = {f"node_{node['NodeID']}" for node in _all_nodes()}
    try:
        config = ray._private.state.state.get_cluster_config()
        kinds = config.node_group_configs if config else ()
        return any(
            k.max_count and k.name not in fixed and fits(request, k.resources) for k in kinds
        )
    except (AttributeError, TypeError):
        return True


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
        self._refreshed_at = -math.inf
        self._deadline = 0.0  # At the start, a request that cannot fit is refused at once.
        self._last_notice = ""
        if self.slots() and not self._last_notice and not fits(request, ray.available_resources()):
            _log.warning(
                "The cluster is busy. Evaluations wait until %s is free.", _amounts(self._request)
            )

    def slots(self, excluded: Collection[str] = ()) -> int:
        """Counting all nodes but those."""
        if time.monotonic() - self._refreshed_at > _REFRESH_SECONDS:
            live = nodes()
            if ray.get_runtime_context().get_node_id() not in live:
                raise ClusterError(NODE_DIED)  # Ray would keep every task waiting, for ever.
            self._slots, notice = self._count([live[n] for n in live if n not in excluded])
            self._refreshed_at = time.monotonic()
            if notice and notice != self._last_notice:
                _log.warning("%s", notice)
            self._last_notice = notice
        return self._slots

    def _count(self, live: list[dict[str, float]]) -> tuple[int, str]:
        """The slots, and what to tell the user about them."""
        request, workers = self._request, self._workers
        slots = min(workers, sum(fits(request, node) for node in live))
        if slots:
            self._deadline = time.monotonic() + _GRACE_SECONDS
        if slots == workers:
            return slots, ""
        if may_grow(request):
            # The autoscaler adds nodes only for tasks that are waiting.
            return workers, (
                f"The cluster has room for {slots} of {workers} evaluations with "
                f"{_amounts(request)}. The others wait for the autoscaler to add nodes."
            )
        if slots:
            return slots, f"The cluster has room for {slots} of the {workers} workers."
        most = {name: max((node.get(name, 0) for node in live), default=0) for name in request}
        problem = (
            f"no node has {_amounts(request)} for one evaluation. "
            f"The most on any node is {_amounts(most)}."
        )
        if time.monotonic() > self._deadline:
            raise ClusterError(f"resources: {problem} Ask for less, or add such a node.")
        return 0, f"Waiting up to {_GRACE_SECONDS:.0f} s for a node: {problem}"


def _all_nodes() -> list[dict[str, Any]]:
    return list(ray.nodes())  # type: ignore[no-untyped-call]


def _amounts(amounts: Mapping[str, float]) -> str:
    return ", ".join(
        f"memory = {amount / 2**30:.3g} GiB" if name == "memory" else f"{name} = {amount:g}"
        for name, amount in amounts.items()
    )
