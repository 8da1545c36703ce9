"""The requests that run on the head as short jobs, and answer through their log.

This file travels alone, to a Python that may be old and lack sasckt. So it uses only the syntax and
the standard library of Python 3.6. The request is the file `request.json` beside it.
"""

import base64
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

REQUEST = "sasckt-request-"  # Starts a request's job id, and the names of its temporary files.
ANSWER, DATA = "sasckt answer ", "sasckt data "
LEFTOVER_SECONDS = 3600
_LINE_BYTES = 3 << 18


def inspect(results: str, distributions: "list[str]") -> "dict[str, Any]":
    """What this node has. Also makes the folder `results`, to show that it can be written."""
    versions = {}
    for name in distributions:
        with suppress(ImportError):  # The distribution is missing, or this Python is too old.
            from importlib import metadata

            versions[name] = metadata.version(name)
    folder = _located(results)
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return {
        "python": sys.executable,
        "python_version": sys.version_info[:3],
        "versions": versions,
        "results": str(folder),
        "resumes": any(walk(folder)),
    }


def pack(results: str, have: "dict[str, str]", limit: int) -> "dict[str, Any]":
    """Zip the files whose digests are not in `have`, and send the zip's first `limit` bytes."""
    folder = _located(results)
    if not any(walk(folder)):
        return {"results": str(folder), "size": 0}
    handle, archive = tempfile.mkstemp(prefix=REQUEST, suffix=".zip")
    os.close(handle)
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
        for path in walk(folder):
            name = path.relative_to(folder).as_posix()
            with suppress(FileNotFoundError):
                if name not in have or digest(path) != have[name]:
                    _add(zipped, path, name)
    packed = {"size": Path(archive).stat().st_size, "digest": digest(Path(archive))}
    return {"results": str(folder), "archive": archive, **packed, **send(archive, 0, limit)}


def send(archive: str, offset: int, limit: int) -> "dict[str, Any]":
    """Send a piece of a packed zip. The zip is removed with its last piece."""
    with Path(archive).open("rb") as file:
        file.seek(offset)
        piece, rest = file.read(limit), file.read(1)
    for start in range(0, len(piece), _LINE_BYTES):
        _say(DATA + base64.b64encode(piece[start : start + _LINE_BYTES]).decode())
    if rest:
        Path(archive).touch()  # It is no leftover yet.
    else:
        Path(archive).unlink()
    return {}


def walk(folder: Path) -> "Iterator[Path]":
    """The visible files. Going backwards reads a live run's trials before its competitions."""
    with suppress(FileNotFoundError):
        for path in sorted(folder.glob("[!.]*"), reverse=True):
            if path.is_file():
                yield path
            elif not path.is_symlink():
                yield from walk(path)


def digest(path: Path) -> str:
    state = hashlib.sha256()
    with path.open("rb") as file:
        for block in iter(lambda: file.read(1 << 20), b""):
            state.update(block)
    return state.hexdigest()


def _add(zipped: zipfile.ZipFile, path: Path, name: str) -> None:
    with path.open("rb") as source, zipped.open(name, "w", force_zip64=True) as target:
        shutil.copyfileobj(source, target)


def _located(results: str) -> Path:
    root = os.environ.get("SASCKT_JOBS") or "~/sasckt-jobs"
    return Path.home() / Path(root).expanduser() / Path(results).expanduser()


def _say(line: str) -> None:
    sys.stdout.write(f"\n{line}\n")
    sys.stdout.flush()


def _raylet_command() -> str:
    """The command line of the Ray node that runs this job; empty if it cannot be found."""
    pid = os.getppid()
    with suppress(OSError, ValueError, subprocess.SubprocessError):
        while pid > 0:
            pid, command = _parent_and_command(pid)
            if "--python_worker_command=" in command:
                return command
    return ""


def _parent_and_command(pid: int) -> "tuple[int, str]":
    try:
        parent = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[1]
        command = Path(f"/proc/{pid}/cmdline").read_bytes().replace(b"\0", b" ")
    except OSError:  # macOS has no /proc.
        line = subprocess.check_output(["ps", "-ww", "-o", "ppid=", "-o", "args=", "-p", str(pid)])
        parent, command = line.split(None, 1)
    return int(parent), os.fsdecode(command)


def _use_rays_python(raylet: str) -> None:
    """The `python` on the path need not be the one that Ray was started with."""
    python = re.search(r"--python_worker_command=(/.+?) /", raylet)
    if python and sys.argv[-1] != "again":
        with suppress(OSError):
            os.execv(python.group(1), [python.group(1), *sys.argv, "again"])


def _tidy(raylet: str, read: "list[str]") -> None:
    """Ray never removes a job's log, and ours hold data: drop those that were read or are old."""
    logs = re.search(r" --log_dir=(/.+?)(?= --|$)", raylet)
    for path in [
        *(Path(logs.group(1)).glob(f"job-driver-{REQUEST}*") if logs else ()),
        *Path(tempfile.gettempdir()).glob(f"{REQUEST}*"),
    ]:
        with suppress(OSError):
            old = time.time() - path.stat().st_mtime > LEFTOVER_SECONDS
            if old or any(job_id in path.name for job_id in read):
                path.unlink()


def main() -> None:
    raylet = _raylet_command()
    _use_rays_python(raylet)
    request = json.loads(Path(__file__).with_name("request.json").read_bytes())
    _tidy(raylet, request["read"])
    actions: dict[str, Any] = {"inspect": inspect, "pack": pack, "send": send}
    try:
        answer = actions[request["action"]](**request["arguments"])
    except OSError as error:
        answer = {"error": str(error)}
    _say(ANSWER + json.dumps(answer))


if __name__ == "__main__":
    main()
