"""Running an external program, without a shell, in a folder of its own."""

import errno
import json
import os
import shutil
import signal
import subprocess
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from sasckt.errors import InputError
from sasckt.evaluation.input_files import File
from sasckt.evaluation.placeholders import Filler
from sasckt.evaluation.process import ProcessTree
from sasckt.problem.space import Params

PARAMS, STDOUT, STDERR = "params.json", "stdout.txt", "stderr.txt"
_LOG_BYTES = 2**20
_LAST_LINES, _LAST_CHARACTERS = 15, 1500


@dataclass(frozen=True)
class Program:
    """Arguments, files and environment, each of which may hold placeholders.

    `originals` maps an argument's position to where its file came from. A node that has that
    file uses it there, among the modules and libraries that it may need; any other uses the copy.
    """

    arguments: tuple[str, ...]
    files: Mapping[str, File] = field(default_factory=dict)
    env: Mapping[str, str] = field(default_factory=dict)
    originals: Mapping[int, Path] = field(default_factory=dict)
    conditional: tuple[str, ...] = ()  # The parameters that a design may lack.

    def check_installed(self) -> None:
        """Refuse a program that this machine lacks, unless only a trial can tell."""
        name = self.arguments[0]
        depends_on_trial = "{" in name or name.startswith("./") or "PATH" in self.env
        if not depends_on_trial and shutil.which(name) is None:
            raise InputError(
                f"command: there is no program {name!r} that can be run. Install it, make it "
                "executable, or correct its name. Each argument is a separate entry of the list."
            )

    def execute(self, params: Params, folder: Path) -> str | None:
        """Run to the end, and leave no process behind. Returns what went wrong, or None."""
        folder, filler = folder.absolute(), Filler(params, self.conditional)
        try:
            self._unpack(filler, folder)
        except InputError as error:
            return str(error)
        except OSError as error:
            return f"Cannot write the program's files in {folder}: {error}"
        arguments = self._arguments(filler)
        tree = ProcessTree()
        inherited = {name: text for name, text in os.environ.items() if name not in self.env}
        env = {**inherited, "PWD": str(folder), **filler.variables(self.env), **tree.mark}
        # Files, not pipes: a child that outlives the program would hold a pipe open for ever.
        with (folder / STDOUT).open("ab") as out, (folder / STDERR).open("ab") as err:
            try:
                process = subprocess.Popen(
                    arguments,
                    cwd=folder,
                    env=env,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                    start_new_session=True,
                )
            except (OSError, ValueError) as error:
                return f"Cannot start {arguments[0]}: {_why_not_started(error)}"
        try:
            tree.add(process.pid)
            status = process.wait()
        finally:
            tree.end()
            process.poll()
        return f"{Path(arguments[0]).name} {_ending(status)}." if status else None

    def _unpack(self, filler: Filler, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / PARAMS).write_text(json.dumps(filler.params, indent=2) + "\n")
        for name, file in self.files.items():
            file.write(folder / name, filler)

    def _arguments(self, filler: Filler) -> list[str]:
        arguments = list(self.arguments)
        for position, path in self.originals.items():
            if os.access(path, os.R_OK if position else os.X_OK):
                arguments[position] = filler.literal(str(path))
        return filler.arguments(arguments)


def read_logs(folder: Path, names: Iterable[str] = (STDOUT, STDERR)) -> dict[str, bytes]:
    """What the program has printed so far. A long log loses its middle."""
    logs = {}
    for name in names:
        if (path := folder / name).is_file():
            with path.open("rb") as file:
                logs[name] = file.read(_LOG_BYTES // 2)
                if (gap := path.stat().st_size - _LOG_BYTES) > 0:
                    file.seek(gap, os.SEEK_CUR)
                    logs[name] += f"\n[{gap:,} bytes are left out]\n".encode()
                logs[name] += file.read(_LOG_BYTES // 2)
    return logs


def log_tail(logs: Mapping[str, bytes]) -> str:
    """The end of stderr, or of stdout if stderr is empty, to append to an error."""
    for name in (STDERR, STDOUT):
        if text := logs.get(name, b"").decode(errors="replace").strip():
            lines = "\n".join(text[-_LAST_CHARACTERS:].splitlines()[-_LAST_LINES:])
            return f" The end of {name.removesuffix('.txt')}:\n{lines}"
    return ""


def _ending(status: int) -> str:
    if status > 0:
        return f"exited with status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"


def _why_not_started(error: OSError | ValueError) -> str:
    if not isinstance(error, OSError):
        return f"{error}. No argument can hold that."
    cures = {
        errno.ENOENT: " Install it on every node, or give its path. If it is a script, check "
        "its #! line, which must not have a Windows line ending.",
        errno.EACCES: " Make it executable with chmod +x.",
        errno.ENOEXEC: " Give the script a #! line, or put its interpreter before it.",
    }
    return f"{error.strerror}.{cures.get(error.errno or 0, '')}"
