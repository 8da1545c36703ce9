"""One run on a connected Ray, from starting its actors to ending its last process."""

import math
import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from sasckt.evaluation.execution import Execution
from sasckt.evaluation.outcome import Objective
from sasckt.evaluation.process import ProcessTree
from sasckt.study.settings import Settings
from sasckt_actors.coordinator import Coordinator
from sasckt_actors.evaluation import Evaluator
from sasckt_actors.loop import Loop, Watcher
from sasckt_actors.pickling import pack_objective, pack_users
from sasckt_actors.priority import worker_options
from sasckt_actors.ray_runtime import RayRuntime
from sasckt_actors.resources import Capacity
from sasckt_actors.signals import deferred_signals
from sasckt_actors.workers import Workers
from sasckt_actors.workspace import Workspace, capture

if TYPE_CHECKING:
    from sasckt.study.result import Result

_TAKEOVER_SECONDS = 90.0  # For a dead coordinator's lock to come free.


@dataclass(frozen=True)
class Site:
    """Where a run takes place."""

    request: Mapping[str, float]  # The resources of one evaluation.
    job_folder: Path | None  # The objective's working folder, if it is not the driver's.
    environ: Mapping[str, str] | None  # The objective's environment, on an embedded Ray only.
    work: Path | None  # The run folder, if evaluations may work in it.

    @property
    def embedded(self) -> bool:
        return self.environ is not None


class Run:
    """Making it needs no Ray, and refuses whatever cannot be sent to a worker."""

    def __init__(self, objective: Objective, settings: Settings, execution: Execution) -> None:
        self._settings, self._execution = settings, execution
        self._objective, uses_ray = pack_objective(objective)
        pack_users(settings.backbone_option, "backbone")  # So that an error names the option.
        pack_users(settings.space, "constraints")
        self._packed_settings = pack_users(replace(settings, knowledge=None), "transfer.surrogate")
        self._needs_folder = not callable(objective)
        self._inline = execution.timeout is None and uses_ray

    def finish(self, site: Site, watcher: Watcher) -> "Result | None":
        """None if the deadline came first. The evaluations that it cut off stay open."""
        with ExitStack() as cleanup:
            capacity = Capacity(site.request, min(self._execution.workers, self._settings.budget))
            options = worker_options(embedded=site.embedded)
            tree, runtime = ProcessTree(), RayRuntime(options)
            cleanup.callback(tree.end)
            cleanup.callback(runtime.stop)
            workspace = capture(site.job_folder, copy=not site.embedded)
            workers = Workers(
                self._evaluator(site, workspace, tree), site.request, capacity, options
            )
            # The driver's node has a local run folder, and has shown that it can set up the job.
            here = NodeAffinitySchedulingStrategy(workspace.node, soft=False)
            runtime.start_backbone(workspace, self._packed_settings, here)
            self._start_sources(runtime, workspace)

            def launch(again: bool) -> tuple[Any, Any]:
                own = {"num_cpus": 0, "max_concurrency": 2, "scheduling_strategy": here}
                actor: Any = ray.remote(Coordinator).options(**own, **options).remote()
                wait = _TAKEOVER_SECONDS if again else 0.0
                return actor, actor.open.remote(workspace, self._packed_settings, runtime, wait)

            loop = Loop(launch, workers, watcher)
            # So that no result is dropped in the middle of a step.
            caught = cleanup.enter_context(deferred_signals())
            cleanup.callback(loop.close)
            workers.warm_up()
            backbone_asked = False
            while loop.result is None and time.time() < (self._settings.deadline or math.inf):
                if caught:
                    raise KeyboardInterrupt
                loop.step()
                if loop.has_started and not backbone_asked:  # Sooner, it would delay that start.
                    runtime.warm_up()
                    backbone_asked = True
            return loop.result

    def _start_sources(self, runtime: RayRuntime, workspace: Workspace) -> None:
        settings = self._settings
        if settings.knowledge is not None and settings.uses_sources:
            runtime.start_sources(workspace, settings.knowledge, self._execution.sources_per_actor)

    def _evaluator(self, site: Site, workspace: Workspace, tree: ProcessTree) -> Evaluator:
        return Evaluator(
            objective=ray.put(self._objective),
            metric=self._settings.metric,
            timeout=self._execution.timeout,
            workspace=workspace,
            needs_folder=self._needs_folder,
            inline=self._inline,
            out=None if site.work is None else (site.work, site.work.stat().st_ino),
            environ=site.environ,
            mark=tree.mark,
        )
