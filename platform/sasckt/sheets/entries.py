"""Each row of a sheet, held against the run's trials. Nothing here changes the run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import Cell, is_failure, readings
from sasckt.knowledge.importers.choices import ChoiceFinder, unescape
from sasckt.knowledge.importers.designs import designs_in, values_in
from sasckt.knowledge.importers.numbers import read_numbers
from sasckt.knowledge.importers.table import Table
from sasckt.problem.parameters import Choice, Float, Int, label
from sasckt.problem.space import Params, Space
from sasckt.problem.trial import Trial
from sasckt.sheets.sheet import headings_for

_MOST_PROBLEMS = 10
_MOST_ROUNDING = 0.01  # As a share of the parameter's range. More than that is an edit.


class Action(Enum):
    NONE = auto()  # Still open, or told before.
    TELL = auto()
    ADD = auto()
    CORRECT = auto()  # A told result, or the parameters, have changed.


@dataclass(frozen=True)
class Entry:
    """`value` is None while the row has no result, and NaN for a failure."""

    row: int
    trial: Trial | None  # None for a design of the user's that the run does not have yet.
    params: Params
    value: float | None
    note: str | None
    action: Action


class Entries:
    """Reads a sheet's rows. With `correct`, a change is an entry; without, it is an error."""

    def __init__(self, table: Table, space: Space, trials: Sequence[Trial], correct: bool) -> None:
        self._table, self._space, self._trials, self._correct = table, space, trials, correct
        self._headings = headings_for(space)
        self._finders = {
            n: ChoiceFinder(p, escaped=table.separator is not None)
            for n, p in space.items()
            if isinstance(p, Choice)
        }
        self._claimed: dict[int, int] = {}  # The row of each trial's number.

    def read(self) -> list[Entry]:
        """An entry for each row, in order, or one error that names the bad rows."""
        table, rows = self._table, range(len(self._table))
        values = read_numbers(table, self._headings.value, rows, typed=True)
        numbers = table.columns[self._headings.trial]
        entries, problems = [], {}
        # Numbered rows claim their trials first, so that a repeat of one stays a new trial.
        for row in sorted(rows, key=lambda row: (numbers[row] is None, values[row] is None)):
            try:
                read = self._own if numbers[row] is None else self._numbered
                entries.append(read(row, self._result(row, values[row])))
            except InputError as error:
                problems[row] = str(error)
        if problems:
            lines = [problems[row] for row in sorted(problems)]
            more = [f"And {len(lines) - _MOST_PROBLEMS} more."] * (len(lines) > _MOST_PROBLEMS)
            raise InputError("\n".join([*lines[:_MOST_PROBLEMS], *more]))
        return sorted(entries, key=lambda entry: entry.row)

    def _result(self, row: int, number: float | None) -> float | None:
        cell = self._table.columns[self._headings.value][row]
        if number is not None or cell is None:
            return number
        if is_failure(cell) or str(cell).lower() == "nan":
            return math.nan
        raise self._table.problem(
            row,
            self._headings.value,
            f"{cell!r} is not a number. Write the result, or 'failed', or leave it blank for now.",
        )

    def _numbered(self, row: int, value: float | None) -> Entry:
        trial = self._trial(row)
        self._claimed[trial.number] = row
        edited = self._edited(row, trial)
        if edited and not self._correct:
            name = edited[0]
            cell = self._table.columns[name][row]
            raise self._table.problem(
                row,
                name,
                f"trial {trial.number} has {trial.params[name]!r}, and the sheet says "
                f"{'nothing' if cell is None else cell}. If the sheet has what you "
                "really ran, give `sasckt tell --correct`. If not, put the value back.",
            )
        params = {n: values_in(self._table, n, self._space[n], [row])[0] for n in edited}
        return self._entry(row, trial, trial.params | params, value)

    def _own(self, row: int, value: float | None) -> Entry:
        """A row without a number is new, unless an earlier `tell` already took it in."""
        free = [
            trial
            for trial in self._trials
            if trial.origin == "user" or trial.state == "running"
            if trial.number not in self._claimed
        ]
        (params,) = designs_in(self._table, self._space, [row])
        alike = [trial for trial in free if not self._edited(row, trial, exactly=True)]
        if not alike:
            return Entry(row, None, params, value, self._note(row), Action.ADD)
        trial = min(alike, key=lambda t: (not self._agrees(row, t, value), t.state != "running"))
        self._claimed[trial.number] = row
        return self._entry(row, trial, trial.params, value)

    def _entry(self, row: int, trial: Trial, params: Params, value: float | None) -> Entry:
        action = Action.NONE
        if value is not None and trial.state == "running":
            action = Action.TELL
        elif value is not None and not self._agrees(row, trial, value):
            if not self._correct:
                told = "failed" if trial.value is None else repr(trial.value)
                raise self._table.problem(
                    row,
                    self._headings.value,
                    f"trial {trial.number} was told as {told}, and the sheet now differs. To "
                    "change it, give `sasckt tell --correct`. A repeat of an experiment goes in "
                    "a further row without a number, below the first.",
                )
            action = Action.CORRECT
        if params != trial.params:
            action = Action.CORRECT
        return Entry(row, trial, params, value, self._note(row), action)

    def _trial(self, row: int) -> Trial:
        column = self._headings.trial
        cell = self._table.columns[column][row]
        known = [int(n) for n in readings(cell) if n.is_integer() and 0 <= n < len(self._trials)]
        if not known:
            problem = f"this run has no trial {cell}. For a design of your own, leave it blank."
        elif (number := min(known)) in self._claimed:
            first = self._table.lines[self._claimed[number]]
            problem = f"trial {number} is also in row {first}. For a repeat, leave it blank."
        else:
            return self._trials[number]
        raise self._table.problem(row, column, problem)

    def _edited(self, row: int, trial: Trial, *, exactly: bool = False) -> list[str]:
        """The parameters whose cells differ from the trial's by more than rounding."""
        edited = []
        for name, parameter in self._space.items():
            if name not in self._table.columns:
                continue
            cell, value = self._table.columns[name][row], trial.params[name]
            if isinstance(parameter, Choice):
                same = label(value) in map(label, self._finders[name](cell))
            else:
                same = any(_is_rounding(n, value, parameter, exactly) for n in readings(cell))
            if not same:
                edited.append(name)
        return edited

    def _agrees(self, row: int, trial: Trial, value: float | None) -> bool:
        """Whether a row's result is the one that the trial has."""
        if value is None or trial.state == "running":
            return value is None and trial.state == "running"
        if trial.value is None or math.isnan(value):
            return trial.value is None and math.isnan(value)
        cell: Cell = self._table.columns[self._headings.value][row]
        # A spreadsheet saves a small number with six digits, or with three as in 1.23E-05.
        tolerance = 5e-3 if isinstance(cell, str) and "E" in cell else 1e-5
        return _rounds_to(trial.value, value) and math.isclose(
            value, trial.value, rel_tol=tolerance
        )

    def _note(self, row: int) -> str | None:
        cell = unescape(self._table.columns[self._headings.note][row])
        return None if cell is None else str(cell)


def _rounds_to(exact: float, shown: float) -> bool:
    return shown == 0 or any(float(f"{exact:.{digits}e}") == shown for digits in range(17))


def _is_rounding(shown: float, exact: float, parameter: Float | Int, exactly: bool) -> bool:
    if isinstance(parameter, Int) or shown == exact:
        return shown == exact
    if exactly and not math.isclose(shown, exact, rel_tol=1e-5):
        return False
    ours, theirs = parameter._encode([exact, shown])
    close = math.isclose(shown, exact, rel_tol=1e-14) or _rounds_to(exact, shown)
    return close and bool(abs(ours - theirs) <= _MOST_ROUNDING)
