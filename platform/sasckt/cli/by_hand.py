"""`sasckt ask` and `sasckt tell`: a job whose evaluations are done by hand."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sasckt.cli.table_options import dialect_options, echo, json_option
from sasckt.errors import InputError, SascktError

if TYPE_CHECKING:
    from sasckt.cli.job import Job
    from sasckt.sheets.exchange import Changes
    from sasckt.study.engine import Engine
    from sasckt.study.remember import Memory

_job = click.argument("job_file", metavar="JOB")
_table = click.argument("table", required=False, type=click.Path(dir_okay=False, path_type=Path))


@click.command()
@_job
@_table
@click.option("-n", "count", type=click.IntRange(0), default=1, help="How many new designs.")
@dialect_options
@json_option
def ask(job_file: str, table: Path | None, count: int, as_json: bool, **dialect: Any) -> None:
    """Add the next designs to a table, to evaluate by hand.

    TABLE is a .csv, .tsv or .xlsx file; for wing.toml it is wing-sheet.csv unless you name
    another. The rows that it already has are kept.
    """
    from sasckt.cli.job import load_job
    from sasckt.knowledge.importers.table import Dialect
    from sasckt.sheets import exchange

    job = load_job(job_file)
    path = table or _usual_sheet(job)
    _memory(job).check()
    with job.engine().start() as engine:
        changes = exchange.ask(engine, path, count, Dialect(**dialect))
    lines = [f"New in {path}: {_trials(changes.asked)}."]
    if engine.ledger.open:
        command = f"sasckt tell {job_file}{f' {path}' if table else ''}"
        lines.append(f"Fill in each value, or write 'failed'. Then run `{command}`.")
    _report(engine, path, changes, lines, as_json)


@click.command()
@_job
@_table
@click.option("--correct", is_flag=True, help="Accept changed results and edited parameters.")
@dialect_options
@json_option
def tell(job_file: str, table: Path | None, correct: bool, as_json: bool, **dialect: Any) -> None:
    """Read results from the table that `ask` wrote: all its rows, or after an error none.

    A blank value stays open, and 'failed' marks a failure. A row without a trial number is a
    design of your own. Telling the same table again changes nothing.
    """
    from sasckt.cli.job import load_job
    from sasckt.knowledge.importers.table import Dialect
    from sasckt.sheets import exchange

    job = load_job(job_file)
    path = table or _usual_sheet(job)
    if not path.exists():
        raise InputError(f"{path} does not exist. Name the table, or write it with `sasckt ask`.")
    with job.engine() as engine:
        changes = exchange.tell(engine, path, Dialect(**dialect), correct=correct)
    kinds = ("told", "added", "corrected", "failed")
    lines = [f"{k.title()}: {_trials(getattr(changes, k))}." for k in kinds if getattr(changes, k)]
    lines = lines or [f"Nothing new in {path}."]
    if (
        job.execution.remember
        and engine.done
        and engine.standing.designs
        and not engine.ledger.open
    ):
        try:
            _memory(job).store()
            lines.append(f"The run is in the knowledge base as {job.execution.remember!r}.")
        except SascktError as error:
            changes.notes.append(f"The results are stored, but not remembered. {error}")
    _report(engine, path, changes, lines, as_json)


def _memory(job: "Job") -> "Memory":
    from sasckt.study.remember import Memory

    return Memory(job.settings, job.execution.remember)


def _usual_sheet(job: "Job") -> Path:
    """The one that exists, since a user may have saved the CSV as a workbook."""
    paths = [job.path.with_name(f"{job.name}-sheet{end}") for end in (".csv", ".xlsx", ".tsv")]
    found = [path for path in paths if path.exists()]
    if len(found) > 1:
        raise InputError(
            f"Both {found[0]} and {found[1]} exist. Name the one that you use, or move the other."
        )
    return (found or paths)[0]


def _trials(numbers: list[int]) -> str:
    if len(numbers) > 2 and numbers == [*range(numbers[0], numbers[-1] + 1)]:
        return f"trials {numbers[0]} to {numbers[-1]}"
    return f"trial{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}" if numbers else "none"


def _report(
    engine: "Engine", path: Path, changes: "Changes", lines: list[str], as_json: bool
) -> None:
    from sasckt.knowledge.importers.summary import printable

    ledger, best = engine.ledger, engine.standing.best
    finished = ledger.spent - len(ledger.open)
    for note in changes.notes:
        click.echo(printable(note), err=True)
    if as_json:
        state = {
            "table": str(path),
            **asdict(changes),
            "open": [{"trial": t.number, "params": t.params} for t in ledger.open.values()],
            "finished": finished,
            "budget": engine.settings.budget,
            "best_value": best and best.value,
            "best_params": best and best.params,
        }
        click.echo(json.dumps(state, indent=2))
        return
    lines.append(f"{finished} of {engine.settings.budget} finished, {len(ledger.open)} open.")
    if best is not None:
        design = ", ".join(f"{name} = {value}" for name, value in best.params.items())
        lines.append(printable(f"Best: {best.value:.10g}, in trial {best.number}: {design}"))
    echo(*lines)
