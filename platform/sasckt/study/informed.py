"""Models for `predict`, `importance` and `recommend` that use the trusted sources."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.search.history import History
from sasckt.study.remember import Memory
from sasckt.study.settings import Settings

if TYPE_CHECKING:
    from sasckt.transfer.auto.value_model import ValueModel
    from sasckt.transfer.sources.pool import Sources
    from sasckt.transfer.sources.spec import SourceSpec


@dataclass
class SourceModels:
    """What `Insight` takes as `informed`. The sources are fitted on first use, in this process."""

    knowledge: KnowledgeBase
    spec: "SourceSpec"
    sources: "Sources | None" = field(default=None, repr=False)

    @classmethod
    def of(cls, settings: Settings, sources: "Sources | None" = None) -> Self | None:
        """`sources` are those that the run has fitted already. None if it has no use for any."""
        if settings.knowledge is None or settings.transfer.method == "none":
            return None
        from sasckt.study.planner import source_spec

        knowledge = Memory(settings, None).knowledge
        assert knowledge is not None
        spec = source_spec(settings)
        # A model of a task's merit says nothing about any one of its metrics.
        return cls(knowledge, spec, sources) if spec.by_metric or spec.goal.is_plain else None

    def __call__(self, history: History, metric: str) -> "ValueModel | None":
        from sasckt.threads import one_thread
        from sasckt.transfer.auto.assessment import trusted_model
        from sasckt.transfer.sources.pool import LocalPool, Sources
        from sasckt.transfer.sources.shard import Shard

        if self.sources is None:
            self.sources = Sources(LocalPool(Shard(self.knowledge._files(), self.spec)), self.spec)
        if len(self.sources) == 0:
            return None
        with one_thread():
            return trusted_model(self.sources, history, history.goal.metrics.index(metric))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"sources": None}
