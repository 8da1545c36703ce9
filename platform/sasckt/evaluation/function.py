"""The user's Python code: found by a reference such as "model.py:drag", and called safely."""

import contextlib
import importlib
import importlib.util
import inspect
import os
import site
import sys
import traceback
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from sasckt.errors import InputError, unknown
from sasckt.evaluation.outcome import FolderObjective, Outcome, interpret
from sasckt.problem.space import Params

# Where installed code lives. All other code is the user's.
LIBRARIES = (
    str(Path(os.__file__).parent),
    *site.getsitepackages(),
    site.getusersitepackages(),
    *(entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))),
)
_LONGEST_ERROR = 2000


class NamedFunction:
    """A job's function. It travels as its reference, and is found again from the working folder."""

    def __init__(self, reference: str, folder: Path) -> None:
        self.__wrapped__ = find(reference, folder)
        module, name = split_reference(reference)
        self._reference = (
            f"{os.path.relpath(folder / module, folder)}:{name}"
            if module.endswith(".py")
            else reference
        )
        check_objective(self.__wrapped__)

    def __call__(self, params: Params) -> Any:
        return self.__wrapped__(params)

    def __reduce__(self) -> tuple[Any, ...]:
        return find, (self._reference, Path())


def split_reference(reference: str) -> tuple[str, str]:
    module, _, name = reference.rpartition(":")
    if not module or not all(part.isidentifier() for part in name.split(".")):
        raise InputError(
            f'{reference!r} must name a file or module and something in it, as in "model.py:drag".'
        )
    return module, name


def find(reference: str, folder: Path) -> Any:
    """Import "file.py:name" or "package.module:name", with `folder` as the working folder."""
    source, name = split_reference(reference)
    folder = folder.absolute()
    path = folder / source if source.endswith(".py") else None
    if path is not None and not path.is_file():
        raise InputError(f"{path} does not exist. Paths are relative to the job file.")
    for root in dict.fromkeys([folder, path.parent.resolve() if path else folder]):
        if str(root) not in sys.path:
            sys.path.insert(0, str(root))
    try:
        with contextlib.chdir(folder):
            found: Any = _import_file(path.resolve()) if path else importlib.import_module(source)
    except SystemExit:
        raise InputError(
            f'{source} exits on import. Put its script under `if __name__ == "__main__":`.'
        ) from None
    except Exception as error:  # The user's module may raise anything.
        raise InputError(f"{source} cannot be imported: {describe(error)}") from None
    for part in name.split("."):
        if not hasattr(found, part):
            names = [n for n, v in vars(found).items() if callable(v) and not n.startswith("_")]
            raise unknown(source, part, names)
        found = getattr(found, part)
    return found


def check_objective(objective: Any) -> None:
    if isinstance(objective, FolderObjective) and not callable(objective):
        return
    if not callable(objective):
        raise InputError(
            f"objective must be a function of a dict of parameters, or a sasckt.Command, not "
            f"{objective!r:.200}."
        )
    try:
        signature = inspect.signature(objective, follow_wrapped=False)
    except (TypeError, ValueError):  # Some compiled functions have none.
        return
    try:
        signature.bind({})
    except TypeError:
        name = getattr(objective, "__name__", "objective")
        raise InputError(
            f"objective: {name}{signature} must take one argument, a dict of parameters. "
            f"Wrap it: def wrapped(params): return {name}(**params)"
        ) from None


def call(objective: Any, params: Params, folder: Path, metric: str | None) -> Outcome:
    """Evaluate in this process. Whatever the objective raises becomes the outcome's error."""
    try:
        returned = objective(params) if callable(objective) else objective.run(params, folder)
        if inspect.iscoroutine(returned):
            import asyncio

            returned = asyncio.run(returned)
        return interpret(returned, metric)
    except (Exception, SystemExit) as error:
        trace = traceback.format_exc().encode(errors="backslashreplace")
        return Outcome(error=describe(error), logs={"traceback.txt": trace})


def describe(error: BaseException) -> str:
    """An exception, with the last place in the user's own code that it passed through."""
    if isinstance(error, SyntaxError):  # Its own text names the place.
        return f"SyntaxError: {error}"
    text = f"{type(error).__name__}: {error}".removesuffix(": ")[:_LONGEST_ERROR]
    libraries = (*LIBRARIES, str(Path(__file__).parents[1]), "<frozen")
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(libraries)]
    return f"{text} ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else text


def _import_file(path: Path) -> ModuleType:
    """Under its own name if that is free, so that its neighbours can import it too."""
    for name in (path.stem, f"_sasckt_{path.stem}"):
        known = sys.modules.get(name)
        if known is not None and getattr(known, "__file__", None) == str(path):
            return known
    free = path.stem not in sys.modules and path.stem not in sys.stdlib_module_names
    name = path.stem if free and PathFinder.find_spec(path.stem) else f"_sasckt_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module
