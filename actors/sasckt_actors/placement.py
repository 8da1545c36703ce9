"""Keeping evaluations off nodes that cannot set up the job's environment, as when pip fails.

Ray's error does not say which node failed. So the evaluation is tried again on one named node
after another, until each is known to work or to fail.
"""

import logging
import time
from collections.abc import Mapping
from typing import Any

from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from sasckt.errors import ClusterError
from sasckt_actors.resources import fits, nodes

_log = logging.getLogger("sasckt")

_EXCLUDED_SECONDS = 600.0  # Then the node gets another chance, since the cause may have passed.


class Placement:
    def __init__(self, request: Mapping[str, float]) -> None:
        self._request = request
        self._tried_at: dict[str, float] = {}
        self._failed_at: dict[str, float] = {}

    def excluded(self) -> set[str]:
        now = time.monotonic()
        return {node for node, at in self._failed_at.items() if now - at < _EXCLUDED_SECONDS}

    def options(self, node: str | None) -> dict[str, Any]:
        """For a task on that node, or else on any that is not excluded."""
        if node is not None:
            return {"scheduling_strategy": NodeAffinitySchedulingStrategy(node, soft=False)}
        if excluded := self.excluded():
            return {"label_selector": {"ray.io/node-id": f"!in({','.join(sorted(excluded))})"}}
        return {}

    def worked(self, node: str) -> None:
        self._tried_at[node] = time.monotonic()

    def failed(self, node: str | None, error: Exception) -> str:
        """Note a failure on that node, or on an unknown one. Returns the node to try next."""
        if node is not None and node not in self.excluded():
            self._failed_at[node] = time.monotonic()
            cause = str(error).strip().rpartition("\n")[2]
            _log.warning("Node %s cannot set up the job, and is left out: %s", node[:8], cause)
        able = [name for name, has in nodes(self.excluded()).items() if fits(self._request, has)]
        if not able:
            raise ClusterError(f"No node can start a worker for this job: {error}")
        # The likeliest culprit is a node that has not evaluated anything, or not for a long time.
        chosen = min(able, key=lambda name: self._tried_at.get(name, -float("inf")))
        self._tried_at[chosen] = time.monotonic()
        return chosen
