"""What a report says about a run, before anything is drawn."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from sasckt.problem.goal import sign_of
from sasckt.problem.trial import Trial
from sasckt.report.scales import Scale, digits_for, number, value_scale
from sasckt.storage.run_folder import StoredRun
from sasckt.storage.run_tables import CompetitionRow

Verdict = Literal["new best", "first result", "no gain", "failed", "running"]


@dataclass(frozen=True)
class Step:
    """A finished trial, the `count`th to finish, and the best value once it was in."""

    count: int
    trial: Trial
    best: float | None
    verdict: Verdict
    gain: float | None = None

    @property
    def is_record(self) -> bool:
        return self.verdict in ("new best", "first result")


@dataclass(frozen=True)
class Competition:
    """`leader` is the winner's row, or else that of the source that came closest."""

    trial: Trial
    leader: CompetitionRow
    verdict: Verdict
    gain: float | None


@dataclass
class SourceRecord:
    """`similarity` is by trial number, for the competitions in which it was among the leaders."""

    name: str
    similarity: dict[int, float] = field(default_factory=dict)
    wins: list[int] = field(default_factory=list)
    new_bests: int = 0

    @property
    def last_similarity(self) -> float | None:
        return self.similarity[max(self.similarity)] if self.similarity else None


class Run:
    def __init__(self, name: str, stored: StoredRun) -> None:
        self.name, self.space, self.trials = name, stored.space, stored.trials
        self.settings = stored.manifest
        self.direction: str = stored.manifest.get("direction", "")
        self.metric: str = stored.manifest.get("metric") or "value"
        self.sign = sign_of(self.direction)
        self.running = [trial for trial in self.trials if trial.state == "running"]
        self.steps = _steps(self.trials, self.sign)
        self.values = [step.trial.value for step in self.steps if step.trial.value is not None]
        self.best = next((step for step in reversed(self.steps) if step.is_record), None)
        self._rounds = stored.competitions

    @cached_property
    def scale(self) -> Scale:
        return value_scale(self.values, self.sign)

    def show(self, value: float | None) -> str:
        """A result, with enough digits to tell it from this run's others."""
        return number(value, self._digits)

    @cached_property
    def competitions(self) -> list[Competition]:
        leaders: dict[int, CompetitionRow] = {}
        for row in self._rounds:  # Each competition's rows are stored best first.
            if row["won"] or row["number"] not in leaders:
                leaders[row["number"]] = row
        return [Competition(self.trials[n], row, *self._outcome(n)) for n, row in leaders.items()]

    @cached_property
    def sources(self) -> list[SourceRecord]:
        """The most helpful first, then the most similar over the whole run."""
        names = [row["source"] for row in self._rounds] + [t.source for t in self.trials]
        records = {name: SourceRecord(name) for name in names if name is not None}
        for row in self._rounds:
            if (similarity := row["similarity"]) is not None and abs(similarity) <= 1.001:
                records[row["source"]].similarity[row["number"]] = similarity
        for trial in self.trials:
            if trial.source is not None:
                records[trial.source].wins.append(trial.number)
                records[trial.source].new_bests += self._outcome(trial.number)[0] == "new best"
        best = None if self.best is None else self.best.trial.source
        return sorted(
            records.values(),
            key=lambda s: (s.name == best, s.new_bests, len(s.wins), sum(s.similarity.values())),
            reverse=True,
        )

    @cached_property
    def failures(self) -> list[tuple[str, list[int]]]:
        """Each error with its trials' numbers, the commonest first."""
        groups = defaultdict(list)
        for trial in self.trials:
            if trial.state == "failed":
                groups[trial.error or "No error was recorded."].append(trial.number)
        return sorted(groups.items(), key=lambda group: -len(group[1]))

    def _outcome(self, number: int) -> tuple[Verdict, float | None]:
        step = self._steps_by_number.get(number)
        return ("running", None) if step is None else (step.verdict, step.gain)

    @cached_property
    def _steps_by_number(self) -> dict[int, Step]:
        return {step.trial.number: step for step in self.steps}

    @cached_property
    def _digits(self) -> int:
        values = sorted(self.values, key=lambda value: self.sign * value)
        return digits_for(values[0], abs(values[len(values) // 2] - values[0])) + 1 if values else 5


def shared_scale(runs: Sequence[Run]) -> Scale:
    """One axis for the best-so-far curves of runs that share a direction."""
    sign = runs[0].sign
    curves = [[step.best for step in run.steps if step.best is not None] for run in runs]
    # Every curve is on the axis from its third result on, however far behind it is.
    thirds = [curve[:3][-1] for curve in curves if curve]
    usual = max(thirds, key=lambda value: sign * value, default=0.0)
    return value_scale([value for curve in curves for value in curve], sign, usual)


def _steps(trials: list[Trial], sign: float) -> list[Step]:
    finished = [trial for trial in trials if trial.state != "running"]
    steps: list[Step] = []
    best = None
    for count, trial in enumerate(sorted(finished, key=lambda t: t.finish_order or 0), 1):
        if trial.value is None:
            steps.append(Step(count, trial, best, "failed"))
        elif best is None:
            steps.append(Step(count, trial, trial.value, "first result"))
        elif sign * trial.value < sign * best:
            steps.append(Step(count, trial, trial.value, "new best", abs(trial.value - best)))
        else:
            steps.append(Step(count, trial, best, "no gain"))
        best = steps[-1].best
    return steps
