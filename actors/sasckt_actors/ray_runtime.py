"""A study's `Runtime` on Ray. The driver starts the actors, so they outlive a coordinator."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

import ray
from ray.exceptions import RayActorError, RuntimeEnvSetupError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from sasckt.arrays import Rng
from sasckt.backbones.base import Backbone
from sasckt.errors import ClusterError
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.storage.task import TaskFile
from sasckt_actors.hosts import BackboneHost, SourceHost
from sasckt_actors.pickling import pack
from sasckt_actors.resources import cluster_cpus
from sasckt_actors.workspace import Workspace

if TYPE_CHECKING:  # These import SciPy, which would delay the driver's start.
    from sasckt.study.runtime import Proposer
    from sasckt.transfer.sources.pool import SourcePool
    from sasckt.transfer.sources.shard import Shard
    from sasckt.transfer.sources.spec import SourceSpec

_log = logging.getLogger("sasckt")

_T = TypeVar("_T")
# A service reserves no CPU, or two of them would starve every evaluation on two cores.
_SERVICE = {"num_cpus": 0, "max_restarts": -1, "max_task_retries": 5}
_BATCH_BYTES = 8 * 2**20
_LEAST_PER_HOST = 32  # Fewer sources are fitted in less time than an actor takes to start.
_MOST_HOSTS = 64
_INLINE_BYTES = 100_000  # Ray stores a larger argument, once for each call.


@dataclass(frozen=True)
class _Host:
    """An actor, and what it holds. That stays in the object store, for when it restarts."""

    actor: Any
    load: Any


@dataclass
class RayRuntime:
    options: dict[str, Any] = field(default_factory=dict)  # Further ones of Ray's, for each actor.
    backbone: _Host | None = None
    sources: list[_Host] = field(default_factory=list)

    def start_backbone(self, workspace: Workspace, settings: bytes, strategy: Any) -> None:
        options: dict[str, Any] = {**_SERVICE, **self.options, "scheduling_strategy": strategy}
        actor = ray.remote(BackboneHost).options(**options).remote()
        self.backbone = _Host(actor, ray.put((workspace, settings)))

    def warm_up(self) -> None:
        """Have the backbone loaded. An error in that shows again in the first proposal."""
        assert self.backbone is not None
        self.backbone.actor.load.remote([self.backbone.load])

    def start_sources(
        self, workspace: Workspace, knowledge: KnowledgeBase, per_host: int | None
    ) -> None:
        """The files are read once, so a restarted host gets the same ones whatever has changed."""
        if (count := len(knowledge)) == 0:
            _log.warning("%s has no past tasks yet, so this run starts cold.", knowledge._folder)
            return
        hosts = min(math.ceil(count / _LEAST_PER_HOST), cluster_cpus(), _MOST_HOSTS)
        size = per_host or math.ceil(count / hosts)
        options: dict[str, Any] = {**_SERVICE, **self.options, "scheduling_strategy": "SPREAD"}
        host = ray.remote(SourceHost).options(**options)
        files = knowledge._files()
        while batches := [ray.put(batch) for batch in _batches(islice(files, size))]:
            self.sources.append(_Host(host.remote(), ray.put((workspace, batches))))

    def stop(self) -> None:
        for host in filter(None, [self.backbone, *self.sources]):
            ray.kill(host.actor)
        self.backbone, self.sources = None, []

    def host_backbone(self, backbone: Backbone) -> Proposer:
        host = self.backbone
        assert host is not None
        setup: list[Any] = []

        def propose(history: History, rng: Rng) -> Callable[[], Proposal]:
            if not setup:
                setup.extend([host.load, ray.put(pack(history.domain))])
            bare = replace(history, domain=None)  # type: ignore[arg-type]
            call = host.actor.propose.remote(setup, pack((bare, rng)))
            return cache(lambda: _answers([call], "The backbone's actor")[0])

        return propose

    def host_sources(self, spec: SourceSpec) -> SourcePool | None:
        return _Pool(self.sources, spec, self.options) if self.sources else None


class _Pool:
    def __init__(self, hosts: list[_Host], spec: SourceSpec, options: dict[str, Any]) -> None:
        self._hosts, self._options = list(hosts), options
        self._spec = ray.put(pack(spec))

    def run(self, job: Callable[[Shard], _T]) -> list[_T]:
        packed = pack(job)
        shared = ray.put(packed) if len(packed) > _INLINE_BYTES else packed
        calls = [self._call(host, shared) for host in self._hosts]
        with suppress(RuntimeEnvSetupError):
            return _answers(calls, "A source host")
        for number, call in enumerate(calls):
            try:
                _answers([call], "A source host")
            except RuntimeEnvSetupError:
                self._hosts[number] = self._moved_here(self._hosts[number])
                calls[number] = self._call(self._hosts[number], shared)
        return _answers(calls, "A source host")

    def _call(self, host: _Host, job: Any) -> Any:
        return host.actor.run.remote([host.load, self._spec], job)

    def _moved_here(self, host: _Host) -> _Host:
        """For a host whose node cannot set up the job. This node has shown that it can."""
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
        options: dict[str, Any] = {**_SERVICE, **self._options, "scheduling_strategy": here}
        return replace(host, actor=ray.remote(SourceHost).options(**options).remote())


def _answers(calls: list[Any], who: str) -> list[Any]:
    try:
        return [reply.open() for reply in ray.get(calls)]
    except RayActorError as error:
        raise ClusterError(
            f"{who} cannot start, or keeps dying. Check that its node has enough memory, and "
            f"the same packages as this one. Ray says: {error}"
        ) from None


def _batches(files: Iterable[TaskFile]) -> Iterator[list[TaskFile]]:
    batch, size = [], 0
    for file in files:
        batch.append(file)
        if (size := size + len(file.content)) >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
