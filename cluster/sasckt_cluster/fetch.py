"""Bring a job's results from the head, in pieces, and check them on arrival."""

import logging
import tempfile
import zipfile
from pathlib import Path

from sasckt.errors import ClusterError, StorageError
from sasckt.storage.files import Folder, Location, is_uri
from sasckt_cluster.copies import RUN_FILES, copy_results
from sasckt_cluster.head_client import HeadClient
from sasckt_cluster.jobs_api import JobsApi
from sasckt_cluster.on_head import digest, walk

_log = logging.getLogger("sasckt")

_PIECE_BYTES = 32 << 20  # The head holds a few copies of a piece in memory while it answers.


def fetch(api: JobsApi, results: Location, target: Path) -> int:
    """Update `target` from a folder on the head or a URI. Returns how many files changed."""
    with tempfile.TemporaryDirectory(prefix="sasckt-fetch-") as scratch:
        arrived = Path(scratch, "results")
        try:
            if is_uri(results):
                _read_store(Folder(results), arrived)
            else:
                _read_head(api, str(results), arrived, target)
            return copy_results(arrived, target)
        except OSError as error:
            raise StorageError(
                f"Cannot fetch into {target}: {error}. Results pass through {scratch}; if that "
                "disk is full, set TMPDIR to a folder on another."
            ) from None


def _read_head(api: JobsApi, results: str, arrived: Path, target: Path) -> None:
    # A run's tables always come whole, to be compared with the local run.
    local = {path.relative_to(target).as_posix(): path for path in walk(target)}
    have = {n: digest(path) for n, path in local.items() if n.partition("/")[0] not in RUN_FILES}
    head = HeadClient(api)
    packed, piece = head.run("pack", results=results, have=have, limit=_PIECE_BYTES)
    if not (size := packed["size"]):
        raise ClusterError(
            f"The head at {api.address} has no results in {packed['results']} yet. "
            "`sasckt jobs status` shows how the job is doing."
        )
    archive = arrived.with_suffix(".zip")
    with archive.open("wb") as file:
        while file.write(piece) and file.tell() < size:
            _log.warning("Fetched %d of %d MiB.", file.tell() >> 20, size >> 20)
            _, piece = head.run(
                "send", archive=packed["archive"], offset=file.tell(), limit=_PIECE_BYTES
            )
    if digest(archive) != packed["digest"]:
        raise ClusterError("The results were damaged on the way, and not stored. Fetch again.")
    with zipfile.ZipFile(archive) as zipped:
        zipped.extractall(arrived)


def _read_store(source: Folder, arrived: Path) -> None:
    if not source.exists("run.json"):
        raise ClusterError(f"{source} holds no run yet.")
    for name in source.tree():
        (arrived / name).parent.mkdir(parents=True, exist_ok=True)
        (arrived / name).write_bytes(source.read(name))
