"""One sheet on disk, beside the run that it belongs to."""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from sasckt.errors import InputError, StorageError
from sasckt.knowledge.importers.cells import Cell
from sasckt.knowledge.importers.choices import unescape
from sasckt.knowledge.importers.table import Dialect, Table
from sasckt.problem.trial import Trial
from sasckt.sheets.entries import Action, Entries, Entry
from sasckt.sheets.result_cells import measurements, result_cells
from sasckt.sheets.sheet import Sheet, headings_for, read_sheet, sheet_bytes
from sasckt.sheets.typed_designs import design_cells
from sasckt.storage.files import Folder
from sasckt.study.engine import Engine

# In the run folder: for each sheet's name, the trials that have had no result in it so far.
_UNFILLED = "unfilled.json"

_Row = dict[str, Cell]


class SheetFile:
    """It reads the sheet, if there is one, and holds its `entries` against the run as it is now."""

    def __init__(
        self, engine: Engine, path: Path, dialect: Dialect, *, correct: bool = False
    ) -> None:
        assert engine.settings.out is not None
        self._engine, self._path, self._run = engine, path, Folder(engine.settings.out)
        self._space = engine.settings.space
        self.headings = headings_for(self._space, engine.goal)
        self._record = self._run.read_json(_UNFILLED) if self._run.exists(_UNFILLED) else {}
        self.unfilled: set[int] = set(self._record.get(path.name, ()))
        self.table: Table | None = None
        self.entries: list[Entry] = []
        self._content = self._on_disk()
        if not self._content:
            return
        try:
            reader = Entries(
                read_sheet(path, self._space, self.headings, dialect),
                self._space,
                engine.goal,
                engine.ledger.trials,
                correct=correct,
                unfilled=self.unfilled,
            )
            self.table, self.entries = reader.table, reader.read()
        except InputError as error:
            raise InputError(f"{error}\nNothing was changed.") from None

    @property
    def listed(self) -> dict[int, Entry]:
        """The entry of each trial that has a row."""
        return {entry.trial.number: entry for entry in self.entries if entry.trial is not None}

    def note_filled(self, numbers: Iterable[int]) -> None:
        """Remember that these trials have had a result in this sheet."""
        self._note(self.unfilled - set(numbers))

    def write(self, added: Sequence[Trial] = (), revised: Collection[int] = ()) -> None:
        """Write all its rows again, with the `revised` trials as they are now and `added` below."""
        if self._on_disk() != self._content:
            raise StorageError(f"{self._path} was saved in the meantime, and is left as it is.")
        rows = [self._kept_row(entry, revised) for entry in self.entries]
        rows += [self._design_row(trial) for trial in added]
        if self._content:
            digest = hashlib.sha256(self._content).hexdigest()[:8]
            self._run.write(f"sheets/{digest}-{self._path.name}", self._content)
        self._note(self.unfilled | {trial.number for trial in added})
        target = self._path.resolve()  # A link to a shared sheet stays a link.
        Folder(target.parent).write(target.name, sheet_bytes(self._sheet(rows), self._path))

    def _on_disk(self) -> bytes | None:
        target = self._path.resolve()
        return Folder(target.parent).read(target.name) if target.exists() else None

    def _note(self, unfilled: set[int]) -> None:
        if unfilled != self.unfilled:
            self._run.write_json(_UNFILLED, self._record | {self._path.name: sorted(unfilled)})
            self.unfilled = unfilled

    def _design_row(self, trial: Trial) -> _Row:
        return {self.headings.trial: trial.number, **design_cells(self._space, trial.params)}

    def _kept_row(self, entry: Entry, revised: Collection[int]) -> _Row:
        table, ours = self.table, self.headings
        assert table is not None
        row = {name: cells[entry.row] for name, cells in table.columns.items()}
        if table.separator is not None:
            row = {name: unescape(cell) for name, cell in row.items()}
        row |= design_cells(self._space, entry.params) | result_cells(entry.result.measured, ours)
        if entry.trial is None:
            return row
        trial = self._engine.ledger.trials[entry.trial.number]
        row |= self._design_row(trial)
        first = next(iter(ours.values.values()))
        if trial.number in revised and trial.state != "running":
            row |= dict.fromkeys([*ours.values.values(), *ours.errors.values()])
            row[first] = trial.state
            row |= result_cells(measurements(trial, ours), ours)
        elif trial.state == "withdrawn" and entry.action is Action.NONE:
            row[first] = trial.state  # A blank would look like an experiment to do.
        return row

    def _sheet(self, rows: list[_Row]) -> Sheet:
        table, ours = self.table, self.headings
        theirs = [] if table is None else list(table.columns)
        header = [ours.trial, *self._space]
        for metric, column in ours.values.items():
            errors = ours.errors[metric]
            is_used = errors in theirs or any(row.get(errors) is not None for row in rows)
            header += [column, errors] if is_used or self._engine.settings.noisy else [column]
        header.append(ours.note)
        others = [name for name in theirs if name not in header]
        cells = [[row.get(name) for name in header + others] for row in rows]
        names = header + [str(unescape(name)) for name in others]
        if table is None:
            return Sheet(names, cells)
        separator = table.separator if table.separator != " " else None
        decimal = table.decimal or ("," if "," in table.marks and separator != "," else ".")
        return Sheet(names, cells, separator, decimal)
