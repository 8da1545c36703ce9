"""Ask and tell through a sheet. Either can be repeated after an error, and loses nothing."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sasckt.errors import InputError, StorageError, StudyFinished
from sasckt.evaluation.outcome import Outcome
from sasckt.knowledge.importers.cells import Cell
from sasckt.knowledge.importers.choices import unescape
from sasckt.knowledge.importers.table import Dialect, Table
from sasckt.problem.parameters import label
from sasckt.problem.space import Params, Space
from sasckt.problem.trial import Trial
from sasckt.sheets.entries import Action, Entries, Entry
from sasckt.sheets.sheet import (
    Sheet,
    as_typed,
    check_suffix,
    headings_for,
    read_sheet,
    sheet_bytes,
)
from sasckt.storage.files import Folder
from sasckt.study.engine import Engine


@dataclass
class Changes:
    """Trial numbers by what happened to them, and what else the user should know."""

    asked: list[int] = field(default_factory=list)
    told: list[int] = field(default_factory=list)
    failed: list[int] = field(default_factory=list)  # Among those told, added or corrected.
    added: list[int] = field(default_factory=list)
    corrected: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def ask(engine: Engine, path: Path, count: int, dialect: Dialect) -> Changes:
    """Add `count` new trials to the sheet, and any open ones that it lacks. Its rows all stay."""
    check_suffix(path)
    space, changes = engine.settings.space, Changes()
    target = path.resolve()  # A link to a shared sheet stays a link.
    folder = Folder(target.parent)
    before = folder.read(target.name) if path.exists() else None
    table, entries = _read(engine, path, dialect, correct=False) if before else (None, [])
    if untold := sum(entry.action != Action.NONE for entry in entries):
        changes.notes.append(
            f"Rows not yet told: {untold}. They stay in the sheet, but the new designs could not "
            "learn from them. Next time, run `sasckt tell` first."
        )
    outstanding = set(engine.ledger.open)
    while len(changes.asked) < count:
        try:
            trial = engine.ask()  # It offers the outstanding trials first.
        except StudyFinished as reason:
            changes.notes.append(str(reason))
            break
        if trial.number not in outstanding:
            changes.asked.append(trial.number)
    listed = {entry.trial.number for entry in entries if entry.trial is not None}
    missing = [trial for number, trial in engine.ledger.open.items() if number not in listed]
    if before and not missing:
        return changes
    try:
        if (folder.read(target.name) if path.exists() else None) != before:
            raise StorageError(f"{path} was saved in the meantime, and is left as it is.")
        if before and engine.settings.out is not None:
            copy = f"sheets/{hashlib.sha256(before).hexdigest()[:8]}-{path.name}"
            Folder(engine.settings.out).write(copy, before)
        folder.write(target.name, sheet_bytes(_extended(space, table, entries, missing), path))
    except StorageError as error:
        raise StorageError(
            f"{error}\nThe new designs are stored. Close the sheet, and write them to it with "
            "`sasckt ask -n 0`."
        ) from None
    return changes


def tell(engine: Engine, path: Path, dialect: Dialect, *, correct: bool) -> Changes:
    """Store what is new in the sheet."""
    table, entries = _read(engine, path, dialect, correct=correct)
    space = engine.settings.space
    known = {*space, *vars(headings_for(space)).values()}
    changes = Changes(notes=list(table.notes))
    if others := [column for column in table.columns if column not in known]:
        changes.notes.append(f"These columns were not read: {', '.join(others)}.")
    changes.notes += _twins(table, entries, engine.ledger.trials)
    for entry in entries:
        outcome = _outcome(entry)
        if entry.trial is None:
            number = engine.add(entry.params, outcome).number
            changes.added.append(number)
        elif entry.action == Action.NONE:
            continue
        elif entry.action == Action.TELL:
            assert outcome is not None
            number = engine.tell(entry.trial.number, outcome).number
            changes.told.append(number)
        else:
            number = engine.amend(entry.trial.number, outcome, entry.params).number
            changes.corrected.append(number)
        if outcome is not None and outcome.value is None:
            changes.failed.append(number)
    return changes


def _read(
    engine: Engine, path: Path, dialect: Dialect, *, correct: bool
) -> tuple[Table, list[Entry]]:
    settings = engine.settings
    try:
        table = read_sheet(path, settings.space, settings.metric, dialect)
        return table, Entries(table, settings.space, engine.ledger.trials, correct).read()
    except InputError as error:
        raise InputError(f"{error}\nNothing was changed.") from None


def _twins(table: Table, entries: Sequence[Entry], trials: Sequence[Trial]) -> list[str]:
    """A note for each new row that may be an earlier one of the user's, with edited parameters."""
    listed = {entry.trial.number for entry in entries if entry.trial is not None}
    gone = {t.value: t.number for t in trials if t.origin == "user" and t.number not in listed}
    return [
        f"Row {table.lines[entry.row]} was added as a new trial, though trial {gone[entry.value]} "
        "has the same result and other parameters. That one stays as it was told."
        for entry in entries
        if entry.trial is None and entry.value is not None and entry.value in gone
    ]


def _outcome(entry: Entry) -> Outcome | None:
    if entry.value is None:
        return None
    if math.isnan(entry.value):
        return Outcome(error=entry.note or "Marked as failed in the sheet.")
    return Outcome(entry.value)


def _extended(
    space: Space, table: Table | None, entries: Sequence[Entry], trials: Sequence[Trial]
) -> Sheet:
    """The sheet as it is, with a row for each of `trials` below."""
    ours = headings_for(space)
    header = [ours.trial, *space, ours.value, ours.note]
    rows: list[dict[str, Cell]] = []
    separator, decimal = None, "."
    if table is not None:
        header = list(dict.fromkeys([*header, *table.columns]))
        separator = table.separator if table.separator != " " else None
        decimal = table.decimal or ("," if "," in table.marks and separator != "," else ".")
        for entry in entries:
            row = {name: as_typed(cells[entry.row], table) for name, cells in table.columns.items()}
            row |= _cells(entry.params)
            row[ours.trial] = None if entry.trial is None else entry.trial.number
            if entry.value is not None and not math.isnan(entry.value):
                row[ours.value] = entry.value
            rows.append(row)
    rows += [{ours.trial: trial.number, **_cells(trial.params)} for trial in trials]
    names = [name if name in space else str(unescape(name)) for name in header]
    return Sheet(names, [[row.get(name) for name in header] for row in rows], separator, decimal)


def _cells(params: Params) -> dict[str, Cell]:
    """The choice None is written out, since a blank would look like a cell to fill in."""
    return {name: label(value) if value is None else value for name, value in params.items()}
