"""`sasckt kb`: add, list, show and remove past tasks."""

import json
from typing import TYPE_CHECKING, Any

import click

from sasckt.cli.backtest import backtest
from sasckt.cli.table_options import dialect_options, echo, json_option
from sasckt.errors import InputError

if TYPE_CHECKING:
    from sasckt.knowledge.task_store import TaskStore

_DIRECTIONS = click.Choice(["minimize", "maximize"])

_location = click.argument("location", metavar="KB")


@click.group()
def kb() -> None:
    """Add, list, show, back-test and remove past tasks. KB is a folder or a URI."""


@kb.command()
@_location
@click.argument("tables", metavar="TABLE...", nargs=-1, required=True)
@click.option("--name", help="The task's name, or with several a prefix.  [default: the file's]")
@click.option(
    "--space",
    metavar="JOB",
    help="Take the parameters from this job file, and its objective unless you name one.",
)
@click.option("--objective", help="The column with the result.")
@click.option("--direction", type=_DIRECTIONS, help="Whether lower or higher was better.")
@click.option(
    "--objectives",
    multiple=True,
    metavar="A=DIRECTION,...",
    help="Several objectives, each with its direction, as in yield=maximize,cost=minimize.",
)
@click.option(
    "--metrics",
    multiple=True,
    metavar="A,B",
    help="The other results to keep.  [default: the columns that look measured]",
)
@click.option(
    "--outcome-constraint",
    "--outcome-constraints",
    "outcome_constraints",
    multiple=True,
    metavar="LIMIT",
    help="A limit that the task was run under, such as 'stress <= 250'. It may be repeated.",
)
@click.option(
    "--context",
    multiple=True,
    metavar="NAME=VALUE",
    help="A descriptor of the task, such as scale=5. It may be repeated.",
)
@click.option("--task-column", help="Make one task for each value in this column.")
@click.option("--study", help="Which study to read, where Optuna's file has several.")
@click.option("--all-studies", is_flag=True, help="Make a task of each study in Optuna's file.")
@click.option(
    "--failed",
    multiple=True,
    metavar="MARK",
    help="A result or status that marks a failure, such as -1, or COLUMN=VALUE for another "
    "column. It may be repeated.",
)
@click.option(
    "--inexact",
    type=click.Choice(["drop", "bound"]),
    help="Drop results such as >90, or take the bound for the result.",
)
@click.option("--parameters", multiple=True, metavar="A,B", help="Use just these columns.")
@click.option("--ignore", multiple=True, metavar="A,B", help="Leave these columns out.")
@click.option("--rename", multiple=True, metavar="OLD=NEW", help="Rename a column.")
@click.option("--kind", multiple=True, metavar="A=KIND", help="float, log, int, log-int or choice.")
@click.option("--bounds", multiple=True, metavar="A=LOW:HIGH", help="The range that was searched.")
@click.option("--layout", help="The tool that wrote the table, or plain.")
@dialect_options
@click.option("--replace", "overwrite", is_flag=True, help="Overwrite tasks of the same name.")
@click.option("--dry-run", is_flag=True, help="Show what would be added, and add nothing.")
@json_option
def add(
    location: str,
    tables: tuple[str, ...],
    name: str | None,
    all_studies: bool,
    overwrite: bool,
    dry_run: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Add tables or runs as past tasks: all of them, or none.

    A TABLE is a CSV, TSV, Parquet, JSON Lines or xlsx file, the folder of a run, Optuna's SQLite
    or journal file, or SMAC's runhistory.json.
    """
    from sasckt.cli.kb_import import import_tables
    from sasckt.knowledge.overview import count
    from sasckt.knowledge.task_store import TaskStore

    store = TaskStore(location)
    tasks, summaries = import_tables(tables, name, all_studies, options)
    store.put(tasks, replace=overwrite, dry_run=dry_run)
    if as_json:
        click.echo(json.dumps([summary._to_json() for summary in summaries], indent=2))
        return
    echo(*map(str, summaries))
    done = "Dry run: would add" if dry_run else "Added"
    echo(f"{done} {count(len(tasks), 'task')} to {store.folder}.")


@kb.command("list")
@_location
@json_option
def list_(location: str, as_json: bool) -> None:
    """List the tasks, and name any damaged file."""
    from sasckt.knowledge.overview import list_rows, task_facts, text_table
    from sasckt.storage.task import Task

    facts = []
    for entry in _existing(location).entries():
        if isinstance(entry, Task):
            facts.append(task_facts(entry))
        else:
            click.echo(f"Skipped: {entry}\nAdd it again with --replace, or remove it.", err=True)
    if as_json:
        click.echo(json.dumps(sorted(facts, key=lambda task: task["name"]), indent=2))
    else:
        echo(*text_table(list_rows(facts)) or ["No tasks yet. Add one with `sasckt kb add`."])


@kb.command()
@_location
@click.argument("name")
@json_option
def show(location: str, name: str, as_json: bool) -> None:
    """Show a task's parameters, its metrics and its best design."""
    from sasckt.knowledge.overview import lay_out, printable, task_facts, task_sections

    task = _existing(location).get(name)
    if as_json:
        click.echo(json.dumps(task_facts(task), indent=2))
    else:
        echo(printable(task.name), *lay_out(task_sections(task)))


@kb.command()
@_location
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@json_option
def remove(location: str, names: tuple[str, ...], as_json: bool) -> None:
    """Delete tasks. A damaged one may also be given by the name of its file."""
    store = _existing(location)
    for file in {store.locate(name) for name in names}:  # A wrong name removes nothing.
        store.folder.remove(file)
    echo(json.dumps({"removed": names}) if as_json else f"Removed {', '.join(names)}.")


kb.add_command(backtest)


def _existing(location: str) -> "TaskStore":
    from sasckt.knowledge.task_store import TaskStore

    store = TaskStore(location)
    if not store.folder.exists():
        raise InputError(f"{store.folder} does not exist. `sasckt kb add` creates it.")
    return store
