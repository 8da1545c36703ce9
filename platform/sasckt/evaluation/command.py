"""Any program as the objective."""

import copy
import os
import shlex
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any, Self

from sasckt.errors import InputError
from sasckt.evaluation import placeholders
from sasckt.evaluation.input_files import MAX_BYTES, File, InputFiles
from sasckt.evaluation.outcome import Outcome, interpret
from sasckt.evaluation.program import PARAMS, STDERR, STDOUT, Program, log_tail, read_logs
from sasckt.evaluation.readout import Readout, compile_pattern
from sasckt.names import find_name
from sasckt.problem.goal import Goal
from sasckt.problem.space import Params, Space

Paths = Sequence[str | os.PathLike[str]]

_SCRIPTS = {".py", ".sh", ".bash", ".r", ".jl", ".m", ".js", ".pl", ".rb", ".lua", ".tcl", ".jar"}


class Command:
    """A program as the objective. It runs without a shell, in a new folder for each trial.

    `{name}` in `command`, `env` and the `templates` becomes that parameter's value, and the
    folder also holds `params.json`. The result is the last line of output, a number or a JSON
    object of metrics, unless `pattern` or `result` says otherwise. Files are read now, and travel
    with the command.

    Args:
        command: The program and its arguments, as a list.
        templates: Files or folders to copy into the trial's folder, with placeholders filled in.
        inputs: Files or folders to copy as they are.
        pattern: A regular expression whose group is the result. Each named group is a metric.
        result: The file that holds the result, if it is not in the output.
        metric: Which of several metrics to optimize, if the run does not say.
        keep: Files or folders to bring back from trials on nodes without the run folder's disk.
        env: Environment variables to add.
        base: The folder where relative paths start.
    """

    def __init__(
        self,
        command: Paths,
        *,
        templates: Paths = (),
        inputs: Paths = (),
        pattern: str | None = None,
        result: str | None = None,
        metric: str | None = None,
        keep: Paths = (),
        env: Mapping[str, str] | None = None,
        base: str | os.PathLike[str] = ".",
    ) -> None:
        if metric is not None and not isinstance(metric, str):
            raise InputError(f"metric must be the name of one of the metrics, not {metric!r}.")
        self._metric = metric
        self._keep = [_inside("keep", entry) for entry in _texts("keep", keep)]
        result = None if result is None else _inside("result", _text("result", result))
        self._readout = Readout(result, None if pattern is None else compile_pattern(pattern))

        files = InputFiles(Path(os.path.normpath(Path(base).absolute())))
        for entry in _texts("templates", templates):
            files.pack("templates", entry, template=True)
        for entry in _texts("inputs", inputs):
            files.pack("inputs", entry)
        outputs = {STDOUT, STDERR, result}
        for name in outputs & files.by_name.keys():
            raise InputError(
                f"{name} is an output of each trial, so an old copy could pass for a new result. "
                "Delete it, or leave it out of inputs and templates."
            )
        arguments, originals = _pack_named(_arguments(command), files, outputs | {PARAMS})
        if result is not None:
            files.by_name.setdefault(PurePath(result).parent.as_posix(), File(None))
        self._program = Program(arguments, files.by_name, _environment(env), originals)

    def __repr__(self) -> str:
        return f"Command({list(self._program.arguments)!r})"

    def run(
        self,
        params: Params,
        folder: str | os.PathLike[str],
        space: Mapping[str, Any] | None = None,
    ) -> Outcome:
        """Evaluate one design. `Study.tell` accepts what this returns.

        Args:
            params: The design.
            folder: An empty folder to work in.
            space: The search space. It is needed only if it has conditional parameters, so that
                the placeholders of absent ones are recognized.
        """
        folder, program = Path(folder), self._program
        if space is not None:
            program = replace(program, conditional=placeholders.conditional_names(Space(space)))
        error = program.execute(dict(params), folder)
        try:
            returned = Outcome(error=error) if error else self._readout.read(folder)
        except InputError as unreadable:
            returned = Outcome(error=str(unreadable))
        outcome = interpret(returned, self._metric or self._only_group())
        logs = self._kept(folder) | read_logs(folder)
        return replace(outcome, logs=logs, error=outcome.error and outcome.error + log_tail(logs))

    def _checked(self, space: Space, metric: str | None = None) -> Self:
        """This command for a study of `space` and `metric`, or the reason why it cannot serve."""
        program = self._program
        texts = [("command", argument) for argument in program.arguments]
        texts += [(f"env.{name}", text) for name, text in program.env.items()]
        texts += [(n, text) for n, file in program.files.items() if (text := file.template)]
        all_passed = any(PARAMS in text for _, text in texts) and PARAMS not in program.files
        placeholders.check(texts, space, all_passed=all_passed)
        if metric and self._metric and metric != self._metric:
            raise InputError(f"metric is both {metric!r} and {self._metric!r}. Give it once.")
        checked = copy.copy(self)
        checked._metric = self._metric or metric
        checked._program = replace(program, conditional=placeholders.conditional_names(space))
        return checked

    def _check_metrics(self, goal: Goal) -> None:
        """Refuse a pattern that can never yield all the metrics that the goal needs."""
        if (pattern := self._readout.pattern) is None or len(goal.metrics) == 1:
            return
        for name in (self._metric or goal.metrics[0], *goal.metrics[1:]):
            if find_name(name, pattern.groupindex) is None:
                raise InputError(
                    f"pattern: no group is named {name!r}, and the run needs each of "
                    f"{list(goal.metrics)}. Name a group for each, as in "
                    r"'mass = (?P<mass>\S+)|stress = (?P<stress>\S+)'."
                )

    def _only_group(self) -> str | None:
        """With several named groups, one that happens to match alone is not the value."""
        pattern = self._readout.pattern
        return "value" if pattern is not None and len(pattern.groupindex) > 1 else None

    def _kept(self, folder: Path) -> dict[str, bytes]:
        matches = [match for entry in self._keep for match in sorted(folder.glob(entry))]
        paths = [path for match in matches for path in (match, *sorted(match.rglob("*")))]
        kept = read_logs(folder, [self._readout.result] if self._readout.result else [])
        room, left_out = MAX_BYTES, []
        for path in filter(Path.is_file, dict.fromkeys(paths)):
            name, size = path.relative_to(folder).as_posix(), path.stat().st_size
            if size > room or not os.access(path, os.R_OK):
                left_out.append(f"{name}: unreadable, or past {MAX_BYTES >> 20} MiB a trial\n")
            else:
                kept[name], room = path.read_bytes(), room - size
        return kept | ({"not-kept.txt": os.fsencode("".join(left_out))} if left_out else {})


def _pack_named(
    arguments: list[str], files: InputFiles, outputs: set[str | None]
) -> tuple[tuple[str, ...], dict[int, Path]]:
    """Pack the files that arguments name by a relative path, and point the arguments at them."""
    listed, originals = set(files.by_name), {}
    for position, argument in enumerate(arguments):
        flag, equals, entry = argument.partition("=") if argument[:1] == "-" else ("", "", argument)
        if Path(entry).is_absolute() or (
            position == 0 and "/" not in entry and shutil.which(entry)
        ):
            continue
        path = files.locate(entry)
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for a long argument)
            if position == 0 and "/" in entry and "{" not in entry:
                raise InputError(f"command: {path} does not exist. Correct the path.")
            continue
        if (name := files.name(path)) in outputs:
            continue
        runs = position == 0 or (not flag and path.suffix.lower() in _SCRIPTS)
        if name in listed or files.fits(path):
            files.pack("command", entry)
            if runs and name not in listed:
                originals[position] = path
            if position == 0:
                files.by_name[name] = replace(files.by_name[name], executable=True)
            arguments[position] = f"./{name}" if position == 0 else f"{flag}{equals}{name}"
        elif runs:
            arguments[position] = str(path)
        else:
            files.pack("command", entry)  # Raises the error about the limit.
    return tuple(arguments), originals


def _arguments(command: Any) -> list[str]:
    if isinstance(command, str):
        try:
            example = shlex.split(command)
        except ValueError:
            example = command.split()
        raise InputError(f"command runs without a shell, so give a list of arguments: {example}.")
    arguments = _texts("command", command)
    if not arguments or not arguments[0]:
        raise InputError('command names no program. Give a list such as ["./solve", "{chord}"].')
    return arguments


def _environment(env: Any) -> dict[str, str]:
    if env is None:
        return {}
    if not isinstance(env, Mapping) or not all(isinstance(n, str) and "=" not in n for n in env):
        raise InputError(f"env must map names of variables to their text, not {env!r}.")
    return {name: _text(f"env.{name}", text) for name, text in env.items()}


def _texts(option: str, given: Any) -> list[str]:
    if isinstance(given, str | os.PathLike):
        given = [given]
    if not isinstance(given, Sequence):
        raise InputError(f"{option} must be a list of text, not {given!r}.")
    return [_text(option, entry) for entry in given]


def _text(option: str, given: Any) -> str:
    if isinstance(given, os.PathLike):
        return os.fsdecode(given)
    if isinstance(given, bool) or not isinstance(given, str | int | float) or "\0" in str(given):
        raise InputError(f"{option}: {given!r} is not text. Put it in quotes.")
    return str(given)


def _inside(option: str, entry: str) -> str:
    path = PurePath(entry)
    if path.is_absolute() or ".." in path.parts or not path.parts:
        raise InputError(
            f"{option}: {entry!r} is not inside the trial's folder. Give a relative name, "
            "so that trials which run at once do not share the file."
        )
    if option == "keep" and any("**" in part and part != "**" for part in path.parts):
        raise InputError(f"keep: in {entry!r}, ** must stand alone, as in '**/*.vtk'.")
    return path.as_posix()
