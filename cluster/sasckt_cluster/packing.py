"""Decide which local files a job needs, and write the job file that its cluster will read.

Files keep their places relative to one another, so `../common/mesh.py` means the same there.
"""

import glob
import json
import os
import re
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from sasckt.cli.job import Job
from sasckt.errors import InputError
from sasckt_cluster.bundle import Bundle

# Files and folders that commonly hold passwords, tokens or private keys.
_CREDENTIALS = re.compile(
    r"\.(aws|azure|boto|databrickscfg|docker|envrc|git-credentials|gnupg|kaggle|kube|netrc|npmrc)"
    r"|\.(pgpass|pypirc|ray|s3cfg|secrets|ssh|vault-token)|_netrc|id_(rsa|dsa|ecdsa|ed25519)"
    r"|\.env(\.(?!example$|sample$|template$).+)?"
)
# These may be credentials or ordinary input, so they are sent, and named.
_MAYBE_CREDENTIALS = re.compile(
    r".*\.(env|key|p12|pem|pfx)|(.*[._-])?(credentials?|secrets?)(\.(ini|json|toml|txt|ya?ml))?"
)


class Packing:
    """The job's folder and all that its file names. `table` is that file, for the cluster."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._home = _normal(job.folder)
        self._wanted = [self._home]
        self._apart = {_normal(Path(place)) for place in (job.out, job.knowledge) if place}
        self.notes: list[str] = []
        self.table = job.file.as_written(without=("address", "submit"))
        self._collect()
        self._root = Path(os.path.commonpath([p if p.is_dir() else p.parent for p in self._wanted]))
        self.folder = self._name(self._home)
        self.bundle = Bundle()
        for path in dict.fromkeys(self._wanted):
            self.bundle.add(self._name(path), path, self._reason_to_skip)

    def reach(self, name: str) -> str:
        """The way from the job's folder to a name in the bundle."""
        return Path(os.path.relpath(self._root / name, self._home)).as_posix()

    def put_job_file(self, name: str) -> None:
        lines = [f"{_toml(key)} = {_toml(value)}\n" for key, value in self.table.items()]
        text = f"# {self._job.path.stem!r}, as submitted under the name {name}\n{''.join(lines)}"
        self.bundle.put(self._name(self._home / self._job.path.name), text.encode())

    def _collect(self) -> None:
        table = self.table
        objective, transfer = table.get("objective", {}), table.get("transfer", {})
        for holder, key in ((objective, "function"), (table, "backbone"), (transfer, "surrogate")):
            file, _, name = holder.get(key, "").rpartition(":")
            if file.endswith(".py"):
                holder[key] = f"{self._want(key, file)}:{name}"
                self._wanted += self._neighbours(self._locate(file))
        if "://" not in table.get("candidates", "://"):
            table["candidates"] = self._want("candidates", table["candidates"])
        for key in ("templates", "inputs"):
            if key in objective:
                objective[key] = [self._want(key, entry) for entry in _texts(objective[key])]
        for entry in self._job.submit.include:
            self._want("submit.include", entry)
        # Any argument or option may be a path. An absolute one means a place on the nodes.
        for text in _texts([objective.get("command"), objective.get("options")]):
            entry = text.partition("=")[2] if text.startswith("-") else text
            path = self._locate(entry)
            if not os.path.exists(path) or self._home.is_relative_to(path):  # noqa: PTH110
                continue
            if Path(entry).is_absolute() or entry.startswith("~"):
                self.notes.append(f"{entry} is an absolute path, so it must exist on the nodes.")
            elif path.is_file() or not path.is_relative_to(self._home):
                self._wanted.append(path)

    def _want(self, key: str, entry: str) -> str:
        """Add what a path or pattern names, and return it relative to the job's folder."""
        path = self._locate(entry)
        pattern = os.path.expanduser(entry)  # noqa: PTH111
        matches = glob.iglob(pattern, root_dir=self._home, recursive=True)  # noqa: PTH207
        found = [entry] if path.exists() else list(matches)
        if not found:
            raise InputError(f"{key}: {path} does not exist. Paths are relative to the job file.")
        self._wanted += map(self._locate, found)
        return Path(os.path.relpath(path, self._home)).as_posix()

    def _neighbours(self, module: Path) -> list[Path]:
        """What a module may import or read."""
        folder = module.parent
        if folder == self._home or not self._home.is_relative_to(folder):
            return [folder]
        self.notes.append(
            f"Of {folder}, only Python files and packages go along. List anything else that "
            f"{module.name} needs in `include` under [submit]."
        )
        return [*folder.glob("*.py"), *(file.parent for file in folder.glob("*/__init__.py"))]

    def _reason_to_skip(self, path: Path) -> str | None:
        relative = Path(os.path.relpath(path, self._home)).as_posix()
        for pattern in self._job.submit.exclude:
            pattern = pattern.removeprefix("./").strip("/")
            if fnmatch(relative, pattern) or fnmatch(path.name, pattern):
                return "excluded"
        if path in self._apart or path in self._wanted:  # The latter is added in its own turn.
            return ""
        if (path / "pyvenv.cfg").exists() or (path / "conda-meta").exists():
            return "a Python environment"
        if _CREDENTIALS.fullmatch(path.name):
            self.notes.append(
                f"{relative} may hold credentials, so it is not sent. If the job needs it, list "
                "it in `include` under [submit]."
            )
            return ""
        if _MAYBE_CREDENTIALS.fullmatch(path.name.lower()):
            self.notes.append(
                f"{relative} is sent, and anyone with the cluster's token can read it. If it is "
                "secret, list it in `exclude` under [submit]."
            )
        return "a run" if (path / "run.json").exists() and (path / "trials").is_dir() else None

    def _locate(self, entry: str) -> Path:
        return _normal(self._home / os.path.expanduser(entry))  # noqa: PTH111

    def _name(self, path: Path) -> str:
        return "/".join(path.relative_to(self._root).parts)


def _normal(path: Path) -> Path:
    return Path(os.path.normpath(path))


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _toml(value: Any) -> str:
    """What `tomllib` has read, on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value)
