"""Amend and withdraw trials from the command line, and keep their rows in the sheet true."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from sasckt.errors import InputError, SascktError
from sasckt.evaluation.outcome import Outcome
from sasckt.knowledge.importers.cells import as_number
from sasckt.knowledge.importers.table import Dialect
from sasckt.problem.trial import Trial
from sasckt.sheets.exchange import Changes, name_trials
from sasckt.sheets.result_cells import (
    PLUS_MINUS,
    Measurement,
    failure_of,
    measurements,
    outcome_of,
    state_of_word,
)
from sasckt.sheets.sheet import Headings, headings_for
from sasckt.sheets.sheet_file import SheetFile
from sasckt.sheets.typed_designs import split_assignments, typed_values
from sasckt.study.engine import Engine


def amend(engine: Engine, path: Path, number: int, assignments: Sequence[str]) -> Changes:
    """Change a trial by texts such as "value=68", which name columns of the sheet."""
    space, trial = engine.settings.space, _trial(engine, number)
    ours = headings_for(space, engine.goal)
    aliases = {metric: column for metric, column in ours.values.items() if metric not in space}
    names = {*space, *ours.values.values(), *ours.errors.values(), *aliases}
    texts = split_assignments("amend", assignments, sorted(names))
    texts = {aliases.get(name, name): text for name, text in texts.items()}
    values = typed_values("amend", {n: text for n, text in texts.items() if n in space}, space)
    params = space.check(space.changed(trial.params, values)) if values else None
    outcome = _outcome(engine, trial, texts, ours)
    changes = Changes(corrected=[number])
    with _rows_following(engine, path, [number], changes):
        if engine.amend(number, outcome, params).state == "failed" and outcome is not None:
            changes.failed.append(number)
    return changes


def withdraw(engine: Engine, path: Path, numbers: Sequence[int]) -> Changes:
    changes = Changes(withdrawn=sorted({_trial(engine, number).number for number in numbers}))
    with _rows_following(engine, path, changes.withdrawn, changes):
        for number in changes.withdrawn:
            engine.withdraw(number)
    return changes


@contextmanager
def _rows_following(
    engine: Engine, path: Path, numbers: Sequence[int], changes: Changes
) -> Iterator[None]:
    """Afterwards the sheet shows these trials as they are, so that `tell` does not undo them."""
    problem = sheet = None
    try:
        sheet = SheetFile(engine, path, Dialect())
    except SascktError:
        problem = f"{path} has rows that `sasckt tell` would refuse, and is left as it is."
    yield
    if sheet is not None and sheet.listed.keys() & numbers:
        try:
            sheet.write(revised=numbers)
            sheet.note_filled(n for n in numbers if n not in engine.ledger.open)
        except SascktError as error:
            problem = str(error)
    if problem is not None:
        changes.notes.append(f"{problem} Make the same change to {name_trials(numbers)} there.")


def _trial(engine: Engine, number: int) -> Trial:
    trials = engine.ledger.trials
    if not 0 <= number < len(trials):
        raise InputError(
            f"This run has no trial {number}. It has {name_trials(range(len(trials)))}."
        )
    return trials[number]


def _outcome(
    engine: Engine, trial: Trial, texts: Mapping[str, str], ours: Headings
) -> Outcome | None:
    """None if `texts` leave the result alone. A new mean does not keep the old one's error."""
    before, measured = measurements(trial, ours), dict[str, Measurement]()
    for metric, column in ours.values.items():
        if column in texts:
            if state_of_word(texts[column]) == "failed":
                return failure_of({}, "Amended to a failure.")
            mean, *error = PLUS_MINUS.split(texts[column], maxsplit=1)
            measured[metric] = _number(column, mean), _error(column, error[0]) if error else None
        if (column := ours.errors[metric]) in texts and metric in before | measured:
            measured[metric] = (before | measured)[metric][0], _error(column, texts[column])
    if not texts.keys() & set(ours):
        return None
    if lacking := [c for metric, c in ours.values.items() if metric not in before | measured]:
        raise InputError(f"Trial {trial.number} has no result yet. Give {lacking[0]}=… as well.")
    return outcome_of(measured, engine.goal, trial if before else None)


def _number(column: str, text: str) -> float:
    number = None if "," in text else as_number(text.strip(), ".")
    if number is None:
        raise InputError(f"amend: {column}: {text!r} is not a number such as 68.5.")
    return number


def _error(column: str, text: str) -> float | None:
    error = _number(column, text) if text.strip() else None
    if error is not None and error < 0:
        raise InputError(f"amend: {column}: a standard error cannot be below 0, as {text} is.")
    return error
