"""Ask and tell through a sheet. Either can be repeated after an error, and loses nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sasckt.errors import InputError, StorageError, StudyFinished
from sasckt.knowledge.importers.table import Dialect, Table
from sasckt.problem.space import Params
from sasckt.problem.trial import Trial
from sasckt.sheets.entries import Action, Entry
from sasckt.sheets.sheet import check_suffix
from sasckt.sheets.sheet_file import SheetFile
from sasckt.study.engine import Engine


@dataclass
class Changes:
    """Trial numbers by what happened to them, and what else the user should know."""

    asked: list[int] = field(default_factory=list)
    told: list[int] = field(default_factory=list)
    failed: list[int] = field(default_factory=list)  # Among those told, added or corrected.
    added: list[int] = field(default_factory=list)
    corrected: list[int] = field(default_factory=list)
    withdrawn: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def ask(
    engine: Engine,
    path: Path,
    dialect: Dialect,
    count: int,
    fixed: Params,
    shared: Sequence[str],
) -> Changes:
    """Add a batch of new trials to the sheet, and any open ones that it lacks. Its rows stay."""
    check_suffix(path)
    sheet, changes = SheetFile(engine, path, dialect), Changes()
    if untold := sum(entry.action is not Action.NONE for entry in sheet.entries):
        changes.notes.append(
            f"Rows not yet told: {untold}. They stay in the sheet, but the new designs could not "
            "learn from them. Next time, run `sasckt tell` first."
        )
    try:
        changes.asked = [t.number for t in engine.ask_batch(count, fixed, shared, only_new=True)]
    except StudyFinished as reason:
        changes.notes.append(str(reason))
    if 0 < len(changes.asked) < count:
        stop = engine.stop
        changes.notes.append(stop.message if stop else "No other design has the values held.")
    listed = sheet.listed
    missing = [trial for number, trial in engine.ledger.open.items() if number not in listed]
    try:
        if missing or sheet.table is None:
            sheet.write(added=missing)
    except StorageError as error:
        raise StorageError(
            f"{error}\nThe new designs are stored. Close the sheet, and write them to it with "
            "`sasckt ask -n 0`."
        ) from None
    return changes


def tell(engine: Engine, path: Path, dialect: Dialect, *, correct: bool) -> Changes:
    """Store what is new in the sheet."""
    sheet = SheetFile(engine, path, dialect, correct=correct)
    if sheet.table is None:
        raise InputError(f"{path} is empty. Write the designs to it with `sasckt ask -n 0`.")
    changes = Changes(notes=list(_notes(engine, sheet, sheet.table, correct)))
    sheet.note_filled(n for n, entry in sheet.listed.items() if entry.result.state != "running")
    for entry in sheet.entries:
        if entry.action is not Action.NONE:
            trial = _apply(engine, entry, changes)
            if entry.outcome is not None and trial.state == "failed":
                changes.failed.append(trial.number)
    engine.finish()
    return changes


def name_trials(numbers: Sequence[int]) -> str:
    if len(numbers) > 2 and list(numbers) == [*range(numbers[0], numbers[-1] + 1)]:
        return f"trials {numbers[0]} to {numbers[-1]}"
    return f"trial{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}" if numbers else "none"


def _apply(engine: Engine, entry: Entry, changes: Changes) -> Trial:
    if entry.trial is None:
        trial, listing = engine.add(entry.params, entry.outcome), changes.added
    elif entry.action is Action.WITHDRAW:
        trial, listing = engine.withdraw(entry.trial.number), changes.withdrawn
    elif entry.action is Action.TELL and entry.outcome is not None:
        trial, listing = engine.tell(entry.trial.number, entry.outcome), changes.told
    else:
        params = None if entry.params == entry.trial.params else entry.params
        trial, listing = engine.amend(entry.trial.number, entry.outcome, params), changes.corrected
    listing.append(trial.number)
    return trial


def _notes(engine: Engine, sheet: SheetFile, table: Table, correct: bool) -> Iterator[str]:
    """What the sheet holds that is not taken in, or may not be meant."""
    yield from dict.fromkeys(table.notes)
    known = {*engine.settings.space, *sheet.headings}
    if others := [column for column in table.columns if column not in known]:
        yield f"These columns were not read: {', '.join(others)}."
    waiting = [e for e in sheet.entries if e.result.state == "running" and e.result.measured]
    for metric, column in sheet.headings.values.items():
        if rows := [entry.row for entry in waiting if metric not in entry.result.measured]:
            yield f"Still open, since {column!r} is blank: {table.cite(rows)}."
    # Without --correct, a blank that would withdraw is news; with it, one that does not.
    if blanked := [
        number
        for number, entry in sheet.listed.items()
        if entry.result.is_blank and engine.ledger.trials[number].state in ("complete", "failed")
        if (number in sheet.unfilled) == correct
    ]:
        cure = "write 'withdrawn' in the place of a result" if correct else "give --correct"
        counted = f"Blank here, but told before and still counted: {name_trials(blanked)}."
        yield f"{counted} To withdraw, {cure}."
    yield from _twins(sheet, table, engine.ledger.trials)


def _twins(sheet: SheetFile, table: Table, trials: Sequence[Trial]) -> Iterator[str]:
    """A note for each new row that may be an earlier one of the user's, with edited parameters."""
    listed = sheet.listed
    gone = {t.value: t.number for t in trials if t.origin == "user" and t.number not in listed}
    for entry in sheet.entries:
        value = entry.outcome.value if entry.trial is None and entry.outcome else None
        if value is not None and value in gone:
            yield (
                f"Row {table.lines[entry.row]} was added as a new trial, though trial "
                f"{gone[value]} has the same result and other parameters. That one stays as it "
                "was told, until you take it out with `sasckt withdraw`."
            )
