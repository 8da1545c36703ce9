"""`sasckt ask`, `tell`, `amend` and `withdraw`: a job whose evaluations are done by hand."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sasckt.cli.status import started_job
from sasckt.cli.table_options import dialect_options, echo, json_option
from sasckt.errors import InputError, SascktError

if TYPE_CHECKING:
    from sasckt.cli.job import Job
    from sasckt.sheets.exchange import Changes
    from sasckt.study.engine import Engine
    from sasckt.study.remember import Memory

_FILE = click.Path(dir_okay=False, path_type=Path)
_job = click.argument("job_file", metavar="JOB")
_table = click.argument("table", required=False, type=_FILE)
_table_option = click.option(
    "--table", type=_FILE, help="The table to keep up to date, if it does not have the usual name."
)


@click.command()
@_job
@_table
@click.option(
    "-n",
    "count",
    type=click.IntRange(0),
    default=1,
    show_default=True,
    help="How many new designs. They are chosen together, as one batch.",
)
@click.option(
    "--fix",
    multiple=True,
    metavar="NAME=VALUE",
    help="Give a parameter this value in all the new designs. May be repeated.",
)
@click.option(
    "--share",
    multiple=True,
    metavar="NAME",
    help="Give a parameter one value, of the search's choice, in all the new designs, such as "
    "the temperature of a plate. May be repeated.",
)
@dialect_options
@json_option
def ask(
    job_file: str,
    table: Path | None,
    count: int,
    fix: tuple[str, ...],
    share: tuple[str, ...],
    as_json: bool,
    **dialect: Any,
) -> None:
    """Add the next designs to a table, to evaluate by hand.

    JOB is a job file. TABLE is a .csv, .tsv or .xlsx file; for wing.toml it is wing-sheet.csv
    unless you name another. The rows that it already has are kept.
    """
    from sasckt.cli.job import load_job
    from sasckt.knowledge.importers.table import Dialect
    from sasckt.sheets import exchange
    from sasckt.sheets.sheet import headings_for
    from sasckt.sheets.typed_designs import known_name, split_assignments, typed_values

    job = load_job(job_file)
    path, space = table or _usual_sheet(job), job.settings.space
    fixed = typed_values("--fix", split_assignments("--fix", fix, space), space)
    shared = [known_name("--share", name, space) for name in share]
    _memory(job).check()
    with job.engine() as engine:
        changes = exchange.ask(engine, path, Dialect(**dialect), count, fixed, shared)
    lines = [f"New in {path}: {exchange.name_trials(changes.asked)}."]
    if engine.ledger.open:
        columns = " and ".join(headings_for(space, engine.goal).values.values())
        command = f"sasckt tell {job_file}{f' {path}' if table else ''}"
        lines.append(f"Fill in each {columns}, or write 'failed'. Then run `{command}`.")
    _report(engine, path, changes, lines, as_json)


@click.command()
@_job
@_table
@click.option(
    "--correct",
    is_flag=True,
    help="Accept changed results and edited parameters, and withdraw the trials whose results "
    "you have blanked. The old values stay on record.",
)
@dialect_options
@json_option
def tell(job_file: str, table: Path | None, correct: bool, as_json: bool, **dialect: Any) -> None:
    """Read results from the table that `ask` wrote: all its rows, or after an error none.

    JOB is a job file, and TABLE is needed if you named one for `ask`. A blank value stays open,
    'failed' marks a failure, and 'withdrawn' takes a trial out. A row without a trial number is a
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
    if correct and not (changes.corrected or changes.withdrawn):
        _memory(job).follow()  # An earlier correction may not have reached the knowledge base.
    _conclude(job, engine, path, changes, as_json)


@click.command()
@_job
@click.argument("trial", type=int)
@click.argument("assignments", nargs=-1, required=True, metavar="NAME=VALUE...")
@_table_option
@json_option
def amend(
    job_file: str, trial: int, assignments: tuple[str, ...], table: Path | None, as_json: bool
) -> None:
    """Correct the result or the parameters of the trial with the number TRIAL.

    JOB is a job file. Each NAME is a parameter or a metric, as in `value=68`, `value_se=2.5`,
    `value=failed` or `temperature=85`. The old values stay on record. The trial's row in the
    table, and the task that the run was remembered as, follow the change.
    """
    from sasckt.sheets import corrections

    job = _existing(job_file)
    path = _sheet_to_follow(job, table)
    with job.engine() as engine:
        changes = corrections.amend(engine, path, trial, assignments)
    _conclude(job, engine, path, changes, as_json)


@click.command()
@_job
@click.argument("trials", nargs=-1, required=True, type=int, metavar="TRIAL...")
@_table_option
@json_option
def withdraw(job_file: str, trials: tuple[int, ...], table: Path | None, as_json: bool) -> None:
    """Take open or finished trials out of a run, by their numbers.

    JOB is a job file. No model sees a withdrawn trial, and the budget gets it back. Its result
    stays on record, and `sasckt amend` can bring it back. Its row in the table, and the task that
    the run was remembered as, follow the change.
    """
    from sasckt.sheets import corrections

    job = _existing(job_file)
    path = _sheet_to_follow(job, table)
    with job.engine() as engine:
        changes = corrections.withdraw(engine, path, trials)
    _conclude(job, engine, path, changes, as_json)


def _existing(job_file: str) -> "Job":
    if (job := started_job(job_file)) is None:
        raise InputError(f"{job_file} is not a job file. Give the one that the run was made from.")
    return job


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


def _sheet_to_follow(job: "Job", table: Path | None) -> Path:
    from sasckt.sheets.sheet import check_suffix

    if table is not None and not table.exists():
        raise InputError(f"--table: {table} does not exist.")
    check_suffix(path := table or _usual_sheet(job))
    return path


def _conclude(job: "Job", engine: "Engine", path: Path, changes: "Changes", as_json: bool) -> None:
    """Say what has changed, and remember the run if it has ended."""
    from sasckt.report.run_status import stop_lines
    from sasckt.sheets.exchange import name_trials

    kinds = ("told", "added", "corrected", "withdrawn", "failed")
    lines = [f"{k.title()}: {name_trials(v)}." for k in kinds if (v := getattr(changes, k))]
    lines = (lines or [f"Nothing new in {path}."]) + stop_lines(engine.record(), engine.stop)
    has_ended = engine.stop is not None and engine.stop.is_final and not engine.ledger.open
    if job.execution.remember and has_ended and engine.standing.designs:
        try:
            _memory(job).store()
            lines.append(f"The run is in the knowledge base as {job.execution.remember!r}.")
        except SascktError as error:
            changes.notes.append(f"The results are stored, but not remembered. {error}")
    _report(engine, path, changes, lines, as_json)


def _report(
    engine: "Engine", path: Path, changes: "Changes", lines: list[str], as_json: bool
) -> None:
    from sasckt.report.run_status import Findings, stop_json
    from sasckt.report.text import one_line

    ledger, budget = engine.ledger, engine.settings.budget
    finished, findings = ledger.spent - len(ledger.open), Findings(engine.record())
    for note in changes.notes:
        click.echo(one_line(note, 2000), err=True)
    if as_json:
        state = {
            "table": str(path),
            **asdict(changes),
            "open": [{"trial": t.number, "params": t.params} for t in ledger.open.values()],
            "finished": finished,
            "budget": budget,
            **findings.to_json(),
            **stop_json(engine.stop),
        }
        click.echo(json.dumps(state, indent=2))
    else:
        counts = f"{finished} of {budget} finished, {len(ledger.open)} open."
        echo(*lines, counts, *findings.lines())
