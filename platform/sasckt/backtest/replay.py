"""One task optimized again on its own table, without the other tasks and with them."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np

from sasckt.arrays import Array
from sasckt.backtest.measured_task import Table, key_of
from sasckt.errors import StudyFinished
from sasckt.evaluation.outcome import Outcome
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.storage.task import TaskFile
from sasckt.study.engine import Engine
from sasckt.study.runtime import InProcess
from sasckt.study.settings import Settings, check_settings


@dataclass(frozen=True, eq=False)
class Replay:
    """Two runs from one seed. `cold` and `warm` (budget,) are the losses after each evaluation."""

    task: str
    seed: int
    cold: Array
    warm: Array
    winners: tuple[str, ...]  # The source of each trial of the warm run that came from one.
    sources: int  # How many of the other tasks the warm run could use.


@dataclass(frozen=True, eq=False)
class Replayer:
    """It carries every task's file, so a worker needs no access to the knowledge base."""

    files: dict[str, TaskFile]
    budget: int
    align: str

    def __call__(self, job: tuple[Table, int]) -> Replay:
        table, seed = job
        others = _InMemory([file for name, file in self.files.items() if name != table.name])
        settings = check_settings(
            table.space, self.budget, seed=seed, align=self.align, context=table.context
        )
        settings = replace(settings, goal=table.goal, candidates=table.designs)
        with _quiet():
            cold, _, _ = _run(table, settings, None)
            warm, winners, sources = _run(table, settings, others)
        return Replay(table.name, seed, cold, warm, winners, sources)


def _run(
    table: Table, settings: Settings, knowledge: KnowledgeBase | None
) -> tuple[Array, tuple[str, ...], int]:
    """The losses, the winners and the number of sources. A run that ends early keeps its loss."""
    engine = Engine(settings, InProcess(knowledge))
    row_of = {key_of(design): row for row, design in enumerate(table.designs)}
    rows: list[int] = []
    with suppress(StudyFinished):
        while len(set(rows)) < len(table):
            trial = engine.ask()
            rows.append(row_of[key_of(trial.params)])
            engine.tell(trial.number, _outcome(table, rows[-1]))
    losses = np.pad(table.losses(np.array(rows)), (0, settings.budget - len(rows)), mode="edge")
    winners = tuple(trial.source for trial in engine.ledger.trials if trial.source is not None)
    return losses, winners, len(engine.planner.sources or ())


def _outcome(table: Table, row: int) -> Outcome:
    values = (table.outcomes[row] * table.goal.signs).tolist()
    if np.isnan(values[0]):
        return Outcome(error="This design failed in the task's own run.")
    return Outcome(value=values[0], metrics=dict(zip(table.goal.metrics, values, strict=True)))


class _InMemory(KnowledgeBase):
    def __init__(self, files: Sequence[TaskFile]) -> None:
        self._held = files

    def __repr__(self) -> str:
        return f"{len(self)} other tasks"

    def __len__(self) -> int:
        return len(self._held)

    def _files(self) -> Iterator[TaskFile]:
        return iter(self._held)


@contextmanager
def _quiet() -> Iterator[None]:
    """Hundreds of runs would each repeat their warnings. The cautions say what matters, once."""
    log = logging.getLogger("sasckt")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
