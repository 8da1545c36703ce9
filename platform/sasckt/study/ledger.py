"""A study's trials and competitions. Each change is stored before it takes effect."""

import numpy as np

from sasckt.arrays import Array, bounded
from sasckt.problem.domain import Domain
from sasckt.problem.goal import sign_of
from sasckt.problem.trial import Trial
from sasckt.search.history import History
from sasckt.storage.run_folder import RunWriter
from sasckt.storage.run_tables import CompetitionRow, competition_rows
from sasckt.study.settings import Settings
from sasckt.transfer.competition import Competition


class Ledger:
    def __init__(self, settings: Settings, domain: Domain, writer: RunWriter | None) -> None:
        self._space, self._budget, self._domain = settings.space, settings.budget, domain
        self._sign = sign_of(settings.direction)
        self._writer = writer
        self.trials: list[Trial] = list(writer.trials) if writer else []
        self.competitions: list[CompetitionRow] = list(writer.competitions) if writer else []
        self._points = list(self._space.encode([trial.params for trial in self.trials]))
        self.open = {t.number: t for t in self.trials if t.state == "running"}
        self.complete: list[Trial] = []  # This and `failed` are in the order of finishing.
        self.failed: list[Trial] = []
        self.best: Trial | None = None
        self._results = np.empty((64, domain.dim + 1))  # Point and value of each of `complete`.
        self._moves: list[str] = []
        finished = [trial for trial in self.trials if trial.state != "running"]
        for trial in sorted(finished, key=lambda trial: trial.finish_order or 0):
            self._count(trial)

    def append(
        self, trial: Trial, competition: Competition | None = None, evaluations: int = 0
    ) -> None:
        """Add a trial, with the competition for it and the number of results that this saw."""
        rows = (
            [] if competition is None else competition_rows(trial.number, evaluations, competition)
        )
        if self._writer is not None:
            self._writer.write(trial, rows)
        self.competitions += rows
        self.trials.append(trial)
        self._points.append(self._space.encode([trial.params])[0])
        self._count(trial)

    def finish(self, trial: Trial) -> None:
        if self._writer is not None:
            self._writer.write(trial)
        self.trials[trial.number] = trial
        del self.open[trial.number]
        self._count(trial)

    def history(self) -> History:
        pending, results = list(self.open.values()), self._results[: len(self.complete)]
        return History(
            self._domain,
            self._budget,
            x=results[:, :-1].copy(),
            y=bounded(results[:, -1]),
            moves=tuple(self._moves),
            pending=self._points_of(pending),
            pending_moves=_moves_of(pending),
            failed=self._points_of(self.failed),
            failed_moves=_moves_of(self.failed),
        )

    def _count(self, trial: Trial) -> None:
        if trial.state == "running":
            self.open[trial.number] = trial
        elif trial.value is None:
            self.failed.append(trial)
        else:
            row = len(self.complete)
            if row == len(self._results):
                self._results = np.vstack([self._results, self._results])
            self._results[row] = np.append(self._points[trial.number], self._sign * trial.value)
            self._moves += _moves_of([trial])
            self.complete.append(trial)
            best = None if self.best is None else self.best.value
            if best is None or self._sign * trial.value < self._sign * best:
                self.best = trial

    def _points_of(self, trials: list[Trial]) -> Array:
        points = [self._points[trial.number] for trial in trials]
        return np.array(points).reshape(len(points), self._domain.dim)


def _moves_of(trials: list[Trial]) -> tuple[str, ...]:
    return tuple(trial.move or trial.origin for trial in trials)
