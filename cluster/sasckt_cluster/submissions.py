"""Submitted jobs by name. Each time that a name is submitted is one Ray job, `<name>.<attempt>`."""

import hashlib
import json
import os
import re
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sasckt.errors import ClusterError, InputError, unknown
from sasckt.storage.files import FORMAT_VERSION, Folder, NameTaken
from sasckt_cluster.head_client import wait
from sasckt_cluster.jobs_api import JobsApi, RayJob

NAME_KEY, RESULTS_KEY = "sasckt_name", "sasckt_results"  # In a Ray job's metadata.
_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,79}"
_STOP_SECONDS = 60.0


@dataclass(frozen=True)
class Submission:
    """The latest attempt at a job."""

    name: str
    attempt: int
    results: str  # A folder on the head, or a URI without its credentials.
    job: RayJob

    def to_json(self) -> dict[str, Any]:
        job = self.job
        times = {"started": job.started, "ended": job.ended}
        ours = {"name": self.name, "attempt": self.attempt, "results": self.results}
        return {**ours, "id": job.id, "state": job.state, "message": job.message, **times}


def submissions(api: JobsApi) -> dict[str, Submission]:
    """What the cluster has run since its head started, oldest first."""
    found = []
    for job in api.jobs():
        match = re.fullmatch(rf"({_NAME})\.(\d+)", job.id)
        if match and job.metadata.get(NAME_KEY) == match[1]:
            found.append(Submission(match[1], int(match[2]), job.metadata[RESULTS_KEY], job))
    latest = {s.name: s for s in sorted(found, key=lambda s: s.attempt)}
    return dict(sorted(latest.items(), key=lambda item: item[1].job.started or 0))


def find(api: JobsApi, name: str) -> Submission:
    known = submissions(api)
    if not known:
        raise ClusterError(
            f"The cluster at {api.address} has run no sasckt job since it started. "
            "`sasckt jobs fetch` still brings back results from before a restart."
        )
    if name not in known:
        raise unknown(f"job at {api.address}", name, known)
    return known[name]


def stop(api: JobsApi, name: str) -> Submission:
    job = find(api, name).job
    if job.live:
        api.stop(job.id)
        if wait(api, job.id, ("pending", "running"), _STOP_SECONDS, "the job to stop").live:
            raise ClusterError(
                f"{name} was told to stop, but has not yet. A job that is installing its "
                "requirements stops after that."
            )
    return find(api, name)


def follow(api: JobsApi, job_id: str) -> Iterator[str]:
    """A job's log, piece by piece, until the job ends."""
    seen, live = 0, True
    while live:
        live = api.job(job_id).live
        log = api.logs(job_id)
        yield log[seen:]
        seen = max(seen, len(log))
        if live:
            time.sleep(1 + len(log) / 1e6)  # Each request brings the whole log.


def check_name(name: str) -> str:
    if not re.fullmatch(_NAME, name):
        raise InputError(f"A job's name is up to 80 letters, digits, '-' and '_', not {name!r}.")
    return name


def name_of(job_id: str) -> str:
    return check_name(re.sub(r"\.\d+$", "", job_id))


def own_name(label: str, key: str) -> str:
    """The same name for the same key, and another one for every other user or machine."""
    config = _config()
    if not config.exists("identity.json"):
        new = {"format_version": FORMAT_VERSION, "id": uuid.uuid4().hex}
        with suppress(NameTaken):
            config.create("identity.json", json.dumps(new).encode())
    identity = str(config.read_json("identity.json").get("id")).encode()
    slug = re.sub(r"[^A-Za-z0-9]+", "-", label).strip("-")[:40] or "job"
    return f"{slug}-{hashlib.sha256(identity + os.fsencode(key)).hexdigest()[:10]}"


def note(name: str, address: str, job_file: Path | None) -> None:
    """Remember where a job went and came from, so that later commands need only its name."""
    path = None if job_file is None else str(job_file)
    _config().write_json(f"jobs/{name}.json", {"address": address, "job_file": path})


def noted(name: str) -> dict[str, Any]:
    config, file = _config(), f"jobs/{check_name(name)}.json"
    return config.read_json(file) if config.exists(file) else {}


def _config() -> Folder:
    return Folder(Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "sasckt"))
