"""Each row of a sheet, held against the run's trials. Nothing here changes the run."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from sasckt.errors import InputError
from sasckt.evaluation.outcome import Outcome
from sasckt.knowledge.importers.cells import is_no_number, readings
from sasckt.knowledge.importers.choices import ChoiceFinder, unescape
from sasckt.knowledge.importers.table import Table
from sasckt.problem.goal import Goal
from sasckt.problem.parameters import Parameter, label
from sasckt.problem.space import Params, Space
from sasckt.problem.trial import Trial
from sasckt.sheets.result_cells import (
    ResultReader,
    RowResult,
    failure_of,
    measurements,
    outcome_of,
    rounds_to,
)
from sasckt.sheets.sheet import headings_for
from sasckt.sheets.typed_designs import designs_of

_MOST_PROBLEMS = 10
_MOST_ROUNDING = 0.01  # As a share of the parameter's range. More than that is an edit.


class Action(Enum):
    NONE = auto()  # Still open, or told before.
    TELL = auto()
    ADD = auto()
    CORRECT = auto()  # A told result, or the parameters, have changed.
    WITHDRAW = auto()


@dataclass(frozen=True)
class Entry:
    """A row, and what telling it does. `outcome` is None unless it brings a new result."""

    row: int
    trial: Trial | None  # None for a design of the user's that the run does not have yet.
    params: Params
    result: RowResult
    action: Action
    outcome: Outcome | None = None


class Entries:
    """Reads a sheet's rows. With `correct`, a change is an entry; without, it is an error.

    `unfilled` are the trials that have never had a result in this sheet. Their blanks withdraw
    nothing, since their results may have come from elsewhere.
    """

    def __init__(
        self,
        table: Table,
        space: Space,
        goal: Goal,
        trials: Sequence[Trial],
        *,
        correct: bool,
        unfilled: Collection[int],
    ) -> None:
        self._space, self._goal, self._trials = space, goal, trials
        self._correct, self._unfilled = correct, unfilled
        self._headings = headings_for(space, goal)
        self._results = ResultReader(table, self._headings)
        self.table = self._results.table
        escaped = table.separator is not None
        self._finders = {
            n: ChoiceFinder(p, escaped=escaped) for n, p in space.items() if p._choices
        }
        self._claimed: dict[int, int] = {}  # The row of each trial's number.

    def read(self) -> list[Entry]:
        """An entry for each row, in order, or one error that names the bad rows."""
        numbers = self.table.columns[self._headings.trial]
        values = self.table.columns[self._headings.values[self._goal.metrics[0]]]
        entries, problems = [], {}
        # Numbered rows claim their trials first, so that a repeat of one stays a new trial.
        rows = sorted(range(len(numbers)), key=lambda r: (numbers[r] is None, values[r] is None))
        for row in rows:
            try:
                read = self._own if numbers[row] is None else self._numbered
                entries.append(read(row, self._results.read(row)))
            except InputError as error:
                problems[row] = str(error)
        if problems:
            lines = [problems[row] for row in sorted(problems)]
            more = [f"And {len(lines) - _MOST_PROBLEMS} more."] * (len(lines) > _MOST_PROBLEMS)
            raise InputError("\n".join([*lines[:_MOST_PROBLEMS], *more]))
        return sorted(entries, key=lambda entry: entry.row)

    def _numbered(self, row: int, result: RowResult) -> Entry:
        trial = self._trial(row)
        self._claimed[trial.number] = row
        if not (edited := self._edited(row, trial)):
            return self._entry(row, trial, trial.params, result)
        if not self._correct:
            name = edited[0]
            cell = self.table.columns[name][row]
            has = repr(trial.params[name]) if name in trial.params else "no value here"
            raise self.table.problem(
                row,
                name,
                f"trial {trial.number} has {has}, and the sheet says "
                f"{'nothing' if cell is None else cell}. If the sheet has what you "
                "really ran, give `sasckt tell --correct`. If not, put the value back.",
            )
        kept = {name: value for name, value in trial.params.items() if name not in edited}
        [params] = designs_of(self.table, self._space, [row], known=kept)
        return self._entry(row, trial, params, result)

    def _own(self, row: int, result: RowResult) -> Entry:
        """A row without a number is new, unless an earlier `tell` already took it in."""
        alike = [
            trial
            for trial in self._trials
            if trial.origin == "user" or trial.state == "running"
            if trial.number not in self._claimed and not self._edited(row, trial, exactly=True)
        ]
        [params] = designs_of(self.table, self._space, [row])
        # A new result for a withdrawn design is a new experiment.
        alike = [t for t in alike if t.state != "withdrawn" or self._agrees(row, t, result)]
        if not alike:
            action = Action.NONE if result.state == "withdrawn" else Action.ADD
            return Entry(row, None, params, result, action, self._outcome(row, result))
        trial = min(alike, key=lambda t: (not self._agrees(row, t, result), t.state != "running"))
        self._claimed[trial.number] = row
        return self._entry(row, trial, trial.params, result)

    def _entry(self, row: int, trial: Trial, params: Params, result: RowResult) -> Entry:
        action, outcome = self._change_of_result(row, trial, result)
        is_out = action is Action.WITHDRAW or (trial.state == "withdrawn" and outcome is None)
        if params != trial.params and not is_out:
            action = Action.CORRECT
        return Entry(row, trial, params, result, action, outcome)

    def _change_of_result(
        self, row: int, trial: Trial, result: RowResult
    ) -> tuple[Action, Outcome | None]:
        if self._agrees(row, trial, result):
            return self._added_errors(trial, result)
        if result.is_blank:
            withdraws = self._correct and trial.number not in self._unfilled
            return Action.WITHDRAW if withdraws else Action.NONE, None
        if result.state == "running":
            column = next(c for m, c in self._headings.values.items() if m not in result.measured)
            cure = "Fill it in, or blank all its results to withdraw it."
            raise self.table.problem(row, column, f"{self._told(trial)}, but this is blank. {cure}")
        if trial.state != "running" and not self._correct:
            raise self._changed(row, trial, result)
        if result.state == "withdrawn":
            return Action.WITHDRAW, None
        if trial.state == result.state == "complete":
            changed = self._results.differences(row, result, trial)
            measured = {metric: result.measured[metric] for metric in changed}
            return Action.CORRECT, outcome_of(measured, self._goal, trial)
        action = Action.TELL if trial.state == "running" else Action.CORRECT
        return action, self._outcome(row, result)

    def _added_errors(self, trial: Trial, result: RowResult) -> tuple[Action, Outcome | None]:
        """A standard error that comes after its result replaces nothing, so it needs no flag."""
        added = {
            metric: (mean, result.measured[metric][1])
            for metric, (mean, error) in measurements(trial, self._headings).items()
            if error is None and result.measured[metric][1] is not None
        }
        if not added:
            return Action.NONE, None
        return Action.CORRECT, outcome_of(added, self._goal, trial)

    def _agrees(self, row: int, trial: Trial, result: RowResult) -> bool:
        """Whether a row's result is the one that the trial has."""
        if trial.state == result.state == "complete":
            return not self._results.differences(row, result, trial)
        return trial.state == result.state or (trial.state, result.state) == (
            "withdrawn",
            "running",
        )

    def _outcome(self, row: int, result: RowResult) -> Outcome | None:
        if result.state == "failed":
            note = unescape(self.table.columns[self._headings.note][row])
            reason = "Marked as failed in the sheet." if note is None else str(note)
            return failure_of(result.measured, reason)
        return outcome_of(result.measured, self._goal) if result.state == "complete" else None

    def _changed(self, row: int, trial: Trial, result: RowResult) -> InputError:
        differing = self._results.differences(row, result, trial)
        return self.table.problem(
            row,
            self._headings.values[(differing or self._goal.metrics)[0]],
            f"{self._told(trial, *differing[:1])}, and the sheet now differs. To change it, give "
            "`sasckt tell --correct`. A repeat of an experiment goes in a further row without a "
            "number, below the first.",
        )

    def _told(self, trial: Trial, metric: str | None = None) -> str:
        if trial.state == "withdrawn":
            return f"trial {trial.number} was withdrawn"
        if trial.state == "failed" or metric is None:
            return f"trial {trial.number} was told as {trial.state}"
        mean, error = measurements(trial, self._headings)[metric]
        return f"trial {trial.number} was told as {mean!r}{'' if error is None else f' ± {error}'}"

    def _trial(self, row: int) -> Trial:
        column = self._headings.trial
        cell = self.table.columns[column][row]
        known = [int(n) for n in readings(cell) if n.is_integer() and 0 <= n < len(self._trials)]
        if not known:
            problem = f"this run has no trial {cell}. For a design of your own, leave it blank."
        elif (number := min(known)) in self._claimed:
            first = self.table.lines[self._claimed[number]]
            problem = f"trial {number} is also in row {first}. For a repeat, leave it blank."
        else:
            return self._trials[number]
        raise self.table.problem(row, column, problem)

    def _edited(self, row: int, trial: Trial, *, exactly: bool = False) -> list[str]:
        """The parameters whose cells differ from the trial's by more than rounding."""
        edited = []
        for name, parameter in self._space.items():
            if name not in self.table.columns:
                continue
            cell, value = self.table.columns[name][row], trial.params.get(name)
            if name not in trial.params:
                same = is_no_number(cell)
            elif cell is None and parameter._levels == 1:
                same = True
            elif parameter._choices:
                same = label(value) in map(label, self._finders[name](cell))
            else:
                exact = trial.params[name]
                same = any(_is_rounding(n, exact, parameter, exactly) for n in readings(cell))
            if not same:
                edited.append(name)
        return edited


def _is_rounding(shown: float, exact: float, parameter: Parameter, exactly: bool) -> bool:
    if math.isclose(shown, exact, rel_tol=1e-14) and parameter._stored_type == "float":
        return True
    if shown == exact or (exactly and not math.isclose(shown, exact, rel_tol=1e-5)):
        return shown == exact
    ours, theirs = parameter._encode([exact, shown])
    if not (rounds_to(exact, shown) and abs(ours - theirs) <= _MOST_ROUNDING):
        return False
    # A number that is itself one of the steps is another design.
    return parameter._levels == 0 or bool(parameter._decode(theirs) != shown)
