"""A knowledge base: a folder with one file for each past task."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any

from sasckt.errors import InputError, StorageError, unknown
from sasckt.storage.files import Folder, Location, NameTaken
from sasckt.storage.task import Task, TaskFile

if TYPE_CHECKING:
    import pandas as pd

    from sasckt.knowledge.importers.summary import ImportSummary

_MANIFEST = "knowledge.json"

# Clearing drafts lists the folder, which at every add would make thousands of them quadratic.
_tidied: set[str] = set()


class KnowledgeBase:
    """Past tasks in a folder or at a URI, created on the first write.

    Any number of processes may read it and add to it at once.
    """

    def __init__(self, location: Location) -> None:
        self._folder = Folder(location)
        if self._folder.local is not None and self._folder.local.is_file():
            raise InputError(f"{self._folder} is a file, and a knowledge base is a folder.")

    def __repr__(self) -> str:
        return f"KnowledgeBase({str(self._folder)!r})"

    def __len__(self) -> int:
        return len(self._file_names())

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._folder.exists(_file_name(name))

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
        task_column: str | None = None,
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
        """Store a table's finished trials as a task, and return what was understood and dropped.

        `table` is a DataFrame, a file, a run folder, a `Study`, a `Result` or an Optuna study.
        `task_column` makes a task `<name>/<value>` of each of its values: all of them or none.
        The other options correct a guess; `docs/knowledge.md` describes them.
        """
        from sasckt.knowledge.importers.importer import import_tasks
        from sasckt.knowledge.importers.meaning import check_meaning
        from sasckt.knowledge.importers.table import Dialect

        meaning = check_meaning(
            objective=objective,
            direction=direction,
            space=space,
            task_column=task_column,
            parameters=parameters,
            ignore=ignore,
            rename=rename,
            kinds=kinds,
            bounds=bounds,
            layout=layout,
        )
        dialect = Dialect(encoding, separator, decimal, sheet, header_row)
        tasks, summary = import_tasks(name, table, meaning, dialect)
        self._put_all(tasks, replace=replace, dry_run=dry_run)
        return summary

    def names(self) -> list[str]:
        """The sorted names of the tasks that can be read."""
        return sorted(entry.name for entry in self._entries() if isinstance(entry, Task))

    def table(self, name: str) -> "pd.DataFrame":
        """A task's rows, with the columns `value` and `params_<name>`."""
        frame: pd.DataFrame = self._get(name).to_table().to_pandas()
        return frame

    def remove(self, name: str) -> None:
        """Delete a task. A damaged one may also be given by the name of its file."""
        self._folder.remove(self._locate(name))

    def _get(self, name: str) -> Task:
        file = self._locate(name)
        return TaskFile(self._folder.describe(file), self._folder.read(file)).parse()

    def _locate(self, name: str) -> str:
        if name in self:
            return _file_name(name)
        file = f"tasks/{str(name).rpartition('/')[2]}"
        if file in self._file_names():
            return file
        names = self.names()
        if 0 < len(names) <= 20:
            raise unknown("task", name, names)
        raise InputError(f"{self._folder} has no task {name!r}. See `sasckt kb list`.")

    def _put(self, task: Task, *, replace: bool = False) -> None:
        self._put_all([task], replace=replace)

    def _put_all(self, tasks: Sequence[Task], *, replace: bool, dry_run: bool = False) -> None:
        """Store every task, or after an error or Ctrl-C none."""
        for name, times in Counter(task.name for task in tasks).items():
            if times > 1:
                raise InputError(f"Two tables would both be called {name!r}. Add them one by one.")
            if not replace and name in self:
                raise self._taken(name)
        if dry_run:
            return
        self._prepare()
        with ExitStack() as undo:
            # In one order for all, so that of two who race for the same names one gets them all.
            for task in sorted(tasks, key=lambda task: task.name):
                file = _file_name(task.name)
                before = self._folder.read(file) if replace and task.name in self else None
                try:
                    (self._folder.write if replace else self._folder.create)(file, task.to_bytes())
                except NameTaken:
                    raise self._taken(task.name) from None
                undo.callback(self._restore, file, before)
            undo.pop_all()

    def _restore(self, file: str, content: bytes | None) -> None:
        if content is None:
            self._folder.remove(file)
        else:
            self._folder.write(file, content)

    def _taken(self, name: str) -> InputError:
        return InputError(
            f"{self._folder} already has a task {name!r}. Choose another name, "
            "or give --replace (replace=True in Python)."
        )

    def _has_manifest(self) -> bool:
        """It refuses a newer format, and a folder that holds something else."""
        if self._folder.exists(_MANIFEST):
            self._folder.read_json(_MANIFEST)
            return True
        if self._folder.exists("run.json"):
            raise InputError(
                f"{self._folder} is a run, not a knowledge base. To add it to one, write "
                f"`sasckt kb add KB {self._folder}`."
            )
        return False

    def _prepare(self) -> None:
        if not self._has_manifest():
            self._folder.write_json(_MANIFEST, {"kind": "knowledge base"})
        if self._folder.location not in _tidied:
            self._folder.clear_drafts()
            _tidied.add(self._folder.location)

    def _entries(self) -> Iterator[Task | StorageError]:
        """Each task, or the error that names its damaged file."""
        for file in self._files():
            try:
                yield file.parse()
            except StorageError as error:
                yield error

    def _files(self) -> Iterator[TaskFile]:
        """Every task's file, read one at a time, in a fixed order."""
        for name in self._file_names():
            content = b""  # An unreadable file is then reported as damaged by whoever parses it.
            with suppress(StorageError):
                content = self._folder.read(name)
            if content or self._folder.exists(name):
                yield TaskFile(self._folder.describe(name), content)

    def _file_names(self) -> list[str]:
        self._has_manifest()
        return [f"tasks/{n}" for n in self._folder.names("tasks") if n.endswith(".parquet")]


def _file_name(task_name: str) -> str:
    """A name that is safe on every file system, and different for different tasks."""
    slug = re.sub(r"[^a-z0-9]+", "-", task_name.lower()).strip("-")[:40] or "task"
    digest = hashlib.sha256(task_name.encode(errors="backslashreplace")).hexdigest()
    return f"tasks/{slug}-{digest[:12]}.parquet"
