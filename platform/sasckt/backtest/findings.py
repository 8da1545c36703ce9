"""A whole back-test: which replays to run, and what they found."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sasckt.backtest import cautions
from sasckt.backtest.cautions import Caution
from sasckt.backtest.contributors import Contributor, contributors_of
from sasckt.backtest.measured_task import MOST_DESIGNS, Table, table_of
from sasckt.backtest.replay import Replay, Replayer
from sasckt.backtest.savings import Comparison, Estimate
from sasckt.checks import whole_number
from sasckt.errors import InputError, StorageError, unknown
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.storage.task import Task, TaskFile

if TYPE_CHECKING:
    import pandas as pd

_log = logging.getLogger("sasckt")

MOST_SEEDS = 1000
_FIGURES = (
    "evaluations_cold",
    "evaluations_warm",
    "saved",
    "saved_low",
    "saved_high",
    "result",
    "best_cold",
    "best_warm",
)


@dataclass(frozen=True, eq=False)
class Finding:
    """What is known of one task. It has no `comparison` if it could not be replayed."""

    table: Table
    comparison: Comparison | None
    cautions: Sequence[Caution]
    contributors: Sequence[Contributor] = ()

    def row(self) -> dict[str, Any]:
        figures: Sequence[float] = [np.nan] * len(_FIGURES)
        if (c := self.comparison) is not None:
            figures = [c.evaluations_cold, c.evaluations_warm, c.saved.mean, c.saved.low]
            figures += [c.saved.high, c.result, c.best_cold, c.best_warm]
        return {
            "task": self.table.name,
            "designs": len(self.table),
            **dict(zip(_FIGURES, figures, strict=True)),
            "helped_by": [contributor.name for contributor in self.contributors],
            "cautions": [str(caution) for caution in self.cautions],
        }


@dataclass(frozen=True, eq=False)
class Findings:
    budget: int
    seeds: int
    tasks: Sequence[Finding]

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return [task.comparison for task in self.tasks if task.comparison is not None]

    @property
    def evaluations_cold(self) -> float:
        return float(np.mean([c.evaluations_cold for c in self.comparisons]))

    @property
    def evaluations_warm(self) -> float:
        return float(np.mean([c.evaluations_warm for c in self.comparisons]))

    @cached_property
    def saved(self) -> Estimate:
        """For each task, on average. The interval treats the tasks as a sample of their kind."""
        return Estimate.of(np.array([c.saved.mean for c in self.comparisons]), self.budget - 1)

    @property
    def verdict(self) -> str:
        saved = self.saved
        spread = f" (95% interval {saved.low:.1f} to {saved.high:.1f})" * (
            len(self.comparisons) > 1
        )
        amount = f"{abs(saved.mean):.1f} evaluations a task"
        if saved.low > 0:
            return f"The other tasks would have saved {amount}{spread}."
        if saved.high < 0:
            ends = f"{-saved.high:.1f} to {-saved.low:.1f}"
            return f"The other tasks would have cost {amount} (95% interval {ends})."
        return (
            "The replays do not settle whether the other tasks help: they saved "
            f"{saved.mean:.1f} evaluations a task{spread}."
        )

    @cached_property
    def cautions(self) -> list[tuple[Caution, list[Finding]]]:
        """One of each kind, with the tasks that it concerns; none if it concerns the whole."""
        kinds: dict[str, tuple[Caution, list[Finding]]] = {
            caution.topic: (caution, []) for caution in cautions.about_count(len(self.comparisons))
        }
        for task in self.tasks:
            for caution in task.cautions:
                kinds.setdefault(caution.topic, (caution, []))[1].append(task)
        return list(kinds.values())

    def summary(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "evaluations_cold": self.evaluations_cold,
            "evaluations_warm": self.evaluations_warm,
            "saved": self.saved.mean,
            "saved_low": self.saved.low,
            "saved_high": self.saved.high,
            "cautions": {caution.topic: caution.meaning for caution, _ in self.cautions},
        }

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame([task.row() for task in self.tasks])
        frame.attrs.update(self.summary().items())
        return frame


class Backtest:
    """Call `replayer` on each of `jobs`, anywhere and in any order, and give them to `findings`.

    Everything that can be refused is refused here, before any worker is started.
    """

    def __init__(
        self,
        knowledge: KnowledgeBase,
        budget: int,
        seeds: int,
        tasks: Sequence[str] | None = None,
        align: str = "value",
    ) -> None:
        self._budget = whole_number("budget", budget, 2, MOST_DESIGNS)
        self._seeds = whole_number("seeds", seeds, 1, MOST_SEEDS)
        if align not in ("value", "unit"):
            raise unknown("align", align, ("value", "unit"))
        files, self._tasks = _read(knowledge)
        self._tables = {name: table_of(task) for name, task in self._tasks.items()}
        self._targets = [self._tables[name] for name in _chosen(tasks, list(self._tables))]
        self._obstacles = {table.name: cautions.obstacle(table) for table in self._targets}
        self._ready = [table for table in self._targets if not self._obstacles[table.name]]
        if not self._ready:
            name, first = next(iter(self._obstacles.items()))
            raise InputError(f"No task can be replayed. The first is {name!r}: {first}.")
        self.replayer = Replayer(files, self._budget, align)
        # Seeds are outermost, so that workers do not fit the same sources at the same time.
        self.jobs = [(table, seed) for seed in range(self._seeds) for table in self._ready]

    def findings(self, replays: Iterable[Replay]) -> Findings:
        by_task = defaultdict(list)
        for replay in sorted(replays, key=lambda replay: replay.seed):
            by_task[replay.task].append(replay)
        copies = cautions.about_copies(list(self._tables.values()), self._ready)
        tasks = []
        for table in self._targets:
            if (obstacle := self._obstacles[table.name]) is not None:
                tasks.append(Finding(table, None, [obstacle]))
                continue
            comparison = Comparison(table, by_task[table.name])
            found = [
                *([copies[table.name]] if table.name in copies else []),
                *cautions.about_replays(comparison, len(self._tables) - 1),
                *cautions.about_table(table, self._budget),
            ]
            contributors = contributors_of(comparison, self._tasks, self.replayer.align)
            tasks.append(Finding(table, comparison, found, contributors))
        return Findings(self._budget, self._seeds, tasks)


def _read(knowledge: KnowledgeBase) -> tuple[dict[str, TaskFile], dict[str, Task]]:
    files, tasks = {}, {}
    for file in knowledge._files():
        try:
            task = file.parse()
        except StorageError as error:
            _log.warning("The back-test leaves out a task. %s", error)
            continue
        files[task.name], tasks[task.name] = file, task
    if len(tasks) < 2:
        raise InputError(
            "A back-test replays each task with the others as its past, so it needs at least two "
            f"tasks, and {knowledge._folder} has {len(tasks)}. Add more with `sasckt kb add`."
        )
    return files, dict(sorted(tasks.items()))


def _chosen(tasks: Any, known: list[str]) -> list[str]:
    if tasks is None:
        return known
    names = list(tasks) if isinstance(tasks, Iterable) and not isinstance(tasks, str) else [tasks]
    if not names:
        raise InputError("tasks is empty. Name the tasks to replay, or leave it out for all.")
    for name in names:
        if name not in known:
            raise unknown("task", name, known)
    return list(dict.fromkeys(names))
