"""What a report says about a run, before anything is drawn."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from sasckt.problem.goal import Goal
from sasckt.problem.standing import Design, Standing
from sasckt.problem.trial import Trial, in_finishing_order
from sasckt.report.axes import Scale, digits_for, number, value_scale
from sasckt.storage.run_folder import StoredRun
from sasckt.storage.run_tables import CompetitionRow

Verdict = Literal[
    "first result",
    "new best",
    "joined the front",
    "no gain",
    "infeasible",
    "failed",
    "running",
    "withdrawn",
]
_GAINS = ("new best", "joined the front")


@dataclass(frozen=True)
class Step:
    """A finished trial, the `count`th to finish, and the front once it was in."""

    count: int
    trial: Trial
    front: Sequence[Design]
    verdict: Verdict
    gain: float | None = None

    @property
    def best(self) -> float | None:
        return self.front[0].value if self.front else None

    @property
    def is_record(self) -> bool:
        return self.verdict in (*_GAINS, "first result")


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
    """`metric`, `sign`, `values` and `scale` are those of the first objective."""

    def __init__(self, name: str, stored: StoredRun) -> None:
        self.name, self.stored = name, stored
        self.space, self.trials, self.goal = stored.space, stored.trials, stored.goal
        self.settings = stored.manifest
        self.objectives = [metric for metric, _ in self.goal.objectives]
        self.metric, self.sign = self.objectives[0], self.sign_of(self.objectives[0])
        self.has_front = len(self.objectives) > 1
        self.running = [trial for trial in self.trials if trial.state == "running"]
        self.withdrawn = [trial for trial in self.trials if trial.state == "withdrawn"]
        self.standing, self.steps = _replay(self.goal, self.trials)
        self.complete = [step for step in self.steps if step.trial.value is not None]
        self.values = self.results(self.metric)
        self._steps_by_number = {step.trial.number: step for step in self.steps}
        best = self.standing.best
        self.best = None if best is None else self._steps_by_number[best.number]
        self._rounds = stored.competitions
        self._digits = {metric: self._digits_of(metric) for metric in self.goal.metrics}

    @cached_property
    def scale(self) -> Scale:
        return self.scale_of(self.metric)

    def scale_of(self, objective: str) -> Scale:
        """An axis for its results, which holds the whole front, or else the nearest miss."""
        shown = self.standing.front or filter(None, [self.standing.nearest_miss])
        keep = [design.metrics[objective] for design in shown]
        return value_scale(self.results(objective), self.sign_of(objective), keep=keep)

    def sign_of(self, metric: str) -> float:
        return float(self.goal.signs[self.goal.metrics.index(metric)])

    def result(self, trial: Trial, metric: str) -> float | None:
        return (
            trial.value if metric == self.metric or trial.value is None else trial.metrics[metric]
        )

    def results(self, metric: str) -> list[float]:
        """Those of the `complete` steps."""
        found = (self.result(step.trial, metric) for step in self.complete)
        return [value for value in found if value is not None]

    def show(self, value: float | None, metric: str | None = None) -> str:
        """A result, with enough digits to tell it from this run's others."""
        return number(value, self._digits.get(metric or self.metric, 5))

    @property
    def mismatches(self) -> list[tuple[str, list[str]]]:
        """Each source of the latest start that was only partly usable, with what did not match."""
        sources = self.stored.starts[-1]["sources"] if self.stored.starts else []
        return [(source["name"], source["notes"]) for source in sources if source.get("notes")]

    @property
    def skipped(self) -> list[str]:
        """Why the latest start could not use some past tasks at all."""
        return list(self.stored.starts[-1].get("skipped", ())) if self.stored.starts else []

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
                records[trial.source].new_bests += self._outcome(trial.number)[0] in _GAINS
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
        if step is None:
            return "withdrawn" if self.trials[number].state == "withdrawn" else "running", None
        return step.verdict, step.gain

    def _digits_of(self, metric: str) -> int:
        values = sorted(self.results(metric), key=lambda value: self.sign_of(metric) * value)
        return digits_for(values[0], abs(values[len(values) // 2] - values[0])) + 1 if values else 5


def shared_scale(runs: Sequence[Run]) -> Scale:
    """One axis for the best-so-far curves of runs that share a direction."""
    sign = runs[0].sign
    curves = [[step.best for step in run.steps if step.best is not None] for run in runs]
    # Every curve is on the axis from its third result on, however far behind it is.
    thirds = [curve[:3][-1] for curve in curves if curve]
    usual = max(thirds, key=lambda value: sign * value, default=0.0)
    return value_scale([value for curve in curves for value in curve], sign, usual)


def _replay(goal: Goal, trials: list[Trial]) -> tuple[Standing, list[Step]]:
    standing, steps = Standing(goal), []
    for count, trial in enumerate(in_finishing_order(trials), 1):
        before = standing.best
        is_gain = standing.add(trial)
        verdict: Verdict = "infeasible" if trial.feasible is False else "no gain"
        gain = None
        if trial.state == "failed":
            verdict = "failed"
        elif is_gain and len(standing.designs) == 1:
            verdict = "first result"
        elif is_gain and len(goal.objectives) > 1:
            verdict = "joined the front"
        elif is_gain:
            verdict = "new best"
            gain = None if before is None else abs(standing.front[0].value - before.value)
        steps.append(Step(count, trial, standing.front, verdict, gain))
    return standing, steps
