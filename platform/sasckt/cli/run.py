"""`sasckt run`."""

import json
import sys
from contextlib import redirect_stdout
from typing import Any

import click

from sasckt.errors import SascktError


@click.command()
@click.argument("job_file", metavar="JOB.toml")
@click.option("--address", help='A Ray cluster: "auto" or HOST:PORT.  [default: an embedded Ray]')
@click.option("--out", help="The run folder, or its URI.")
@click.option("--knowledge", help="The knowledge base, or its URI.")
@click.option("--budget", type=int, help="Evaluations in all. A larger one extends the run.")
@click.option("--workers", type=int, help="Evaluations at once.")
@click.option("--seed", type=int)
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def run(job_file: str, as_json: bool, **overrides: Any) -> None:
    """Run a job file, or resume it. The options replace the file's keys."""
    from sasckt.api import execute, gave_up
    from sasckt.cli.job import load_job
    from sasckt.cli.status import describe, summarize

    try:
        with redirect_stdout(sys.stderr):  # The user's module may print when it is imported.
            job = load_job(job_file, **overrides)
            result = execute(
                job.objective(),
                job.settings,
                job.execution,
                job_folder=job.folder if job.kind == "function" else None,
                progress=job.file.progress,
            )
    except KeyboardInterrupt:
        sys.exit(130)
    summary = summarize(job.out) | {"stop_reason": result.stop_reason}
    summary["state"] = "failed" if gave_up(result) else "finished"
    click.echo(json.dumps(summary, indent=2) if as_json else describe(summary))
    if gave_up(result):
        raise SascktError(f"{result.stop_reason}\nFix that, and run the job again.")
