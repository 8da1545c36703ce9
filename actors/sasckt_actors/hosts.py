"""The actors that hold the backbone and the sources.

Ray restarts them and repeats their calls. That is safe because each call says how to build the
state that it needs, as references into the object store, which are opened only if it is missing.
A load that keeps crashing thus uses up the call's retries, and becomes an error.
"""

from dataclasses import replace
from typing import Any

import ray

from sasckt.backbones.base import Backbone
from sasckt.problem.domain import Domain
from sasckt.threads import one_thread
from sasckt.transfer.sources.shard import Shard
from sasckt_actors.pickling import unpack
from sasckt_actors.replies import LogCollector, Reply


class BackboneHost:
    def __init__(self) -> None:
        self._logs = LogCollector()
        self._state: tuple[Backbone, Domain] | None = None

    def propose(self, setup: list[Any], question: bytes) -> Reply:
        """`question` is a generator, and a history without its domain, which may be large."""
        if self._state is None:
            (workspace, packed), packed_domain = ray.get(setup)
            workspace.enter()
            self._state = unpack(packed), unpack(packed_domain)
        backbone, domain = self._state
        history, rng = unpack(question)
        history = replace(history, domain=domain)
        with one_thread():
            return self._logs.reply(lambda: backbone.propose(history, rng))


class SourceHost:
    def __init__(self) -> None:
        self._logs = LogCollector()
        self._shard: Shard | None = None

    def run(self, setup: list[Any], job: bytes) -> Reply:
        with one_thread():
            return self._logs.reply(lambda: self._run(setup, job))

    def _run(self, setup: list[Any], job: bytes) -> Any:
        if self._shard is None:
            (workspace, batches), spec = ray.get(setup)
            workspace.enter()
            files = (file for batch in batches for file in ray.get(batch))
            self._shard = Shard(files, unpack(spec))
        return unpack(job)(self._shard)
