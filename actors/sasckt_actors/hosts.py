"""The actors that hold the backbone and the sources.

Ray restarts them and repeats their calls. That is safe because each call says how to build the
state that it needs, as references into the object store, which are opened only if it is missing.
A load that keeps crashing thus uses up the call's retries, and becomes an error.

The driver imports this module too. It needs no SciPy, which is therefore imported late.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import ray

from sasckt_actors.pickling import unpack
from sasckt_actors.replies import LogCollector, Reply

if TYPE_CHECKING:
    from sasckt.backbones.base import Backbone
    from sasckt.problem.domain import Domain


class BackboneHost:
    def __init__(self) -> None:
        self._logs = LogCollector()
        self._backbone: Backbone | None = None
        self._domain: Domain | None = None

    def load(self, setup: list[Any]) -> None:
        """It may be called ahead of the first proposal, to spare that one the wait."""
        if self._backbone is None:
            workspace, settings = ray.get(setup[0])
            workspace.enter()
            self._backbone = unpack(settings).backbone

    def propose(self, setup: list[Any], question: bytes) -> Reply:
        """`question` is a generator, and a history without its domain, which may be large."""
        from sasckt.threads import one_thread

        self.load(setup)
        backbone = self._backbone
        assert backbone is not None
        if self._domain is None:
            self._domain = unpack(ray.get(setup[1]))
        history, rng = unpack(question)
        history = replace(history, domain=self._domain)
        with one_thread():
            return self._logs.reply(lambda: backbone.propose(history, rng))


class SourceHost:
    def __init__(self) -> None:
        from sasckt.transfer.sources.shard import Shard

        self._logs = LogCollector()
        self._make_shard = Shard
        self._shard: Shard | None = None

    def run(self, setup: list[Any], job: bytes) -> Reply:
        from sasckt.threads import one_thread

        with one_thread():
            return self._logs.reply(lambda: self._run(setup, job))

    def _run(self, setup: list[Any], job: bytes) -> Any:
        if self._shard is None:
            (workspace, batches), spec = ray.get(setup)
            workspace.enter()
            files = (file for batch in batches for file in ray.get(batch))
            self._shard = self._make_shard(files, unpack(spec))
        return unpack(job)(self._shard)
