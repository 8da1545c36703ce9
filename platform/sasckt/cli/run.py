"""`sasckt run`."""

import sys
from contextlib import redirect_stdout
from typing import Any

import click

from sasckt.errors import SascktError


@click.command()
@click.argument("job_file", metavar="JOB.toml")
@click.option(
    "--address",
    metavar="ADDRESS",
    help='The Ray cluster to join: "auto" or HOST:PORT. By default the run starts its own Ray.',
)
@click.option("--out", metavar="FOLDER", help="Where the run is stored: a folder, or its URI.")
@click.option("--knowledge", metavar="KB", help="The past tasks to learn from: a folder or a URI.")
@click.option("--budget", type=int, help="Evaluations in all. A larger budget extends the run.")
@click.option("--workers", type=int, help="How many evaluations run at once.")
@click.option("--seed", type=int, help="With one worker, the same seed gives the same trials.")
@click.option(
    "--noisy/--no-noisy",
    default=None,
    help="Whether a design may give another result next time. By default the results decide.",
)
@click.option("--target", type=float, help="Stop once a feasible result is at least this good.")
@click.option("--patience", type=int, help="Stop after this many evaluations without a gain.")
@click.option(
    "--max-time",
    metavar="TIME",
    help='Stop within this time, given in seconds or as in "8h". The run can then be resumed.',
)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def run(job_file: str, as_json: bool, **overrides: Any) -> None:
    """Run a job file, or resume it.

    The options replace the file's keys of the same names, and their paths are relative to the
    working folder. Progress goes to stderr, and the result to stdout.
    """
    from sasckt.api import execute, gave_up
    from sasckt.cli.job import load_job
    from sasckt.cli.status import show, status_of

    try:
        with redirect_stdout(sys.stderr):  # The user's module may print when it is imported.
            job = load_job(job_file, **overrides)
            settings = job.settings  # First, since `max_time` counts from here.
            result = execute(
                job.objective(),
                settings,
                job.execution,
                job_folder=job.folder if job.kind == "function" else None,
                progress=job.file.progress,
            )
    except KeyboardInterrupt:
        sys.exit(130)
    summary = status_of(job.out)
    summary.stop = result._stop
    if result._stop is not None:
        summary.state = "finished" if result._stop.is_final else "stopped"
    if gave_up(result):
        summary.state = "failed"
    show(summary, as_json)
    if gave_up(result):
        raise SascktError(f"{result.stop_reason}\nFix that, and run the job again.")
