"""A study's trials and competitions. Each change is stored before it takes effect."""

from collections.abc import Sequence

import numpy as np

from sasckt.arrays import Array, bounded
from sasckt.problem.domain import Domain
from sasckt.problem.goal import Goal
from sasckt.problem.standing import Standing
from sasckt.problem.trial import Trial, in_finishing_order
from sasckt.search.history import History
from sasckt.storage.run_tables import CompetitionRow
from sasckt.storage.run_writer import RunWriter


class Ledger:
    """`trials` are by number. `complete` and `failed` are in the order of finishing."""

    def __init__(
        self,
        domain: Domain,
        goal: Goal,
        trials: Sequence[Trial] = (),
        writer: RunWriter | None = None,
    ) -> None:
        """It starts from `trials`, which `writer` already has, if there is one."""
        self._domain, self._goal, self._writer = domain, goal, writer
        self.trials = list(trials)
        self.competitions: list[CompetitionRow] = list(writer.competitions) if writer else []
        self._points = list(domain.space.encode([trial.params for trial in self.trials]))
        self._recount()

    @property
    def spent(self) -> int:
        """How many trials count toward the budget: all but the withdrawn ones."""
        return len(self.open) + len(self.complete) + len(self.failed)

    @property
    def standing(self) -> Standing:
        for trial in self._uncounted:
            self._standing.add(trial)
        self._uncounted: list[Trial] = []
        return self._standing

    def append(self, trial: Trial, competition: Sequence[CompetitionRow] = ()) -> None:
        """Add a trial, with the rows of the competition for it."""
        if self._writer is not None:
            self._writer.write(trial, competition)
        self.competitions += competition
        self.trials.append(trial)
        self._points.append(self._domain.space.encode([trial.params])[0])
        self._count(trial)

    def update(self, trial: Trial) -> None:
        """Put a finished, amended or withdrawn trial in the place of its earlier self."""
        if self._writer is not None:
            self._writer.write(trial)
        before, self.trials[trial.number] = self.trials[trial.number], trial
        if trial.params != before.params:
            self._points[trial.number] = self._domain.space.encode([trial.params])[0]
        if before.state == "running" and trial.state != "running":
            del self.open[trial.number]
            self._count(trial)
        else:
            self._recount()

    def history(self, budget: int, noisy: bool | None = None) -> History:
        pending, dim = list(self.open.values()), self._domain.dim
        x, outcomes, errors = np.hsplit(
            self._results[: len(self.complete)], [dim, dim + len(self._goal.metrics)]
        )
        return History(
            self._domain,
            budget,
            x=x.copy(),
            y=self._goal.merit(outcomes, turn=self.spent),
            moves=tuple(self._moves),
            pending=self._points_of(pending),
            pending_moves=_moves_of(pending),
            failed=self._points_of(self.failed),
            failed_moves=_moves_of(self.failed),
            goal=self._goal,
            outcomes=bounded(outcomes),
            errors=errors.copy(),
            noisy=noisy,
        )

    def _recount(self) -> None:
        self.open = {trial.number: trial for trial in self.trials if trial.state == "running"}
        self.complete: list[Trial] = []
        self.failed: list[Trial] = []
        self.next_finish = max((t.finish_order or 0 for t in self.trials), default=0)
        self.next_finish += any(trial.finish_order is not None for trial in self.trials)
        # The point, the outcomes and their standard errors, for each of `complete`.
        self._results = np.empty((64, self._domain.dim + 2 * len(self._goal.metrics)))
        self._moves: list[str] = []
        self._standing, self._uncounted = Standing(self._goal), []
        for trial in in_finishing_order(self.trials):
            self._count(trial)

    def _count(self, trial: Trial) -> None:
        if trial.state == "running":
            self.open[trial.number] = trial
        if trial.state not in ("complete", "failed"):
            return
        self.next_finish = max(self.next_finish, (trial.finish_order or 0) + 1)
        self._uncounted.append(trial)
        if trial.state == "failed":
            self.failed.append(trial)
            return
        row, goal = len(self.complete), self._goal
        if row == len(self._results):
            self._results = np.vstack([self._results, self._results])
        parts = self._points[trial.number], *goal.outcomes([trial]), *goal.standard_errors([trial])
        self._results[row] = np.concatenate(parts)
        self._moves += _moves_of([trial])
        self.complete.append(trial)

    def _points_of(self, trials: list[Trial]) -> Array:
        points = [self._points[trial.number] for trial in trials]
        return np.array(points).reshape(len(points), self._domain.dim)


def _moves_of(trials: list[Trial]) -> tuple[str, ...]:
    return tuple(trial.move or trial.origin for trial in trials)
