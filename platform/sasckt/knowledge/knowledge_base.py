"""A knowledge base: a folder with one file for each past task.

The rest of the package uses only `_folder`, `_files`, `_get`, `_put` and `_without`.
"""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any, Self

from sasckt.knowledge import overview
from sasckt.knowledge.task_store import TaskStore
from sasckt.storage.files import Folder, Location
from sasckt.storage.task import Task, TaskFile

if TYPE_CHECKING:
    import pandas as pd

    from sasckt.knowledge.importers.summary import ImportSummary

_DISPLAYED = 100  # A notebook reads and shows only so many tasks.


class KnowledgeBase:
    """Past tasks in a folder or at a URI, created on the first write.

    Any number of processes may read it and add to it at once.

    Args:
        location: A folder, or a URI such as `s3://bucket/kb`.
    """

    def __init__(self, location: Location) -> None:
        self._store = TaskStore(location)

    def __repr__(self) -> str:
        return f"KnowledgeBase({str(self._folder)!r})"

    def __len__(self) -> int:
        return len(self._store.file_names())

    def __contains__(self, name: object) -> bool:
        return name in self._store

    def __iter__(self) -> Iterator[str]:
        return iter(self.names())

    def add(
        self,
        name: str,
        table: Any,
        *,
        objective: str | None = None,
        direction: str | None = None,
        space: Mapping[str, Any] | None = None,
        objectives: Mapping[str, str] | None = None,
        metrics: Sequence[str] | None = None,
        outcome_constraints: Sequence[str] | None = None,
        context: Mapping[str, Any] | None = None,
        task_column: str | None = None,
        study: str | None = None,
        failed: Sequence[float | str | None] = (),
        inexact: str | None = None,
        parameters: Sequence[str] = (),
        ignore: Sequence[str] = (),
        rename: Mapping[str, str] | None = None,
        kinds: Mapping[str, str] | None = None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        layout: str | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
        header_row: int | None = None,
        replace: bool = False,
        dry_run: bool = False,
    ) -> "ImportSummary":
        """Store a table's trials as a task.

        Runs, studies and other optimizers' files know their own parameters and objectives. For a
        plain table, give `objective` and `direction`, and `space` if you have one.

        Args:
            name: The task's name.
            table: A DataFrame, a list of dicts, a table's file, a run folder, a `Study`, a
                `Result`, an Optuna study or its SQLite or journal file, or SMAC's run history.
            objective: The column with the result. It is needed if several could be it.
            direction: Whether that result was to "minimize" or to "maximize".
            space: The parameters, as for `Study`. Exactly these columns are taken, with these
                kinds and ranges. Without it, the parameters are guessed from the table.
            objectives: Up to four columns, each with its direction, in place of `objective` and
                `direction`.
            metrics: The other results to keep. By default, every column that looks measured.
            outcome_constraints: The limits that the task was run under, such as
                `["stress <= 250"]`. They decide which of its designs is the best.
            context: What sets the task apart from its relatives, such as `{"scale": 5}`.
            task_column: Make a task `<name>/<value>` for each value in this column, all of them
                or none. Columns with one value in each task become its context.
            study: Which study to read, where Optuna's file has several.
            failed: Results or status words that mark a failure, such as `[-1]`. Write
                "column=value" for a mark in another column, and None for a blank result.
            inexact: What to do with a result such as ">90": "drop" it, or take the "bound" for the
                result. By default the table is refused.
            parameters: Take exactly these columns as parameters. With `space`, they are the part
                of it that the table has.
            ignore: Columns to leave out.
            rename: New names for columns. The other options use the new names.
            kinds: Columns, each with "float", "log", "int", "log-int" or "choice".
            bounds: Columns, each with the range `(low, high)` that was searched.
            layout: The tool that wrote the table, or "plain". By default the columns tell it.
            encoding: A text file's encoding, such as "cp1251", if it is not UTF-8.
            separator: What separates a text file's cells: one character, "tab" or "space".
            decimal: The decimal mark, "." or ",".
            sheet: Which sheet of a workbook to read.
            header_row: The number of the row that names the columns, counted from 1.
            replace: Overwrite a task of the same name.
            dry_run: Store nothing, and only return the summary.

        Returns:
            An account of every row and column. Print it to see what was guessed or dropped.
        """
        from sasckt.knowledge.importers.importer import import_tasks
        from sasckt.knowledge.importers.meaning import check_meaning
        from sasckt.knowledge.importers.table import Dialect

        meaning = check_meaning(
            objective=objective,
            direction=direction,
            space=space,
            objectives=objectives,
            metrics=metrics,
            outcome_constraints=outcome_constraints,
            context=context,
            task_column=task_column,
            study=study,
            failed=failed,
            inexact=inexact,
            parameters=parameters,
            ignore=ignore,
            rename=rename,
            kinds=kinds,
            bounds=bounds,
            layout=layout,
        )
        dialect = Dialect(encoding, separator, decimal, sheet, header_row)
        tasks, summary = import_tasks(name, table, meaning, dialect)
        self._store.put(tasks, replace=replace, dry_run=dry_run)
        return summary

    def names(self) -> list[str]:
        """The sorted names of the tasks that can be read."""
        return self._store.names()

    def table(self, name: str, *, failed: bool = False) -> "pd.DataFrame":
        """A task's successful rows, feasible or not.

        Args:
            name: The task's name.
            failed: Also give its failed designs, after the others and without results.

        Returns:
            The columns `value`, for the first objective, and `params_<name>`. Where the task has
            them, `metrics_<name>` and `standard_errors_<name>` follow.
        """
        frame: pd.DataFrame = self._get(name).to_table(failed=failed).to_pandas()
        return frame

    def remove(self, name: str) -> None:
        """Delete a task.

        Args:
            name: The task's name. A damaged one may also be given by the name of its file.
        """
        self._folder.remove(self._store.locate(name))

    def _repr_html_(self) -> str:
        entries = list(islice(self._store.entries(), _DISPLAYED))
        facts = [overview.task_facts(entry) for entry in entries if isinstance(entry, Task)]
        total, damaged = len(self), len(entries) - len(facts)
        caption = f"{self._folder}: {overview.count(total, 'task')}"
        caption += f", of which {len(entries)} are shown" * (total > len(entries))
        caption += f"; `sasckt kb list` names {overview.count(damaged, 'damaged file')}" * bool(
            damaged
        )
        return overview.html_table(caption, overview.list_rows(facts))

    @property
    def _folder(self) -> Folder:
        return self._store.folder

    def _files(self) -> Iterator[TaskFile]:
        """Every task's file, read one at a time, in a fixed order."""
        return self._store.files()

    def _get(self, name: str) -> Task:
        return self._store.get(name)

    def _put(self, task: Task, *, replace: bool = False) -> None:
        self._store.put([task], replace=replace)

    def _without(self, names: Iterable[str]) -> Self:
        """The same knowledge base, but for these tasks."""
        view = copy.copy(self)
        view._store = TaskStore(self._folder.location, hidden=names)
        return view
