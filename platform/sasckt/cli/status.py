"""`sasckt status`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from sasckt.cli.table_options import echo
from sasckt.errors import InputError

if TYPE_CHECKING:
    from sasckt.cli.job import Job
    from sasckt.report.run_status import Status


@click.command()
@click.argument("run", metavar="RUN")
@click.option("--json", "as_json", is_flag=True, help="Print the same as JSON, with all digits.")
def status(run: str, as_json: bool) -> None:
    """Show how far a run has come, and its best design. It may be in progress.

    RUN is a run folder, its URI or its job file. Where results are noisy, the model's
    recommendation comes first. With several objectives, the front is shown.
    """
    show(status_of(run_folder_of(run)), as_json)


def status_of(location: str) -> "Status":
    from sasckt.report.run_status import Status
    from sasckt.storage.files import Folder
    from sasckt.storage.run_folder import read_run

    return Status(Folder(location), read_run(location))


def show(summary: "Status", as_json: bool) -> None:
    echo(*([json.dumps(summary.to_json(), indent=2)] if as_json else summary.lines()))


def started_job(run: str) -> "Job | None":
    """The job, if the argument names a job file. It must have a run."""
    from sasckt.storage.files import is_uri, shown
    from sasckt.storage.run_folder import is_run

    if is_uri(run) or not (run.endswith(".toml") or Path(run).is_file()):
        return None
    from sasckt.cli.job import load_job

    job = load_job(run)
    if not is_run(job.out):
        command = "ask" if job.kind is None else "run"
        raise InputError(
            f"{run} has no run in {shown(job.out)} yet. Start it with `sasckt {command}`."
        )
    return job


def run_folder_of(run: str) -> str:
    """The argument itself, or the `out` of the job file that it names."""
    job = started_job(run)
    return run if job is None else job.out
