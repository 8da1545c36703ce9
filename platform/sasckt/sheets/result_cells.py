"""What the result cells of a sheet say: numbers with standard errors, a failure or a withdrawal."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sasckt.errors import InputError
from sasckt.evaluation.outcome import Outcome, amended_result, interpret_told
from sasckt.knowledge.importers.cells import Cell, is_failure, is_no_number, to_cell
from sasckt.knowledge.importers.numbers import read_numbers
from sasckt.knowledge.importers.table import Table
from sasckt.names import fold
from sasckt.problem.goal import Goal
from sasckt.problem.trial import State, Trial
from sasckt.sheets.sheet import Headings

Measurement = tuple[float, float | None]  # A mean, and its standard error if that is known.

PLUS_MINUS = re.compile(r"±|\+/-")


@dataclass(frozen=True)
class RowResult:
    """`state` is that of a trial with these cells. It is "running" while a metric is blank."""

    state: State
    measured: Mapping[str, Measurement] = field(default_factory=dict)

    @property
    def is_blank(self) -> bool:
        return self.state == "running" and not self.measured


class ResultReader:
    """Reads the result cells of each row. In its `table`, "71 ± 2" has become two cells."""

    def __init__(self, table: Table, headings: Headings) -> None:
        self.table, self._headings = _with_errors_apart(table, headings), headings
        self._numbers = {
            column: read_numbers(self.table, column, range(len(table)), typed=True)
            for column in (*headings.values.values(), *headings.errors.values())
            if column in self.table.columns
        }

    def read(self, row: int) -> RowResult:
        measured, words = {}, set[State]()
        for metric, column in self._headings.values.items():
            cell, number = self.table.columns[column][row], self._numbers[column][row]
            if number is not None:
                measured[metric] = number, self._standard_error(row, metric)
            elif (state := state_of_word(cell)) is not None:
                words.add(state)
        if words:
            return RowResult("withdrawn" if "withdrawn" in words else "failed", measured)
        for metric, column in self._headings.values.items():
            if metric not in measured and (cell := self.table.columns[column][row]) is not None:
                cure = "Write the result, or 'failed', or leave it blank for now."
                raise self.table.problem(row, column, f"{cell!r} is not a number. {cure}")
        whole = len(measured) == len(self._headings.values)
        return RowResult("complete" if whole else "running", measured)

    def differences(self, row: int, result: RowResult, trial: Trial) -> list[str]:
        """The metrics in which a row and a complete trial differ by more than rounding.

        A standard error that only one of the two has is no difference, unless its cell is blank.
        """
        differing = []
        for metric, (mean, error) in measurements(trial, self._headings).items():
            shown, shown_error = result.measured.get(metric, (None, None))
            column = self._headings.errors[metric]
            has_both = error is not None and column in self._numbers
            if not self._shows(row, self._headings.values[metric], shown, mean) or (
                has_both and not self._shows(row, column, shown_error, error)
            ):
                differing.append(metric)
        return differing

    def _shows(self, row: int, column: str, shown: float | None, exact: float | None) -> bool:
        if shown is None or exact is None:
            return False
        cell = self.table.columns[column][row]
        # A spreadsheet saves a small number with six digits, or with three as in 1.23E-05.
        tolerance = 5e-3 if isinstance(cell, str) and "E" in cell else 1e-5
        return rounds_to(exact, shown) and math.isclose(shown, exact, rel_tol=tolerance)

    def _standard_error(self, row: int, metric: str) -> float | None:
        column = self._headings.errors[metric]
        if column not in self._numbers:
            return None
        cell, number = self.table.columns[column][row], self._numbers[column][row]
        if (number is None and not is_no_number(cell)) or (number or 0) < 0:
            cure = "Write a number from 0, or leave it blank."
            raise self.table.problem(row, column, f"{cell!r} is not a standard error. {cure}")
        return number


def state_of_word(cell: Cell) -> State | None:
    """What a word in the place of a result says."""
    if is_failure(cell) or str(cell).lower() == "nan":
        return "failed"
    return "withdrawn" if fold(str(cell)) in ("withdrawn", "withdraw") else None


def measurements(trial: Trial, headings: Headings) -> dict[str, Measurement]:
    """Those of a complete trial, for the metrics that the sheet has."""
    if trial.value is None:
        return {}
    first, *others = headings.values
    rest = {name: (trial.metrics[name], trial.standard_errors.get(name)) for name in others}
    return {first: (trial.value, trial.standard_error), **rest}


def result_cells(measured: Mapping[str, Measurement], headings: Headings) -> dict[str, Cell]:
    cells: dict[str, Cell] = {}
    for metric, (mean, error) in measured.items():
        cells |= {headings.values[metric]: mean, headings.errors[metric]: error}
    return cells


def outcome_of(
    measured: Mapping[str, Measurement], goal: Goal, earlier: Trial | None = None
) -> Outcome:
    """A success. An `earlier` trial keeps the metrics that are not `measured` anew."""
    told = measured[goal.metrics[0]] if len(goal.metrics) == 1 else measured
    return interpret_told(told if earlier is None else amended_result(earlier, told, goal), goal)


def failure_of(measured: Mapping[str, Measurement], reason: str) -> Outcome:
    """What was measured before the failure is kept."""
    return Outcome(error=reason, metrics={name: mean for name, (mean, _) in measured.items()})


def rounds_to(exact: float, shown: float) -> bool:
    return shown == 0 or any(float(f"{exact:.{digits}e}") == shown for digits in range(17))


def _with_errors_apart(table: Table, headings: Headings) -> Table:
    columns = dict(table.columns)
    for metric, column in headings.values.items():
        split = {
            row: parts
            for row, cell in enumerate(columns[column])
            if isinstance(cell, str) and len(parts := PLUS_MINUS.split(cell)) == 2
        }
        if not split:
            continue
        means = columns[column] = list(columns[column])
        errors = list(columns.get(headings.errors[metric], [None] * len(table)))
        columns[headings.errors[metric]] = errors
        for row, parts in split.items():
            if errors[row] is not None or not parts[0].strip():
                raise _misplaced(table, row, column, headings.errors[metric])
            means[row], errors[row] = map(to_cell, parts)
    return replace(table, columns=columns)


def _misplaced(table: Table, row: int, column: str, errors: str) -> InputError:
    cure = f"Write the result here, and its standard error either after ± or under {errors!r}."
    return table.problem(row, column, f"{table.columns[column][row]!r} is unclear. {cure}")
