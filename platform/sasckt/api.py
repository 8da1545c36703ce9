"""`optimize`: a whole run, on Ray."""

from __future__ import annotations

import logging
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sasckt.backbones.base import Backbone
from sasckt.errors import SascktError
from sasckt.evaluation.command import Command
from sasckt.evaluation.execution import Execution, check_execution, check_system
from sasckt.evaluation.function import check_objective
from sasckt.evaluation.outcome import Objective
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.problem.space import Params
from sasckt.problem.stop import StopKind
from sasckt.report.progress import Progress, say_ending
from sasckt.storage.files import Folder, Location
from sasckt.storage.run_folder import read_run
from sasckt.storage.run_writer import check_resumable, check_writable
from sasckt.study.engine import Engine
from sasckt.study.informed import SourceModels
from sasckt.study.remember import Memory
from sasckt.study.settings import Settings, check_settings
from sasckt.transfer.options import Transfer

if TYPE_CHECKING:
    from sasckt.study.result import Result

_log = logging.getLogger("sasckt")

# Of `max_time`, this share is kept for ending the evaluations and Ray, within these seconds.
_SHUTDOWN_SHARE, _SHUTDOWN_SECONDS = 0.05, (4.0, 60.0)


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
    stops its own. If no evaluation succeeds, it raises a `SascktError` with the first error. It
    needs Linux or macOS; `Study` works everywhere.

    Args:
        objective: A function of a dict of parameters, or a `Command`. It returns a number, a tuple
            of a mean and its standard error, or a dict of such metrics. If it raises, or returns
            None or NaN, that trial has failed and the run goes on.
        space: The parameters by name, up to 1,000. Each is a `(low, high)` tuple, a `Float`, an
            `Int` or a `Choice`.
        budget: How many trials to make in all, failed ones included. The search paces itself by it.
        knowledge: The past tasks to learn from: a `KnowledgeBase`, its folder or its URI.
        direction: "minimize" or "maximize".
        backbone: The optimizer that knows only this run: "auto", the name of one of the paper's,
            or your own `Backbone`.
        transfer: How past tasks take part: "auto", "ckt" (the paper's), "ckt-a" (with adaptation),
            "none", or a `Transfer`.
        seed: With one trial open at a time, a seed gives the same trials in a `Study`, on Ray and
            across a resume. None draws one.
        out: A folder or URI for the run. Every result is then stored as soon as it arrives.
            The same arguments resume the run, and a larger budget extends it.
        candidates: The only designs that are allowed, up to 100,000: a DataFrame, a table file or
            a list of dicts.
        metric: The entry to optimize when a result is a dict. By default it is "value", or the only
            entry.
        align: Match past tasks by physical "value", or by their position in each range ("unit").
        constraints: Rules on the parameters, which no trial breaks. Each is a text such as
            "a + b + c == 1", or a function of a design that says whether it is allowed.
        objectives: Up to four metrics with their directions, in place of `metric` and `direction`,
            such as `{"yield": "maximize", "cost": "minimize"}`.
        outcome_constraints: Limits on metrics, such as "stress <= 250". A result that breaks one is
            infeasible: the models learn from it, but it is never the best.
        context: What describes this task, such as `{"scale": 8}`. It helps to choose among past
            tasks that have a context too, or that varied a parameter of that name.
        noisy: True if a design may give another result next time, and False if results are exact.
            By default it is judged from the results.
        target: Stop once a feasible result is at least this good.
        patience: Stop after this many evaluations in a row without a gain.
        workers: How many evaluations run at once.
        timeout: The seconds after which an evaluation is ended, and counts as failed.
        address: The Ray cluster to join from one of its nodes: "auto" or "HOST:PORT".
        resources: What one evaluation needs, such as `{"cpus": 4, "gpus": 1, "memory": "8 GiB"}`.
            Any other name is a custom resource of the cluster.
        sources_per_actor: How many past tasks each Ray actor holds. By default they are spread
            over the cluster's CPUs.
        remember: The name under which the finished run is added to `knowledge`.
        progress: Whether to show the run's progress on stderr.
        max_time: The time by which this call returns, in seconds or as text such as "8h". No
            evaluation starts that is unlikely to finish by then. Any that is still running shortly
            before is ended, and runs again when the run is resumed from `out`.

    Returns:
        The best design, and a table of all the trials.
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
    elif progress:
        say_ending(result._stored_run())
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
    check_system()
    check_objective(objective)
    if hasattr(objective, "_checked"):
        objective = objective._checked(settings.space, settings.metric)
    if isinstance(objective, Command):
        objective._check_metrics(settings.goal)
    settings = _with_time_to_shut_down(settings)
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
        return replace(result, _sources=SourceModels.of(stored_settings))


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
                return _result_of(engine)
    if isinstance(objective, Command) and will_embed(execution):
        objective._program.check_installed()
    work = Folder(str(settings.out)).local if lasting else None
    with open_site(execution, job_folder, work) as site:
        result = run.finish(site, watcher)
    if result is None:
        check_writable(settings.out)  # It waits for the coordinator to let go.
        with Engine(settings) as engine:
            engine.finish()
            result = _result_of(engine)
    return result


def _result_of(engine: Engine) -> Result:
    from sasckt.study.result import Result  # It imports pandas, which would delay a run's start.

    return Result._of(engine)


def _with_time_to_shut_down(settings: Settings) -> Settings:
    """The deadline of the evaluations, which is a little before that of the whole run."""
    if settings.deadline is None:
        return settings
    least, most = _SHUTDOWN_SECONDS
    left = settings.deadline - time.time()
    margin = min(max(least, _SHUTDOWN_SHARE * left), most, left / 4)
    return replace(settings, deadline=settings.deadline - max(0.0, margin))


@contextmanager
def _with_run_folder(settings: Settings) -> Iterator[Settings]:
    """Every run is stored while it lasts, because a new coordinator starts from the store.

    Without `out`, the folder is temporary. It stays only if an error would lose its results.
    """
    if settings.out is not None:
        yield settings
        return
    folder, kept = tempfile.mkdtemp(prefix="sasckt-"), False
    try:
        yield replace(settings, out=folder)
    except SascktError as error:
        with suppress(SascktError):
            kept = any(t.value is not None or t.metrics for t in read_run(folder).trials)
        if kept:
            error.args = (
                f"{error}\nWhat the objective has returned is kept. To go on from there, correct "
                f"the cause and run again with out={folder!r}.",
            )
        raise
    finally:
        if not kept:
            shutil.rmtree(folder, ignore_errors=True)
