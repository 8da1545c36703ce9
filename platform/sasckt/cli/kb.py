"""`sasckt kb`: add, list, show and remove past tasks."""

import json
import os
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sasckt.cli.table_options import DIALECT_KEYS, dialect_options, echo, json_option
from sasckt.errors import InputError

if TYPE_CHECKING:
    from sasckt.knowledge.knowledge_base import KnowledgeBase
    from sasckt.storage.task import Task

_DIRECTIONS = click.Choice(["minimize", "maximize"])
_EXTENSIONS = r"(\.(csv|tsv|txt|dat|parquet|pq|jsonl?|ndjson|xls[xmb]?|ods|zip|gz|bz2|xz))+$"

_location = click.argument("location", metavar="KB")


@click.group()
def kb() -> None:
    """Add, list, show and remove past tasks. KB is a folder or a URI."""


@kb.command()
@_location
@click.argument("tables", metavar="TABLE...", nargs=-1, required=True)
@click.option("--name", help="The task's name, or with several a prefix.  [default: the file's]")
@click.option("--objective", help="The column with the result.")
@click.option("--direction", type=_DIRECTIONS, help="Whether lower or higher was better.")
@click.option("--task-column", help="Make one task for each value in this column.")
@click.option("--space", metavar="JOB", help="Take the parameters from this job file.")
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
    overwrite: bool,
    dry_run: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Add tables or run folders as past tasks: all of them, or none.

    A TABLE is a CSV, TSV, Parquet, JSON Lines or xlsx file, or the folder of a run.
    """
    from sasckt.knowledge.importers.importer import MissingDirection, import_tasks
    from sasckt.knowledge.importers.meaning import check_meaning
    from sasckt.knowledge.importers.summary import count
    from sasckt.knowledge.importers.table import Dialect
    from sasckt.knowledge.knowledge_base import KnowledgeBase

    knowledge = KnowledgeBase(location)
    dialect = Dialect(**{key: options.pop(key) for key in DIALECT_KEYS})
    meaning = check_meaning(**_meaning(options))
    answers: dict[str, str] = {}
    tasks, summaries = [], []
    for table, task_name in zip(tables, _task_names(tables, name), strict=True):
        try:
            found, summary = import_tasks(task_name, table, meaning, dialect)
        except MissingDirection as missing:
            if not (sys.stdin.isatty() and sys.stderr.isatty()):
                raise
            if missing.objective not in answers:
                question = f"Was the aim to minimize or maximize {missing.objective!r}?"
                answers[missing.objective] = click.prompt(question, type=_DIRECTIONS, err=True)
            answered = replace(meaning, direction=answers[missing.objective])
            found, summary = import_tasks(task_name, table, answered, dialect)
        tasks += found
        summaries.append(summary)
    knowledge._put_all(tasks, replace=overwrite, dry_run=dry_run)
    if as_json:
        click.echo(json.dumps([summary._to_json() for summary in summaries], indent=2))
        return
    echo(*map(str, summaries))
    done = "Dry run: would add" if dry_run else "Added"
    echo(f"{done} {count(len(tasks), 'task')} to {knowledge._folder}.")


@kb.command("list")
@_location
@json_option
def list_(location: str, as_json: bool) -> None:
    """List the tasks, and name any damaged file."""
    from sasckt.knowledge.importers.summary import printable
    from sasckt.storage.task import Task

    facts = []
    for entry in _existing(location)._entries():
        if isinstance(entry, Task):
            facts.append(_facts(entry))
        else:
            click.echo(f"Skipped: {entry}\nAdd it again with --replace, or remove it.", err=True)
    facts.sort(key=lambda task: task["name"])
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    rows = [("task", "rows", "best", "objective", "parameters")]
    for task in facts:
        aim, names = f"{task['direction']} {task['objective']}", list(task["space"])
        listed = ", ".join(names[:6]) + f" and {len(names) - 6} more" * (len(names) > 6)
        rows.append((task["name"], str(task["rows"]), f"{task['best_value']:.6g}", aim, listed))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [printable("  ".join(map(str.ljust, row, widths)).rstrip()) for row in rows]
    echo(*lines if facts else ["No tasks yet. Add one with `sasckt kb add`."])


@kb.command()
@_location
@click.argument("name")
@json_option
def show(location: str, name: str, as_json: bool) -> None:
    """Show a task's parameters and its best design."""
    from sasckt.knowledge.importers.summary import describe_space, lay_out, printable

    task = _existing(location)._get(name)
    facts = _facts(task)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    sections = {
        "Objective": [f"{task.direction} {task.objective}"],
        "Rows": [f"{len(task):,}"],
        "Parameters": describe_space(dict(task.space)),
        "Best value": [f"{facts['best_value']:.10g}"],
        "Best design": [f"{key} = {value}" for key, value in facts["best_params"].items()],
    }
    echo(printable(task.name), *lay_out(sections))


@kb.command()
@_location
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@json_option
def remove(location: str, names: tuple[str, ...], as_json: bool) -> None:
    """Delete tasks. A damaged one may also be given by the name of its file."""
    knowledge = _existing(location)
    for file in {knowledge._locate(name) for name in names}:  # A wrong name removes nothing.
        knowledge._folder.remove(file)
    echo(json.dumps({"removed": names}) if as_json else f"Removed {', '.join(names)}.")


def _existing(location: str) -> "KnowledgeBase":
    from sasckt.knowledge.knowledge_base import KnowledgeBase

    knowledge = KnowledgeBase(location)
    if not knowledge._folder.exists():
        raise InputError(f"{knowledge._folder} does not exist. `sasckt kb add` creates it.")
    return knowledge


def _facts(task: "Task") -> dict[str, Any]:
    best = int(task.values.argmin() if task.direction == "minimize" else task.values.argmax())
    return {
        "name": task.name,
        "rows": len(task),
        "objective": task.objective,
        "direction": task.direction,
        "space": task.space.to_json(),
        "best_value": float(task.values[best]),
        "best_params": {name: values[best] for name, values in task.params.items()},
    }


def _task_names(tables: tuple[str, ...], name: str | None) -> list[str]:
    """Each file's name, or its path from the common folder if two names are the same."""
    from sasckt.storage.files import shown

    if name is not None and len(tables) == 1:
        return [name]
    paths = [Path(os.path.normpath(Path(shown(table)).absolute())) for table in tables]
    names = [path.name for path in paths]
    if len(set(names)) < len(set(paths)):
        names = [path.relative_to(os.path.commonpath(paths)).as_posix() for path in paths]
    names = [re.sub(_EXTENSIONS, "", text, flags=re.IGNORECASE) or text for text in names]
    return names if name is None else [f"{name}/{text}" for text in names]


def _meaning(options: dict[str, Any]) -> dict[str, Any]:
    """The flags as the options of `KnowledgeBase.add`."""
    if options["space"] is not None:
        from sasckt.cli.job import load_job

        options["space"] = load_job(options["space"]).settings.space
    for key in ("parameters", "ignore"):
        # A comma within brackets belongs to the name, as in "size (x, mm)".
        parts = (part for text in options[key] for part in re.split(r",(?![^(\[]*[)\]])", text))
        options[key] = [part.strip() for part in parts if part.strip()]
    options["rename"] = _pairs("--rename", options["rename"])
    options["kinds"] = _pairs("--kind", options.pop("kind"))
    try:
        bounds = _pairs("--bounds", options["bounds"]).items()
        options["bounds"] = {name: tuple(map(float, text.split(":"))) for name, text in bounds}
    except ValueError:
        raise InputError("--bounds takes a name and two numbers, as in rate=1e-5:0.1.") from None
    return options


def _pairs(flag: str, texts: tuple[str, ...]) -> dict[str, str]:
    pairs = {}
    for text in texts:
        key, _, value = text.rpartition("=")
        if not key.strip() or not value.strip():
            raise InputError(f"{flag} takes COLUMN=VALUE, not {text!r}.")
        pairs[key.strip()] = value.strip()
    return pairs
