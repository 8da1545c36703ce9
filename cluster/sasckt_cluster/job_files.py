"""Send a job file to a cluster, and bring its run home."""

import hashlib
import logging
from functools import partial
from pathlib import Path

from sasckt.cli.job import Job
from sasckt.errors import InputError
from sasckt.storage.files import Folder, Location, is_uri, shown
from sasckt.storage.lock import FolderInUse, is_held
from sasckt.storage.run_folder import is_run, read_run
from sasckt.study.remember import Memory
from sasckt.study.settings import check_settings
from sasckt_cluster.bundle import LIMIT, Bundle, TooLarge
from sasckt_cluster.copies import MEMORY, RUN_FILES
from sasckt_cluster.jobs_api import JobsApi
from sasckt_cluster.packing import Packing
from sasckt_cluster.requirements import for_cluster
from sasckt_cluster.submissions import own_name
from sasckt_cluster.submit import RESULTS, launch

_log = logging.getLogger("sasckt")

_OURS = ".sasckt"  # In the bundle, for what is not in its usual place.


def job_name(job: Job) -> str:
    """A job is known by its `out`, here as in a local run."""
    return own_name(job.name, shown(job.out) if is_uri(job.out) else str(Path(job.out).resolve()))


def results_of(job: Job, name: str) -> str:
    """Where the cluster keeps the run. A file:// URI means a folder on the head."""
    if job.out.startswith("file://"):
        return str(Folder(job.out))
    return job.out if is_uri(job.out) else name


def local_out(job: Job) -> Path:
    """Where `fetch` puts the run."""
    return job.folder / "runs" / job.name if is_uri(job.out) else Path(job.out)


def submit_job(job: Job, address: str, name: str) -> None:
    if job.kind is None:
        raise InputError(f"{job.path}: [objective] has no function, command or workload to run.")
    api = JobsApi(address)
    packing = Packing(job)
    bundle = packing.bundle
    pip = list(for_cluster(job.submit.pip, job.folder, partial(_send_for_pip, bundle)))
    run = ["sasckt.cli", "run", f"./{job.path.name}", "--address", "auto"]
    steps = [run]
    if not is_uri(job.out):
        run += ["--out", RESULTS]
        if _send_run(Path(job.out), bundle):
            steps.insert(0, ["sasckt_cluster.copies", packing.reach(f"{_OURS}/run"), RESULTS])
    if _has_local_knowledge(job):
        _send_knowledge(Path(str(job.knowledge)), packing)
        if packing.table.pop("remember", None):
            _memory(job, local_out(job)).check()
            packing.notes.append(f"`sasckt jobs fetch` adds the finished run to {job.knowledge}.")
    packing.put_job_file(name)
    _log.warning("Sending %d files, %.1f MiB.", len(bundle), bundle.size / 2**20)
    if left_out := bundle.left_out():
        more = f" and {len(left_out) - 20} more" if len(left_out) > 20 else ""
        _log.warning("Left out: %s%s.", ", ".join(left_out[:20]), more)
    for text in dict.fromkeys(packing.notes):
        _log.warning("%s", text)
    launch(
        api,
        name,
        steps,
        results=results_of(job, name),
        pip=pip,
        env={"SASCKT_JOB_FOLDER": packing.folder or "."},
        bundle=bundle,
        folder=packing.folder,
        job_file=job.path.absolute(),
    )


def remember(job: Job, fetched: Path, *, succeeded: bool) -> None:
    """Add a finished run to the local knowledge base, of which the cluster had only a copy."""
    if not job.execution.remember or not _has_local_knowledge(job):
        return
    run = read_run(fetched)
    told = sum(trial.state in ("complete", "failed") for trial in run.trials)
    # A job that ends at its `max_time` succeeds too, though its run is not finished.
    if run.stop.is_final if run.stop else succeeded or told >= run.manifest["budget"]:
        _memory(job, fetched).store()
        _log.warning("The run is in %s as %r.", job.knowledge, job.execution.remember)


def _has_local_knowledge(job: Job) -> bool:
    return job.knowledge is not None and not is_uri(job.knowledge)


def _memory(job: Job, out: Location | None) -> Memory:
    # Not `job.settings`, which imports code that may run on the cluster only.
    places = check_settings({"unused": (0.0, 1.0)}, 1, knowledge=job.knowledge, out=out)
    return Memory(places, job.execution.remember)


def _send_run(out: Path, bundle: Bundle) -> bool:
    """A run that began here, or was fetched from a cluster that is gone, goes on from there."""
    if not is_run(out):
        return False
    if is_held(Folder(out)):
        raise FolderInUse.of(Folder(out))
    read_run(out)
    for name in (*RUN_FILES, MEMORY):
        if (out / name).exists():
            bundle.add(f"{_OURS}/run/{name}", out / name)
    return True


def _send_knowledge(folder: Path, packing: Packing) -> None:
    name, room = f"{_OURS}/knowledge", LIMIT - packing.bundle.size
    packing.table["knowledge"] = packing.reach(name)
    if not folder.exists():
        packing.notes.append(
            f"{folder} does not exist here, so this run starts cold. A knowledge base on the "
            'head\'s disk is written as "file:///path".'
        )
        return
    try:
        packing.bundle.add(name, folder)
    except TooLarge:
        raise InputError(
            f"The knowledge base {folder} does not fit in the {room >> 20} MiB that Ray's upload "
            'has left. Copy it to the head node and set knowledge = "file:///its/path/there", or '
            'to an object store and set knowledge = "s3://bucket/kb".'
        ) from None


def _send_for_pip(bundle: Bundle, path: Path) -> str:
    """Under its digest, since Ray reuses an environment as long as its requirements read alike."""
    alone = Bundle()
    alone.add("content", path)
    name = f"{_OURS}/pip/{hashlib.sha256(alone.zipped()).hexdigest()[:16]}/{path.resolve().name}"
    bundle.add(name, path)
    return name
