"""`sasckt status`."""

import json
import math
from collections import Counter
from pathlib import Path
from typing import Any

import click

from sasckt.errors import InputError


@click.command()
@click.argument("run", metavar="RUN_FOLDER_OR_JOB.toml")
@click.option("--json", "as_json", is_flag=True, help="Print the same as JSON.")
def status(run: str, as_json: bool) -> None:
    """Show how far a run has come. It may be in progress."""
    summary = summarize(run_folder_of(run))
    click.echo(json.dumps(summary, indent=2) if as_json else describe(summary))


def run_folder_of(run: str) -> str:
    """The argument itself, or the `out` of the job file that it names."""
    from sasckt.storage.files import is_uri, shown
    from sasckt.storage.run_folder import is_run

    if not is_uri(run) and (run.endswith(".toml") or Path(run).is_file()):
        from sasckt.cli.job import load_job

        job, run = run, load_job(run).out
        if not is_run(run):
            raise InputError(f"{job} has no run in {shown(run)} yet. Start it with `sasckt run`.")
    return run


def summarize(location: str) -> dict[str, Any]:
    """The keys are those of `--json`, and so are public."""
    from sasckt.storage.files import Folder
    from sasckt.storage.lock import is_held
    from sasckt.storage.run_folder import read_run

    folder = Folder(location)
    run = read_run(location)
    budget, direction = run.manifest["budget"], run.manifest["direction"]
    states = Counter(trial.state for trial in run.trials)
    best = run.standing.best
    size = math.prod(parameter._levels or math.inf for parameter in run.space.values())
    most = min(budget, run.manifest.get("candidates") or size)
    spent = not states["running"] and len(run.trials) >= most
    return {
        "out": str(folder),
        "state": "finished" if spent else "running" if is_held(folder, wait=False) else "stopped",
        "budget": budget,
        "direction": direction,
        "complete": states["complete"],
        "failed": states["failed"],
        "running": states["running"],
        "best_value": best and best.value,
        "best_params": best and best.params,
        "best_trial": best and best.number,
        "transfers": dict(Counter(t.source for t in run.trials if t.origin == "transfer")),
        "first_error": next((t.error for t in run.trials if t.state == "failed"), None),
    }


def describe(summary: dict[str, Any]) -> str:
    from sasckt.report.progress import one_line

    done = summary["complete"] + summary["failed"]
    counts = [f"{done} of {summary['budget']} evaluations"]
    if summary["failed"]:
        counts.append(f"{summary['failed']} failed")
    if summary["running"]:
        counts.append(f"{summary['running']} open")
    lines = [f"{summary['out']}: {summary['state']}, {', '.join(counts)}"]
    if summary["state"] == "finished" and done < summary["budget"]:
        lines.append("The space is exhausted: every design has been tried.")
    if summary["best_params"] is not None:
        lines.append(f"Best value: {summary['best_value']:.10g} (trial {summary['best_trial']})")
        lines += [f"  {one_line(k)} = {one_line(v)}" for k, v in summary["best_params"].items()]
    if summary["transfers"]:
        leaders = Counter(summary["transfers"]).most_common()
        named = ", ".join(f"{one_line(source)} ({count})" for source, count in leaders[:5])
        lines.append(f"Transfers: {named}{', …' * (len(leaders) > 5)}")
    if summary["first_error"] is not None:
        lines.append(f"First error: {one_line(summary['first_error'])}")
    return "\n".join(lines)
