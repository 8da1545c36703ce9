"""The files of a knowledge base: one for each task, written all or none."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress

from sasckt.errors import InputError, StorageError, unknown
from sasckt.storage.files import Folder, Location, NameTaken
from sasckt.storage.task import Task, TaskFile

_MANIFEST = "knowledge.json"

# Clearing drafts lists the folder, which at every add would make thousands of them quadratic.
_tidied: set[str] = set()


class TaskStore:
    """The tasks at a location. Those that are named as `hidden` are left out of every listing."""

    def __init__(self, location: Location, hidden: Iterable[str] = ()) -> None:
        self.folder = Folder(location)
        if self.folder.local is not None and self.folder.local.is_file():
            raise InputError(f"{self.folder} is a file, and a knowledge base is a folder.")
        self._hidden = set(map(file_name, hidden))

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.folder.exists(file_name(name))

    def names(self) -> list[str]:
        return sorted(entry.name for entry in self.entries() if isinstance(entry, Task))

    def get(self, name: str) -> Task:
        file = self.locate(name)
        return TaskFile(self.folder.describe(file), self.folder.read(file)).parse()

    def locate(self, name: str) -> str:
        if name in self:
            return file_name(name)
        file = f"tasks/{str(name).rpartition('/')[2]}"
        if file in self.file_names():
            return file
        names = self.names()
        if 0 < len(names) <= 20:
            raise unknown("task", name, names)
        raise InputError(f"{self.folder} has no task {name!r}. See `sasckt kb list`.")

    def put(self, tasks: Sequence[Task], *, replace: bool, dry_run: bool = False) -> None:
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
                file = file_name(task.name)
                before = self.folder.read(file) if replace and task.name in self else None
                try:
                    (self.folder.write if replace else self.folder.create)(file, task.to_bytes())
                except NameTaken:
                    raise self._taken(task.name) from None
                undo.callback(self._restore, file, before)
            undo.pop_all()

    def _restore(self, file: str, content: bytes | None) -> None:
        if content is None:
            self.folder.remove(file)
        else:
            self.folder.write(file, content)

    def _taken(self, name: str) -> InputError:
        return InputError(
            f"{self.folder} already has a task {name!r}. Choose another name, "
            "or give --replace (replace=True in Python)."
        )

    def _has_manifest(self) -> bool:
        """It refuses a newer format, and a folder that holds something else."""
        if self.folder.exists(_MANIFEST):
            self.folder.read_json(_MANIFEST)
            return True
        if self.folder.exists("run.json"):
            raise InputError(
                f"{self.folder} is a run, not a knowledge base. To add it to one, write "
                f"`sasckt kb add KB {self.folder}`."
            )
        return False

    def _prepare(self) -> None:
        if not self._has_manifest():
            self.folder.write_json(_MANIFEST, {"kind": "knowledge base"})
        if self.folder.location not in _tidied:
            self.folder.clear_drafts()
            _tidied.add(self.folder.location)

    def entries(self) -> Iterator[Task | StorageError]:
        """Each task, or the error that names its damaged file."""
        for file in self.files():
            try:
                yield file.parse()
            except StorageError as error:
                yield error

    def files(self) -> Iterator[TaskFile]:
        """Every task's file, read one at a time, in a fixed order."""
        for name in self.file_names():
            content = b""  # An unreadable file is then reported as damaged by whoever parses it.
            with suppress(StorageError):
                content = self.folder.read(name)
            if content or self.folder.exists(name):
                yield TaskFile(self.folder.describe(name), content)

    def file_names(self) -> list[str]:
        self._has_manifest()
        names = (f"tasks/{n}" for n in self.folder.names("tasks") if n.endswith(".parquet"))
        return [name for name in names if name not in self._hidden]


def file_name(task_name: str) -> str:
    """A name that is safe on every file system, and different for different tasks."""
    slug = re.sub(r"[^a-z0-9]+", "-", task_name.lower()).strip("-")[:40] or "task"
    digest = hashlib.sha256(task_name.encode(errors="backslashreplace")).hexdigest()
    return f"tasks/{slug}-{digest[:12]}.parquet"
