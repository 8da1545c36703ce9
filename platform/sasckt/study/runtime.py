"""Where the backbone and the sources live: in this process, or in actors."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Protocol

from sasckt.arrays import Rng
from sasckt.backbones.base import Backbone
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.transfer.sources.pool import LocalPool, SourcePool
from sasckt.transfer.sources.shard import Shard
from sasckt.transfer.sources.spec import SourceSpec

_log = logging.getLogger("sasckt")

# Starts a proposal, and returns a function that waits for it. That function may be called twice.
Proposer = Callable[[History, Rng], Callable[[], Proposal]]


class Runtime(Protocol):
    def host_backbone(self, backbone: Backbone) -> Proposer: ...

    def host_sources(self, spec: SourceSpec) -> SourcePool | None:
        """The knowledge base, fitted by `spec`; None if there is none."""


class InProcess:
    def __init__(self, knowledge: KnowledgeBase | None) -> None:
        self._knowledge = knowledge

    def host_backbone(self, backbone: Backbone) -> Proposer:
        return lambda history, rng: cache(lambda: backbone.propose(history, rng))

    def host_sources(self, spec: SourceSpec) -> SourcePool | None:
        if self._knowledge is None:
            return None
        if len(self._knowledge) == 0:
            _log.warning("%r has no tasks yet, so this run starts cold.", self._knowledge)
            return None
        return LocalPool(Shard(self._knowledge._files(), spec))
