"""How a trial changes when it is finished, amended or withdrawn. Nothing is stored here."""

import time
from collections.abc import Sequence
from dataclasses import replace

from sasckt.evaluation.outcome import Outcome, as_results, interpret, judge
from sasckt.problem.goal import Goal
from sasckt.problem.trial import Trial

_ON_RECORD = ("state", "value", "standard_error", "error", "metrics", "standard_errors", "params")


def finished(trial: Trial, outcome: Outcome, goal: Goal, order: int) -> Trial:
    """A trial that has finished before keeps its times and its place in the `order`."""
    outcome = judge(outcome, goal)
    if trial.finish_order is None:
        trial = replace(
            trial,
            finish_order=order,
            started=outcome.started or trial.asked,
            finished=outcome.finished or time.time(),
            worker=outcome.worker,
        )
    trial = _with_outcome(trial, outcome)
    if outcome.value is None:
        return replace(trial, state="failed", feasible=None)
    feasible = bool(goal.feasible(goal.outcomes([trial]))[0])
    return replace(trial, state="complete", feasible=feasible)


def withdrawn(trial: Trial) -> Trial:
    return replace(_with_outcome(trial, Outcome()), state="withdrawn", feasible=None)


def on_record(before: Trial, trial: Trial) -> Trial:
    """The changed trial, with what it held `before` as its latest amendment."""
    old = {"time": time.time(), **{name: getattr(before, name) for name in _ON_RECORD}}
    return replace(trial, amendments=(*before.amendments, old))


def misnamed(trials: Sequence[Trial], goal: Goal) -> list[int]:
    """The numbers of the trials that failed with metrics, but without one that the goal names."""
    failed = (trial for trial in trials if trial.state == "failed" and trial.metrics)
    return [trial.number for trial in failed if not set(goal.metrics) <= set(trial.metrics)]


def read_again(trial: Trial, goal: Goal) -> Trial:
    """A failed trial, judged anew by the metrics that it has kept."""
    outcome = interpret(as_results(trial.metrics, trial.standard_errors), goal.metric)
    return finished(trial, outcome, goal, trial.finish_order or 0)


def _with_outcome(trial: Trial, outcome: Outcome) -> Trial:
    return replace(
        trial,
        value=outcome.value,
        error=outcome.error,
        metrics=dict(outcome.metrics),
        standard_error=None if outcome.value is None else outcome.standard_error,
        standard_errors=dict(outcome.standard_errors),
    )
