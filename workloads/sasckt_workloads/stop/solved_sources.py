"""A STOP problem's knowledge base: each source task, solved by BO-LCB."""

import logging
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.storage.cache import cache_folder
from sasckt.storage.task import Task
from sasckt.study.study import Study
from sasckt_workloads.stop.problems import StopTask, problem

_log = logging.getLogger("sasckt.bench")

_REVISION = 1  # Raise it when BO-LCB or a problem changes, so that older runs are not used.
_FIRST_SEED = 1_000_000  # No source starts from the same points as a run on the target.


def knowledge_base(
    number: int,
    sources: int = 50,
    evaluations: int = 500,
    *,
    mapper: Callable[..., Iterable[Any]] = map,
) -> KnowledgeBase:
    """The knowledge base of STOP `number`, which is kept in the cache.

    Only the sources that it lacks are solved, and each is stored as it ends.
    """
    tasks = problem(number).sources(sources)
    knowledge = stored_knowledge(number, sources, evaluations)
    jobs = [(f"{i + 1:02}-{task.family}", task, evaluations) for i, task in enumerate(tasks)]
    missing = [job for job in jobs if job[0] not in knowledge]
    for done, solved in enumerate(mapper(_solve, missing), start=1):
        knowledge._put(solved, replace=True)
        _log.info("STOP %d: solved source %d of %d", number, done, len(missing))
    return knowledge


def stored_knowledge(number: int, sources: int, evaluations: int) -> KnowledgeBase:
    """That knowledge base as far as it has been built."""
    return KnowledgeBase(cache_folder("stop", f"stop{number}-{sources}x{evaluations}-r{_REVISION}"))


def _solve(job: tuple[str, StopTask, int]) -> Task:
    name, task, evaluations = job
    study = Study(
        task.space, evaluations, backbone="bo-lcb", transfer="none", seed=_FIRST_SEED + task.seed
    )
    designs, values = [], []
    while not study.done:
        trial = study.ask()
        designs.append(trial.params)
        values.append(task(trial.params))
        study.tell(trial, values[-1])
    params = {key: [design[key] for design in designs] for key in task.space}
    return Task(name, task.space, "minimize", params, np.array(values))
