"""A job: the options of one run, from a TOML file."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sasckt.cli.job_schema import COMMAND_KEYS, JobFile, check_job_file
from sasckt.cli.job_text import read_toml
from sasckt.errors import InputError
from sasckt.evaluation.execution import check_execution
from sasckt.evaluation.function import NamedFunction, find, split_reference
from sasckt.evaluation.outcome import Objective
from sasckt.problem.space import Space
from sasckt.storage.files import Location, is_uri

if TYPE_CHECKING:
    from sasckt.study.engine import Engine
    from sasckt.study.settings import Settings
    from sasckt_workloads import Workload


def load_job(path: Location, **overrides: Any) -> "Job":
    """Read a job file, without importing the user's code.

    `overrides` that are not None replace its top-level keys. Their paths are relative to the
    working folder, as on a command line.
    """
    given = {key: value for key, value in overrides.items() if value is not None}
    for key in given.keys() & {"out", "knowledge"}:
        given[key] = given[key] and _locate(given[key], Path.cwd())
    with _about(path):
        return Job(Path(path), check_job_file(read_toml(Path(path)) | given))


class Job:
    """`file` has the keys as they were written. `out` and `knowledge` are absolute, or URIs."""

    def __init__(self, path: Path, file: JobFile) -> None:
        for key in ("out", "knowledge", "candidates"):
            if getattr(file, key) == "":
                raise InputError(f"{key} is empty. Give a path, or leave the key out.")
        self.path, self.file = path, file
        self.name = path.stem
        self.folder = path.absolute().parent
        self.out = _locate(f"runs/{self.name}" if file.out is None else file.out, self.folder)
        self.knowledge = None if file.knowledge is None else _locate(file.knowledge, self.folder)
        self.submit = file.submit
        self.kind = _kind(file)  # "function", "command" or "workload"; None by hand.
        self.execution = check_execution(
            workers=file.workers,
            timeout=file.objective.timeout,
            resources=file.resources,
            address=file.address,
            sources_per_actor=file.sources_per_actor,
            remember=file.remember,
        )
        if file.space is None and self.kind != "workload":
            raise InputError(
                "[space] is missing. List the parameters there: chord = { low = 0.5, high = 2.0 }"
            )
        # A workload's constraints may name parameters that only the workload knows.
        constraints = () if self.kind == "workload" else file.constraints
        self._space = None if file.space is None else Space(file.space, constraints)

    @cached_property
    def settings(self) -> "Settings":
        """The study's options, checked. It imports a workload, or the user's own backbone."""
        from sasckt.study.settings import check_settings
        from sasckt.transfer.options import Transfer

        file, table = self.file, self.file.objective
        with _about(self.path):
            space, direction = self._space, table.direction
            if table.objectives is not None and (direction or table.metric):
                raise InputError("objectives replaces metric and direction. Leave those two out.")
            if self.kind == "workload":
                space = self._workload_space()
                if table.objectives is None:
                    direction = direction or self._workload.direction
            assert space is not None
            transfer = file.transfer.as_written()
            if "surrogate" in transfer:
                transfer["surrogate"] = self._make("transfer.surrogate", transfer["surrogate"])
            own = ":" in file.backbone
            return check_settings(
                space,
                file.budget,
                knowledge=self.knowledge,
                direction="minimize" if direction is None else direction,
                backbone=self._make("backbone", file.backbone) if own else file.backbone,
                transfer=Transfer(**transfer),
                seed=file.seed,
                out=self.out,
                candidates=file.candidates and _locate(file.candidates, self.folder),
                metric=table.metric,
                align=file.align,
                objectives=table.objectives,
                outcome_constraints=table.outcome_constraints,
                context=file.context,
                noisy=file.noisy,
                target=file.target,
                patience=file.patience,
                max_time=file.max_time,
            )

    def engine(self) -> "Engine":
        """Open the run in this process, to ask and tell by hand."""
        from sasckt.study.engine import Engine

        return Engine(self.settings)

    def objective(self) -> Objective:
        """What to evaluate. This imports the user's code."""
        table = self.file.objective
        with _about(self.path):
            if table.function is not None:
                with _about("objective.function"):
                    function = NamedFunction(table.function, self.folder)
                # A `Command` that was built in Python carries its own files.
                return function if callable(function.__wrapped__) else function.__wrapped__
            if table.workload is not None:
                return self._workload.objective
            if table.command is None:
                raise InputError(
                    "[objective] has no function, command or workload to run. Add one, or "
                    "evaluate by hand with `sasckt ask` and `sasckt tell`."
                )
            from sasckt.evaluation.command import Command

            given = {k: v for k, v in table.as_written().items() if k in COMMAND_KEYS}
            return Command(table.command, base=self.folder, **given)

    @cached_property
    def _workload(self) -> "Workload":
        from sasckt_workloads import load

        table = self.file.objective
        assert table.workload is not None
        return load(table.workload, table.options)

    def _workload_space(self) -> Space:
        """The workload's own, with the file's ranges and further constraints."""
        own, space = self._workload.space, dict(self._space or {})
        if strangers := [name for name in space if name not in own]:
            raise InputError(
                f"space.{strangers[0]}: the workload has no such parameter. Leave [space] out, or "
                f"give other ranges for some of: {', '.join(own)}."
            )
        return Space({**own, **space}, [*own.constraint_texts, *self.file.constraints])

    def _make(self, field: str, reference: str) -> Any:
        """The object that a reference names, or a new one if it names a class."""
        with _about(field):
            found = find(reference, self.folder)
            try:
                return found() if isinstance(found, type) else found
            except TypeError as error:
                raise InputError(f"{error}. Name an instance instead of the class.") from None


def _kind(file: JobFile) -> str | None:
    table = file.objective
    kinds = [k for k in ("function", "command", "workload") if getattr(table, k) is not None]
    if len(kinds) > 1:
        raise InputError(f"[objective] has both {kinds[0]} and {kinds[1]}. Keep one.")
    for key, owner in ({"options": "workload"} | dict.fromkeys(COMMAND_KEYS, "command")).items():
        if key in table.given and kinds != [owner]:
            raise InputError(f"objective.{key} belongs to a {owner}. Remove it, or give one.")
    if table.function is not None:
        with _about("objective.function"):
            split_reference(table.function)
    return kinds[0] if kinds else None


def _locate(location: Location, folder: Path) -> str:
    return str(location if is_uri(location) else folder / Path(location).expanduser())


@contextmanager
def _about(thing: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{thing}: {error}") from None
