"""HeadRequests that run on the head as short jobs, and answer through their log.

This file travels alone, to a Python that may be old and lack sasckt. So it uses the standard
library only. The request is the file `request.json` beside it.
"""

from __future__ import annotations

import base64
import hashlib
import json
import os
import re
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

REQUEST = "sasckt-request-"  # Starts a request's job id, and the names of its temporary files.
ANSWER, DATA = "sasckt answer ", "sasckt data "
LEFTOVER_SECONDS = 3600
_LINE_BYTES = 3 << 18


def survey(results: str, distributions: list[str]) -> dict[str, Any]:
    """What this node has. Also makes the folder `results`, to show that it can be written."""
    versions = {}
    for name in distributions:
        with suppress(metadata.PackageNotFoundError):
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


def pack(results: str, have: dict[str, str], limit: int) -> dict[str, Any]:
    """Zip the files whose digests are not in `have`, and send the zip's first `limit` bytes."""
    folder = _located(results)
    if not any(walk(folder)):
        return {"results": str(folder), "size": 0}
    handle, archive = tempfile.mkstemp(prefix=REQUEST, suffix=".zip")
    with (
        os.fdopen(handle, "wb") as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as zipped,
    ):
        for path in walk(folder):
            name = path.relative_to(folder).as_posix()
            with suppress(FileNotFoundError):
                if name not in have or digest(path) != have[name]:
                    _add(zipped, path, name)
    packed = {"size": Path(archive).stat().st_size, "digest": digest(Path(archive))}
    return {"results": str(folder), "archive": archive, **packed, **send(archive, 0, limit)}


def send(archive: str, offset: int, limit: int) -> dict[str, Any]:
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


def walk(folder: Path) -> Iterator[Path]:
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
        while block := file.read(1 << 20):
            state.update(block)
    return state.hexdigest()


def _add(zipped: zipfile.ZipFile, path: Path, name: str) -> None:
    with path.open("rb") as source, zipped.open(name, "w", force_zip64=True) as target:
        while block := source.read(1 << 20):
            target.write(block)


def _located(results: str) -> Path:
    root = os.environ.get("SASCKT_JOBS") or "~/sasckt-jobs"
    return Path.home() / Path(root).expanduser() / Path(results).expanduser()


def _say(line: str) -> None:
    sys.stdout.write(f"\n{line}\n")
    sys.stdout.flush()


def _use_rays_python() -> None:
    """The `python` on the path need not be the one that Ray was started with."""
    pid = os.getpid()
    with suppress(OSError):  # Past the first process, or on a system without /proc.
        while sys.argv[-1] != "again":
            pid = int(Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[1])
            command = Path(f"/proc/{pid}/cmdline").read_bytes()
            if raylet := re.search(rb"--python_worker_command=(/[^\0]+?) /", command):
                os.execv(raylet[1], [os.fsdecode(raylet[1]), *sys.argv, "again"])


def _tidy(read: list[str]) -> None:
    """Ray never removes a job's log, and ours hold data: drop those that were read or are old."""
    logs = Path("/proc/self/fd/1").resolve().parent
    for path in [
        *logs.glob(f"job-driver-{REQUEST}*"),
        *Path(tempfile.gettempdir()).glob(f"{REQUEST}*"),
    ]:
        with suppress(OSError):
            old = time.time() - path.stat().st_mtime > LEFTOVER_SECONDS
            if old or any(job_id in path.name for job_id in read):
                path.unlink()


def main() -> None:
    _use_rays_python()
    request = json.loads(Path(__file__).with_name("request.json").read_bytes())
    _tidy(request["read"])
    actions: dict[str, Any] = {"survey": survey, "pack": pack, "send": send}
    try:
        answer = actions[request["action"]](**request["arguments"])
    except OSError as error:
        answer = {"error": str(error)}
    _say(ANSWER + json.dumps(answer))


if __name__ == "__main__":
    main()
