"""Start a `sasckt` command on a cluster's head, with a folder for results that outlasts the job."""

import logging
import shlex
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from sasckt.errors import ClusterError, SascktError
from sasckt.storage.files import is_uri, shown
from sasckt_cluster import requirements
from sasckt_cluster.bundle import Bundle
from sasckt_cluster.head_client import HeadClient, wait
from sasckt_cluster.jobs_api import JobsApi
from sasckt_cluster.submissions import (
    NAME_KEY,
    RESULTS_KEY,
    check_name,
    note,
    own_name,
    submissions,
)

_log = logging.getLogger("sasckt")

RESULTS = "{results}"
_PACKAGES = ("sasckt", "sasckt_actors", "sasckt_bench", "sasckt_cluster", "sasckt_workloads")
_OLDEST_PYTHON = [3, 11]
_START_SECONDS = 120.0


def submit_command(
    argv: Sequence[str],
    address: str,
    *,
    name: str,
    pip: Sequence[str] = (),
    env: Mapping[str, str] | None = None,
) -> str:
    """Run `sasckt *argv` on the cluster, and return the job's full name.

    `RESULTS` in an argument stands for the job's lasting folder, which is the same whenever this
    user submits this name.
    """
    name = own_name(name, name)
    launch(JobsApi(address), name, [["sasckt.cli", *argv]], results=name, pip=pip, env=env or {})
    return name


def launch(
    api: JobsApi,
    name: str,
    steps: Sequence[Sequence[str]],
    *,
    results: str,
    pip: Sequence[str],
    env: Mapping[str, str],
    bundle: Bundle | None = None,
    folder: str = ".",
    job_file: Path | None = None,
) -> None:
    """Run each step, a module and its arguments, in turn. Returns once the job has started.

    `results` is a URI, or a folder on the head; a relative one is under the head's folder of jobs.
    The steps start in `folder` of the bundle.
    """
    last = submissions(api).get(check_name(name))
    if last and last.job.live:
        raise _still_running(name)
    head = _inspect_head(api, "." if is_uri(results) else results)
    resumes = head["resumes"] and not is_uri(results)
    results = shown(results) if is_uri(results) else head["results"]
    # Always our own copy: then every node runs the submitter's version, whatever it has itself.
    runtime_env: dict[str, Any] = {"py_modules": [api.upload(_own_packages())]}
    runtime_env["env_vars"] = dict(env)
    if bundle is not None:
        runtime_env["working_dir"] = api.upload(bundle.zipped())
    if missing := requirements.lacking(head["versions"]):
        _log.warning("The cluster lacks %s, so pip will install that.", ", ".join(missing))
    python = head["python"]
    if pip or missing:
        runtime_env["pip"] = {"packages": [*missing, *pip], "pip_check": False}
        python = "python"  # Ray activates the environment that it builds.
    commands = [[python, "-m", *(w.replace(RESULTS, results) for w in s)] for s in steps]
    command = " && ".join(map(shlex.join, [["cd", f"./{folder}"], *commands]))
    job_id = f"{name}.{last.attempt + 1 if last else 1}"
    note(name, api.address, job_file)
    if not api.start(job_id, command, runtime_env, {NAME_KEY: name, RESULTS_KEY: results}):
        raise _still_running(name)
    job = wait(api, job_id, ("pending",), _START_SECONDS, "the job's environment")
    if job.state == "failed":
        raise ClusterError(f"{name} failed to start: {_ending(job.message)}")
    _log.warning(
        "%s is %s on %s, and goes on without this terminal. It %s its results in %s.\n"
        "  sasckt jobs logs %s --follow\n  sasckt jobs fetch %s",
        *(name, job.state, api.address, "resumes from" if resumes else "keeps", results),
        *(name, name),
    )


def _inspect_head(api: JobsApi, results: str) -> dict[str, Any]:
    names = [requirement.name for requirement in requirements.own_requirements()]
    head, _ = HeadClient(api).run("inspect", results=results, distributions=names)
    if head["python_version"] < _OLDEST_PYTHON:
        raise ClusterError(
            f"The cluster at {api.address} runs Python {'.'.join(map(str, head['python_version']))}"
            ", and sasckt needs version 3.11 or later. Start Ray with a newer Python."
        )
    return head


def _own_packages() -> bytes:
    bundle = Bundle()
    for package in _PACKAGES:
        bundle.add(package, Path(str(files(package))))
    return bundle.zipped()


def _still_running(name: str) -> SascktError:
    return ClusterError(
        f"{name} is still running. Follow it with `sasckt jobs logs {name} --follow`, or end it "
        f"first with `sasckt jobs stop {name}`."
    )


def _ending(message: str) -> str:
    """Ray wraps pip's complaint in a traceback."""
    lines = message.strip().splitlines()
    return "\n".join(["", *([line.strip() for line in lines if "ERROR" in line] or lines[-15:])])
