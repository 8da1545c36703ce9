"""`sasckt submit` and `sasckt jobs`."""

import json
import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from sasckt.cli.job import Job, load_job
from sasckt.errors import ClusterError, InputError
from sasckt.storage.files import is_uri, shown
from sasckt_cluster import job_files, submissions
from sasckt_cluster.fetch import fetch as fetch_results
from sasckt_cluster.jobs_api import JobsApi
from sasckt_cluster.submissions import Submission

_LAST_LINES = 5

_address = click.option(
    "--address",
    metavar="URL",
    help="The head's dashboard, such as http://127.0.0.1:8265. "
    "Default: $RAY_API_SERVER_ADDRESS, or where the job was last sent.",
)
_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
_follow = click.option("--follow", "-f", is_flag=True, help="Show the log until the job ends.")
_job = click.argument("job", metavar="JOB")


@click.command()
@click.argument("file", metavar="JOB.toml", type=click.Path(path_type=Path))
@_address
@click.option("--name", help="A name of your own, which is the same job from any machine.")
@_follow
@_json
def submit(file: Path, address: str | None, name: str | None, follow: bool, as_json: bool) -> None:
    """Send a job file to a Ray cluster. Submitting it again resumes it."""
    job = load_job(file)
    name = job_files.job_name(job) if name is None else submissions.check_name(name)
    address = _chosen_address(address, name)
    job_files.submit_job(job, address, name)
    api = JobsApi(address)
    if follow:
        _show_log(api, submissions.find(api, name), err=True)
    submission = submissions.find(api, name)
    click.echo(json.dumps(submission.to_json()) if as_json else name)
    if follow:
        _check_ending(submission)


@click.group()
def jobs() -> None:
    """Follow, stop and fetch submitted jobs. JOB is a job's name, or its job file."""


@jobs.command("list")
@_address
@_json
def list_jobs(address: str | None, as_json: bool) -> None:
    """List the cluster's sasckt jobs, oldest first."""
    api = JobsApi(_chosen_address(address, None))
    found = submissions.submissions(api).values()
    if as_json:
        click.echo(json.dumps([submission.to_json() for submission in found]))
    elif not found:
        click.echo(f"{api.address} has run no sasckt job since it started.", err=True)
    else:
        for submission in found:
            click.echo(_line(submission, max(len(other.name) for other in found)))


@jobs.command()
@_job
@_address
@_json
def status(job: str, address: str | None, as_json: bool) -> None:
    """Show a job's state, and the end of its log."""
    chosen = _choose(job, address)
    submission = submissions.find(chosen.api, chosen.name)
    if as_json:
        click.echo(json.dumps(submission.to_json()))
        return
    log = chosen.api.logs(submission.job.id) or submission.job.message
    click.echo(f"{_line(submission)}\nResults: {submission.results}")
    for line in log.splitlines()[-_LAST_LINES:]:
        click.echo(f"  {line}")


@jobs.command()
@_job
@_address
@_follow
def logs(job: str, address: str | None, follow: bool) -> None:
    """Print the log of a job's latest attempt."""
    chosen = _choose(job, address)
    submission = submissions.find(chosen.api, chosen.name)
    if follow:
        _show_log(chosen.api, submission, err=False)
        _check_ending(submissions.find(chosen.api, chosen.name))
    else:
        click.echo(chosen.api.logs(submission.job.id) or submission.job.message, nl=False)


@jobs.command()
@_job
@_address
@_json
def stop(job: str, address: str | None, as_json: bool) -> None:
    """Stop a job. Its results stay, and submitting it again resumes it."""
    chosen = _choose(job, address)
    submission = submissions.stop(chosen.api, chosen.name)
    click.echo(json.dumps(submission.to_json()) if as_json else _line(submission))


@jobs.command()
@_job
@_address
@click.option("--to", type=click.Path(file_okay=False, path_type=Path), help="Default: its `out`.")
@_json
def fetch(job: str, address: str | None, to: Path | None, as_json: bool) -> None:
    """Copy a job's results here, whether it is running or has ended."""
    chosen = _choose(job, address)
    name, file = chosen.name, chosen.job_file()
    submission = submissions.submissions(chosen.api).get(name)
    results = name if file is None else job_files.results_of(file, name)
    if submission is not None and submission.results != shown(results):
        if is_uri(submission.results):
            raise InputError(
                f"{name} keeps its results in {submission.results}. Read them there, or give its "
                "job file instead of its name."
            )
        results = submission.results
    if to is None:
        to = Path(name) if file is None else job_files.local_out(file)
    changed = fetch_results(chosen.api, results, to)
    state = None if submission is None else submission.job.state
    outcome: dict[str, Any] = {"name": name, "state": state, "out": str(to), "changed": changed}
    click.echo(f"Fetched {changed} new or changed files of {name} ({state or 'ended'}).", err=True)
    if file is not None:
        job_files.remember(file, to, succeeded=state == "succeeded")
    click.echo(json.dumps(outcome) if as_json else to)


@dataclass(frozen=True)
class _Chosen:
    api: JobsApi
    name: str
    path: str | None

    def job_file(self) -> Job | None:
        return load_job(self.path) if self.path and Path(self.path).is_file() else None


def _choose(job: str, address: str | None) -> _Chosen:
    """A job by its file, its name, or the id that Ray's dashboard shows."""
    path: str | None = job
    if job.endswith(".toml") or Path(job).is_file():
        name = job_files.job_name(load_job(job))
    else:
        name = submissions.name_of(job)
        path = submissions.noted(name).get("job_file")
    return _Chosen(JobsApi(_chosen_address(address, name)), name, path)


def _chosen_address(given: str | None, name: str | None) -> str:
    rays = os.environ.get("RAY_ADDRESS", "")
    address = (
        given
        or os.environ.get("RAY_API_SERVER_ADDRESS")
        or (rays if rays.startswith("http") else None)
        or (submissions.noted(name).get("address") if name else None)
    )
    if not address:
        raise InputError(
            "Which cluster? Give its dashboard with --address, such as http://127.0.0.1:8265, or "
            "set RAY_API_SERVER_ADDRESS."
        )
    return address


def _show_log(api: JobsApi, submission: Submission, *, err: bool) -> None:
    for text in submissions.follow(api, submission.job.id):
        click.echo(text, nl=False, err=err)


def _check_ending(submission: Submission) -> None:
    if submission.job.state != "succeeded":
        cause = submission.job.message.partition("\n")[0].partition(", last available")[0]
        ending = f"failed: {cause.rstrip('.')}" if submission.job.state == "failed" else "stopped"
        raise ClusterError(f"{submission.name} has {ending}. Submitting it again resumes it.")


def _line(submission: Submission, width: int = 0) -> str:
    job = submission.job
    started = time.strftime("%Y-%m-%d %H:%M", time.localtime(job.started))
    return f"{submission.name:{width}}  {job.state:9}  attempt {submission.attempt}, from {started}"
