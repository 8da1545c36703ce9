"""From the arguments of `sasckt kb add` to tasks."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from sasckt.cli.table_options import DIALECT_KEYS
from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import as_boolean, as_number
from sasckt.knowledge.importers.importer import import_tasks
from sasckt.knowledge.importers.meaning import Meaning, check_meaning
from sasckt.knowledge.importers.objectives import MissingDirection
from sasckt.knowledge.importers.stores.optuna_study import SeveralStudies
from sasckt.knowledge.importers.summary import ImportSummary
from sasckt.knowledge.importers.table import Dialect
from sasckt.storage.files import shown
from sasckt.storage.task import Task

_EXTENSIONS = (
    r"(\.(csv|tsv|txt|dat|parquet|pq|jsonl?|ndjson|xls[xmb]?|ods|zip|gz|bz2|xz))+$"
    r"|\.(db|sqlite3?|log|journal)$"
)

_Imported = tuple[list[Task], ImportSummary]


def import_tables(
    tables: Sequence[str], name: str | None, all_studies: bool, options: dict[str, Any]
) -> tuple[list[Task], list[ImportSummary]]:
    dialect = Dialect(**{key: options.pop(key) for key in DIALECT_KEYS})
    meaning = _meaning(options)
    if all_studies and meaning.study is not None:
        raise InputError("Give --study or --all-studies, and not both.")
    answers: dict[str, str] = {}

    def read(task: str, table: str) -> Iterator[_Imported]:
        try:
            yield import_tasks(task, table, meaning, dialect)
        except SeveralStudies as several:
            if not all_studies:
                raise
            for study in several.names:
                yield import_tasks(f"{task}/{study}", table, replace(meaning, study=study), dialect)
        except MissingDirection as missing:
            if not (sys.stdin.isatty() and sys.stderr.isatty()):
                raise
            if missing.objective not in answers:
                answers[missing.objective] = _ask_direction(missing.objective)
            answered = replace(meaning, direction=answers[missing.objective])
            yield import_tasks(task, table, answered, dialect)

    names = _task_names(tables, name)
    if meaning.study is not None and name is None:
        names = [f"{task}/{meaning.study}" for task in names]
    found = [each for pair in zip(names, tables, strict=True) for each in read(*pair)]
    return [task for tasks, _ in found for task in tasks], [summary for _, summary in found]


def _ask_direction(objective: str) -> str:
    question = f"Was the aim to minimize or maximize {objective!r}?"
    return str(click.prompt(question, type=click.Choice(["minimize", "maximize"]), err=True))


def _task_names(tables: Sequence[str], name: str | None) -> list[str]:
    """Each file's name, or its path from the common folder if two names are the same."""
    if name is not None and len(tables) == 1:
        return [name]
    paths = [Path(os.path.normpath(Path(shown(table)).absolute())) for table in tables]
    names = [path.name for path in paths]
    if len(set(names)) < len(set(paths)):
        names = [path.relative_to(os.path.commonpath(paths)).as_posix() for path in paths]
    names = [re.sub(_EXTENSIONS, "", text, flags=re.IGNORECASE) or text for text in names]
    return names if name is None else [f"{name}/{text}" for text in names]


def _meaning(options: dict[str, Any]) -> Meaning:
    """The flags are the options of `KnowledgeBase.add`, as text."""
    from_job: dict[str, Any] = {}
    if options["space"] is not None:
        from sasckt.cli.job import load_job

        job = load_job(options["space"])
        options["space"] = job.settings.space
        from_job = {"job_goal": job.settings.goal, "job_direction": job.file.objective.direction}
    for key in ("parameters", "ignore", "metrics", "objectives"):
        options[key] = _split(options[key])
    options["objectives"] = _pairs("--objectives", options["objectives"])
    options["rename"] = _pairs("--rename", options["rename"])
    options["kinds"] = _pairs("--kind", options.pop("kind"))
    context = _pairs("--context", [*_split_pairs(options["context"])], "NAME")
    options["context"] = {name: _typed(text) for name, text in context.items()}
    try:
        bounds = _pairs("--bounds", options["bounds"]).items()
        options["bounds"] = {name: tuple(map(float, text.split(":"))) for name, text in bounds}
    except ValueError:
        raise InputError("--bounds takes a name and two numbers, as in rate=1e-5:0.1.") from None
    given = {key: value for key, value in options.items() if value not in ((), [], {})}
    return replace(check_meaning(**given), **from_job)


def _split(texts: Sequence[str]) -> list[str]:
    """A comma within brackets belongs to the name, as in "size (x, mm)"."""
    parts = (part for text in texts for part in re.split(r",(?![^(\[]*[)\]])", text))
    return [part.strip() for part in parts if part.strip()]


def _split_pairs(texts: Sequence[str]) -> Iterator[str]:
    """A comma belongs to the value unless another pair follows it."""
    return (part for text in texts for part in re.split(r",(?=[^,]*=)", text))


def _pairs(flag: str, texts: Sequence[str], key_name: str = "COLUMN") -> dict[str, str]:
    pairs = {}
    for text in texts:
        key, _, value = text.rpartition("=")
        if not key.strip() or not value.strip():
            raise InputError(f"{flag} takes {key_name}=VALUE, not {text!r}.")
        pairs[key.strip()] = value.strip()
    return pairs


def _typed(text: str) -> float | str | bool:
    with suppress(ValueError):
        if str(int(text)) == text:
            return int(text)
    if (
        "," not in text
        and not re.fullmatch(r"0\d+", text)
        and (n := as_number(text, ".")) is not None
    ):
        return n
    return text if (truth := as_boolean(text)) is None else truth
