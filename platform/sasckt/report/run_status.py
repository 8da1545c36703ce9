"""Where a run stands, as plain data for `--json` and as lines for a person.

The keys of the data are public. A model is fitted only where the results may be noisy.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sasckt.problem.standing import Design
from sasckt.problem.stop import Stop, StopKind
from sasckt.report.text import design_lines, design_row, estimate, one_line, significant, table
from sasckt.storage.files import Folder
from sasckt.storage.lock import is_held
from sasckt.storage.run_folder import StoredRun

if TYPE_CHECKING:
    from sasckt.study.insight import Recommendation

_MOST_FRONT_ROWS = 10
_MOST_FRONT_PARAMETERS = 6
_MOST_SOURCES = 5
# With fewer results than this, a model seldom tells noise from shape, and loading one doubles the
# time of a command. So until the run ends, only declared noise, errors and repeats count.
_ENOUGH_FOR_A_MODEL = 30


class Findings:
    """The best design of a run, its front or its nearest miss, and any recommendation."""

    def __init__(self, run: StoredRun) -> None:
        self._run, self._goal, self._standing = run, run.goal, run.standing
        self.recommendation: Recommendation | None = None
        self._doubt: str | None = None
        is_early = len(self._standing.designs) < _ENOUGH_FOR_A_MODEL and not is_finished(run)
        if self._standing.designs and (not is_early or _suggests_noise(run)):
            self._recommend_if_noisy()

    def _recommend_if_noisy(self) -> None:
        from sasckt.study.insight import Insight, NoAnswer

        insight = Insight(self._run)
        if any(map(insight.is_noisy, self._goal.metrics)):
            try:
                self.recommendation = insight.recommend()
            except NoAnswer as reason:
                self._doubt = f"The results are noisy, and there is no recommendation. {reason}"

    def to_json(self) -> dict[str, Any]:
        best, miss = self._standing.best, self._standing.nearest_miss
        broken = {"broken": [limit.text for limit in miss.broken]} if miss else {}
        return {
            "best_value": best and best.value,
            "best_params": best and best.params,
            "best_trial": best and best.number,
            "best_count": best and best.count,
            "best_metrics": best and best.metrics,
            "front": [_design_json(design) for design in self._standing.front],
            "nearest_miss": miss and _design_json(miss) | broken,
            "recommendation": self.recommendation and vars(self.recommendation),
        }

    def lines(self) -> list[str]:
        best, miss = self._standing.best, self._standing.nearest_miss
        lines = []
        if self.recommendation is not None:
            lines += recommendation_lines(self._run, self.recommendation)
        if miss is not None:
            broken = " and ".join(one_line(limit.text) for limit in miss.broken)
            lines += [
                f"No design is feasible so far. The nearest miss is {_trials_of(miss)}.",
                f"It has {self._metrics(miss, self._goal.metrics)}, which breaks {broken}.",
                *design_lines(self._run.space, miss.params),
            ]
        elif best is not None:
            lines += self._front() if len(self._goal.objectives) > 1 else self._best(best)
            lines += [one_line(self._doubt)] if self._doubt else []
        return lines

    def _best(self, best: Design) -> list[str]:
        title = "Best value" if self.recommendation is None else "Best observed value"
        others = [design.value for design in self._standing.designs]
        limited = self._metrics(best, self._goal.metrics[1:])
        line = f"{title}: {significant(best.value, others)} ({_trials_of(best)})"
        line += f", with {limited}" if limited else ""
        if self.recommendation is not None and self.recommendation.params == best.params:
            return [line, "  This is the recommended design."]
        return [line, *design_lines(self._run.space, best.params)]

    def _front(self) -> list[str]:
        front, space = self._standing.front, self._run.space
        step = max(1.0, (len(front) - 1) / (_MOST_FRONT_ROWS - 1))
        shown = [front[round(n * step)] for n in range(min(len(front), _MOST_FRONT_ROWS))]
        names = space.names if len(space) <= _MOST_FRONT_PARAMETERS else ()
        repeats = any(design.count > 1 for design in shown)
        rows = [
            [
                str(design.number),
                *[str(design.count)] * repeats,
                *(significant(value) for value in design.metrics.values()),
                *design_row(space, design.params)[: len(names)],
            ]
            for design in shown
        ]
        some = f" These {len(shown)} span it." if len(shown) < len(front) else ""
        return [
            f"The front has {len(front)} design{'s' * (len(front) > 1)}, which no other beats in "
            f"every objective.{some}",
            *table(["trial", *["mean of"] * repeats, *self._goal.metrics, *names], rows),
        ]

    def _metrics(self, design: Design, names: Sequence[str]) -> str:
        """Each with the digits that tell it from its limits."""
        parts = []
        for name in names:
            bounds = [b for c in self._goal.limits if c.metric == name for b in (c.low, c.high)]
            parts.append(f"{one_line(name)} = {significant(design.metrics[name], bounds)}")
        return ", ".join(parts)


class Status:
    """`state` is "finished", "running" or "stopped"; `sasckt run` may make it "failed"."""

    def __init__(self, folder: Folder, run: StoredRun) -> None:
        self._folder, self._run = folder, run
        self._states = Counter(trial.state for trial in run.trials)
        self.stop = stop_of(run)
        if is_finished(run):
            self.state = "finished"
        elif is_held(folder, wait=False):
            self.state, self.stop = "running", None
        else:
            self.state = "stopped"
        self._findings = Findings(run)
        self._transfers = Counter(t.source for t in run.trials if t.origin == "transfer")
        self._feasible = sum(t.state == "complete" and t.feasible is not False for t in run.trials)
        self._first_error = next((t.error for t in run.trials if t.state == "failed"), None)

    def to_json(self) -> dict[str, Any]:
        run = self._run
        return {
            "out": str(self._folder),
            "state": self.state,
            "budget": run.manifest["budget"],
            "direction": run.goal.direction,
            "objectives": dict(run.goal.objectives),
            "outcome_constraints": [limit.text for limit in run.goal.limits],
            **{key: self._states[key] for key in ("complete", "failed", "running", "withdrawn")},
            "feasible": self._feasible,
            **self._findings.to_json(),
            "transfers": dict(self._transfers),
            "first_error": self._first_error,
            **stop_json(self.stop),
        }

    def lines(self) -> list[str]:
        states = self._states
        counts = [
            f"{states['complete'] + states['failed']} of {self._run.manifest['budget']} evaluations"
        ]
        if self._run.goal.limits and states["complete"]:
            counts.append(f"{self._feasible} feasible")
        words = {
            "failed": states["failed"],
            "open": states["running"],
            "withdrawn": states["withdrawn"],
        }
        counts += [f"{count} {word}" for word, count in words.items() if count]
        lines = [f"{self._folder}: {self.state}, {', '.join(counts)}"]
        if self.state != "failed":  # Then the reason is the command's error.
            lines += stop_lines(self._run, self.stop)
        lines += self._findings.lines()
        if leaders := self._transfers.most_common(_MOST_SOURCES):
            named = ", ".join(f"{one_line(source)} ({count})" for source, count in leaders)
            lines.append(f"Transfers: {named}{', …' * (len(self._transfers) > _MOST_SOURCES)}")
        if self._first_error is not None:
            lines.append(f"First error: {one_line(self._first_error)}")
        return lines


def stop_of(run: StoredRun) -> Stop | None:
    """The reason on record. A run of format 1 has none, nor has one that only added designs."""
    if run.stop is not None:
        return run.stop
    spent, budget = sum(trial.state != "withdrawn" for trial in run.trials), run.manifest["budget"]
    if spent >= budget:
        return Stop(StopKind.BUDGET, f"The budget of {budget} evaluations is spent.")
    size = math.prod(parameter._levels or math.inf for parameter in run.space.values())
    tried = {str(trial.params) for trial in run.trials if trial.state != "withdrawn"}
    if not run.noisy and len(tried) == spent >= (run.manifest.get("candidates") or size):
        return Stop(StopKind.EXHAUSTED, f"The space is exhausted after {spent} evaluations.")
    return None


def is_finished(run: StoredRun) -> bool:
    """Whether it has ended for good, unless its options change."""
    stop = stop_of(run)
    return bool(stop and stop.is_final) and all(trial.state != "running" for trial in run.trials)


def stop_json(stop: Stop | None) -> Mapping[str, str | None]:
    kind, message = (None, None) if stop is None else (stop.kind.value, stop.message)
    return {"stop": kind, "stop_reason": message}


def stop_lines(run: StoredRun, stop: Stop | None) -> list[str]:
    """Nothing for a spent budget, which the counts already show."""
    if stop is None or stop.kind is StopKind.BUDGET:
        return []
    if stop.kind is StopKind.EXHAUSTED:
        allowed = " that meets the constraints" if run.manifest.get("constraints") else ""
        return [f"The space is exhausted: every design{allowed} has been tried."]
    return [one_line(stop.message)]


def recommendation_lines(run: StoredRun, best: "Recommendation") -> list[str]:
    title = "Recommended"
    if len(run.goal.objectives) > 1:
        title += f" for {one_line(best.metric)}"
    tried = {0: "not evaluated yet", 1: "evaluated once"}.get(
        best.count, f"evaluated {best.count} times"
    )
    how = f"the model's estimate; {tried}" if best.noisy else "the best result"
    return [
        f"{title}: {estimate(best.value, best.deviation)} ({how})",
        *design_lines(run.space, best.params),
    ]


def _suggests_noise(run: StoredRun) -> bool:
    """Whether noise is declared, or a result has a standard error, or a design was repeated."""
    has_errors = any(trial.standard_error or trial.standard_errors for trial in run.trials)
    return bool(run.noisy) or has_errors or any(d.count > 1 for d in run.standing.designs)


def _design_json(design: Design) -> dict[str, Any]:
    return {
        "trial": design.number,
        "count": design.count,
        "params": design.params,
        "metrics": design.metrics,
    }


def _trials_of(design: Design) -> str:
    if design.count == 1:
        return f"trial {design.number}"
    numbers = ", ".join(str(trial.number) for trial in design.trials[:6])
    return f"the mean of {design.count} results, from trials {numbers}{', …' * (design.count > 6)}"
