"""The user's files, for nodes that do not share the driver's disk."""

import hashlib
import io
import logging
import os
import sys
import zipfile
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import ray

from sasckt.evaluation.function import LIBRARIES
from sasckt_actors.code_copies import unpacked
from sasckt_actors.pickling import own_modules
from sasckt_actors.priority import own_priority, take_priority

_log = logging.getLogger("sasckt")

_FIRST_FOLDER = Path.cwd()  # Where Ray started this worker.
_MOST_BYTES = 100 * 2**20
_MOST_FILES = 20_000
_OURS = ("sasckt", "sasckt_actors", "sasckt_bench", "sasckt_cluster", "sasckt_workloads")
# A folder with one of these is an environment, a run or a knowledge base.
_NOT_INPUT = {"pyvenv.cfg", "conda-meta", "run.json", "knowledge.json"}


@dataclass(frozen=True)
class Workspace:
    """The driver's working folder and import path, and a copy of what the user has there."""

    node: str
    folder: Path
    path: tuple[str, ...]
    priority: int | None  # The driver's nice value.
    stamps: dict[str, tuple[int, int]]  # Size and time of each Python file that was copied.
    archive: Any = None  # In the object store.
    digest: str = ""
    upload: Path | None = None  # In a submitted job: the folder that Ray gives to every node.

    def locate(self) -> tuple[Path, list[str]]:
        """The working folder and the import path on this node: the originals, or the copy."""
        if ray.get_runtime_context().get_node_id() == self.node:
            return self.folder, list(dict.fromkeys([*self.path, *sys.path]))
        own = [entry for entry in self.path if not entry.startswith(LIBRARIES)]
        folder = self.folder
        if self.upload is not None:
            folder = _FIRST_FOLDER / folder.relative_to(self.upload)
            inside = [Path(entry) for entry in own if Path(entry).is_relative_to(self.upload)]
            own = [str(_FIRST_FOLDER / entry.relative_to(self.upload)) for entry in inside]
        elif not folder.is_dir() or any(_stamp(name) != s for name, s in self.stamps.items()):
            root = unpacked(self.digest, lambda: ray.get(self.archive))
            folder, own = Path(f"{root}{folder}"), [f"{root}{entry}" for entry in own]
            folder.mkdir(parents=True, exist_ok=True)
        return folder, list(dict.fromkeys([*own, *sys.path]))

    def enter(self) -> None:
        """Make this process, an actor's own, see what the driver sees."""
        folder, sys.path[:] = self.locate()
        os.chdir(folder)
        take_priority(self.priority)


def capture(job_folder: Path | None, *, copy: bool) -> Workspace:
    """With `copy`, take all of a job's folder, and the modules in the user's import path."""
    folder = (job_folder or Path.cwd()).resolve()
    path = tuple(str(Path(entry).resolve()) for entry in sys.path)
    node, priority = ray.get_runtime_context().get_node_id(), own_priority()
    if not copy:
        return Workspace(node, folder, path, priority, {})
    if (depth := os.environ.get("SASCKT_JOB_FOLDER")) is not None:  # Set by `sasckt submit`.
        upload = [Path.cwd(), *Path.cwd().parents][len(Path(depth).parts)]
        if folder.is_relative_to(upload):
            return Workspace(node, folder, path, priority, {}, upload=upload)
    files = {file for root in _own_roots(path) for file in _modules(root)}
    if job_folder is not None:
        files |= set(islice(_walk(folder), _MOST_FILES + 1))
    stamps = {str(file): stamp for file in sorted(files) if (stamp := _stamp(file))}
    content = _zipped(stamps)
    code = {name: stamp for name, stamp in stamps.items() if name.endswith(".py")}
    digest = hashlib.sha256(content).hexdigest()[:16]
    return Workspace(node, folder, path, priority, code, ray.put(content), digest)


def _own_roots(path: Collection[str]) -> list[Path]:
    """The entries of the import path that hold the script, or a module that it has imported."""
    modules = [m for name, m in own_modules().items() if name.partition(".")[0] not in _OURS]
    homes: set[Path] = set()
    for module in [*modules, sys.modules["__main__"]]:
        if file := getattr(module, "__file__", None):
            depth = module.__name__.count(".") + file.endswith("__init__.py")
            homes.update(Path(file).resolve().parents[depth : depth + 1])
    if not hasattr(sys.modules["__main__"], "__file__"):
        homes.add(Path.cwd())  # A notebook.
    return [home for home in homes if str(home) in path and not str(home).startswith(LIBRARIES)]


def _modules(root: Path) -> Iterator[Path]:
    for entry in root.iterdir():
        if entry.suffix == ".py":
            yield entry
        elif entry.name not in _OURS and (
            entry.name in sys.modules or os.access(entry / "__init__.py", os.R_OK)
        ):
            yield from (f for f in islice(_walk(entry), _MOST_FILES) if f.suffix == ".py")


def _walk(root: Path) -> Iterator[Path]:
    for folder, folders, names in os.walk(root, followlinks=True):
        if folder != str(root) and _NOT_INPUT & {*folders, *names}:
            folders.clear()
            continue
        inside = Path(folder).resolve()
        folders[:] = [
            name
            for name in folders
            if not name.startswith((".", "__pycache__"))
            and not inside.is_relative_to((inside / name).resolve())  # A link that loops.
        ]
        yield from (Path(folder, name) for name in names if not name.startswith("."))


def _zipped(stamps: dict[str, tuple[int, int]]) -> bytes:
    """Code first, then small files before large ones, up to the limits."""
    names = sorted(stamps, key=lambda name: (not name.endswith(".py"), stamps[name][0]))
    room, left_out = _MOST_BYTES, names[_MOST_FILES:]
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", strict_timestamps=False) as archive:
        for name in names[:_MOST_FILES]:
            if (room := room - stamps[name][0]) < 0:
                left_out.append(name)
                continue
            with suppress(OSError):  # What the driver cannot read, the objective cannot either.
                archive.write(name)
    if left_out:
        _log.warning(
            "A node without this disk gets at most 100 MiB in %d files, so it will lack %s%s. "
            "Keep large inputs on shared storage.",
            _MOST_FILES,
            left_out[-1],
            " and others" if len(left_out) > 1 else "",
        )
    return content.getvalue()


def _stamp(file: str | Path) -> tuple[int, int] | None:
    with suppress(OSError):
        if Path(file).is_file():
            status = Path(file).stat()
            return status.st_size, status.st_mtime_ns
    return None
