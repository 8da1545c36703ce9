"""`optimize`: a whole run, on Ray."""

import logging
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from sasckt.backbones.base import Backbone
from sasckt.errors import SascktError
from sasckt.evaluation.command import Command
from sasckt.evaluation.execution import Execution, check_execution
from sasckt.evaluation.function import check_objective
from sasckt.evaluation.outcome import Objective
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.problem.space import Params
from sasckt.problem.stop import StopKind
from sasckt.report.progress import Progress
from sasckt.storage.files import Folder, Location
from sasckt.storage.run_writer import check_resumable, check_writable
from sasckt.study.engine import Engine
from sasckt.study.remember import Memory
from sasckt.study.result import Result
from sasckt.study.settings import Settings, check_settings
from sasckt.transfer.options import Transfer

_log = logging.getLogger("sasckt")


def optimize(
    objective: Objective,
    space: Mapping[str, Any],
    budget: int = 100,
    *,
    knowledge: KnowledgeBase | Location | None = None,
    direction: str = "minimize",
    backbone: str | Backbone = "auto",
    transfer: str | Transfer = "auto",
    workers: int = 1,
    timeout: float | None = None,
    seed: int | None = 0,
    out: Location | None = None,
    address: str | None = None,
    candidates: Any = None,
    metric: str | None = None,
    align: str = "value",
    resources: Mapping[str, Any] | None = None,
    sources_per_actor: int | None = None,
    remember: str | None = None,
    progress: bool = True,
    constraints: Sequence[str | Callable[[Params], Any]] = (),
    objectives: Mapping[str, str] | None = None,
    outcome_constraints: Sequence[str] = (),
    context: Mapping[str, Any] | None = None,
    noisy: bool | None = None,
    target: float | None = None,
    patience: int | None = None,
    max_time: float | str | timedelta | None = None,
) -> Result:
    """Spend `budget` evaluations of `objective(params)` on finding the best design in `space`.

    It uses the Ray that the program has started, or the cluster at `address`, or else starts and
    stops its own. With `out`, the same call resumes the run. If no evaluation succeeds, it raises
    a `SascktError` with the first error. `docs/python.md` describes the options.
    """
    settings = check_settings(
        space,
        budget,
        knowledge=knowledge,
        direction=direction,
        backbone=backbone,
        transfer=transfer,
        seed=seed,
        out=out,
        candidates=candidates,
        metric=metric,
        align=align,
        constraints=constraints,
        objectives=objectives,
        outcome_constraints=outcome_constraints,
        context=context,
        noisy=noisy,
        target=target,
        patience=patience,
        max_time=max_time,
    )
    execution = check_execution(
        workers=workers,
        timeout=timeout,
        resources=resources,
        address=address,
        sources_per_actor=sources_per_actor,
        remember=remember,
    )
    result = execute(objective, settings, execution, progress=progress)
    if gave_up(result):
        _log.warning("The run stopped early. %s", result.stop_reason)
    return result


def gave_up(result: Result) -> bool:
    """Whether the run ended because too many evaluations in a row failed."""
    return result._stop is not None and result._stop.kind is StopKind.FAILURES


def execute(
    objective: Objective,
    settings: Settings,
    execution: Execution,
    *,
    job_folder: Path | None = None,
    progress: bool = True,
) -> Result:
    """Check all that can be checked without Ray, finish the run, and remember it."""
    check_objective(objective)
    if hasattr(objective, "_checked"):
        objective = objective._checked(settings.space, settings.metric)
    lasting = settings.out is not None
    with _with_run_folder(settings) as stored_settings:
        memory = Memory(stored_settings, execution.remember)
        memory.check()
        stored_settings = replace(stored_settings, knowledge=memory.knowledge)
        with Progress(settings, execution.workers, shown=progress) as watcher:
            result = _finish(objective, stored_settings, execution, job_folder, lasting, watcher)
            if execution.remember is not None and result._stop and result._stop.is_final:
                try:
                    memory.store()
                    watcher.say(f"The run is in the knowledge base as {execution.remember!r}.")
                except SascktError as error:
                    if lasting:
                        raise
                    # Without a run folder, raising would lose the result as well.
                    _log.warning("The run could not be remembered. %s", error)
    return result


def _finish(
    objective: Objective,
    settings: Settings,
    execution: Execution,
    job_folder: Path | None,
    lasting: bool,
    watcher: Progress,
) -> Result:
    assert settings.out is not None
    stored = check_resumable(settings.out, settings.space, settings.goal)

    from sasckt_actors.driver import Run
    from sasckt_cluster.connect import check_address
    from sasckt_cluster.site import open_site, will_embed

    check_address(execution.address)
    run = Run(objective, settings, execution)
    if settings.knowledge is not None:
        len(settings.knowledge)  # Refuses one that cannot be read.
    check_writable(settings.out)
    if stored and all(trial.state != "running" for trial in stored.trials):
        with Engine(settings) as engine:
            if (stop := engine.stop) is not None and stop.is_final:
                if stop.kind is StopKind.BUDGET:
                    spent = engine.ledger.spent
                    watcher.say(
                        f"The run already has its {spent} evaluations. Raise budget to go on."
                    )
                else:
                    watcher.say(f"The run has already ended. {stop.message}")
                if (seed := stored.manifest.get("seed")) != settings.seed:
                    _log.warning("This run had seed %s. For a new one, choose another `out`.", seed)
                return Result._of(engine)
    if isinstance(objective, Command) and will_embed(execution):
        objective._program.check_installed()
    work = Folder(str(settings.out)).local if lasting else None
    with open_site(execution, job_folder, work) as site:
        return run.finish(site, watcher)


@contextmanager
def _with_run_folder(settings: Settings) -> Iterator[Settings]:
    """Every run is stored while it lasts, because a new coordinator starts from the store."""
    if settings.out is not None:
        yield settings
        return
    with tempfile.TemporaryDirectory(prefix="sasckt-", ignore_cleanup_errors=True) as folder:
        yield replace(settings, out=folder)
