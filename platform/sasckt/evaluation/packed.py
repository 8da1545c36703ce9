"""A pickled objective, and what a process needs to run it as the user's own program would.

A script's functions travel by value, and arrive without a module to be found in. `multiprocessing`
sends functions by name, so it would fail on them. Loading therefore gives them their names back.
"""

import io
import multiprocessing
import os
import pickle
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any


@dataclass(frozen=True)
class PackedObjective:
    content: bytes
    script: str | None = None  # The main module's file, which a spawned process runs again.
    module: str | None = None  # Its name, if it was started with `python -m`.
    start_method: str | None = None  # The one that the program has chosen for `multiprocessing`.

    @classmethod
    def here(cls, content: bytes) -> "PackedObjective":
        """With the main module and the start method of this process."""
        main = sys.modules["__main__"]
        file, spec = getattr(main, "__file__", None), getattr(main, "__spec__", None)
        script = str(Path(file).resolve()) if file else None
        method = multiprocessing.get_start_method(allow_none=True)
        return cls(content, script, spec.name if spec else None, method)

    def load(self) -> Any:
        unpickler = pickle.Unpickler(io.BytesIO(self.content))
        objective = unpickler.load()
        loaded: Iterable[Any] = unpickler.memo.copy().values()
        definitions = [thing for thing in loaded if isinstance(thing, FunctionType | type)]
        # A decorated function shares its name with the original, and its users call the former.
        scopes = [f.__globals__ for f in definitions if isinstance(f, FunctionType)]
        called = {id(value) for scope in scopes for value in scope.values()}
        for thing in sorted(definitions, key=lambda thing: id(thing) not in called):
            _give_name(thing)
        return objective

    def restore_main(self) -> None:
        """Make processes that are spawned from this one import the user's main module."""
        main = sys.modules["__main__"]
        if self.module is not None:
            main.__spec__ = ModuleSpec(self.module, None)
        elif self.script is not None:
            # On a node without the user's disk, a copy of its folder is on the import path.
            copies = (f"{entry}/{Path(self.script).name}" for entry in sys.path)
            found = [file for file in copies if file.endswith(self.script)] + [self.script]
            if script := next(filter(os.path.isfile, found), None):
                main.__file__ = script
        if self.start_method in multiprocessing.get_all_start_methods():
            multiprocessing.set_start_method(self.start_method, force=True)


def _give_name(thing: FunctionType | type) -> None:
    """Put a top-level definition into its module, if that is the script or a file without one."""
    name, home = thing.__qualname__, thing.__module__
    if not name.isidentifier() or not isinstance(home, str):
        return
    if home not in sys.modules and not importable(home):
        sys.modules[home] = ModuleType(home)
    module = sys.modules.get(home)
    if module is not None and (home == "__main__" or module.__spec__ is None):
        vars(module).setdefault(name, thing)


def importable(name: str) -> bool:
    """Whether a module can be found by its name, on this process's import path."""
    top = name.partition(".")[0]
    return any(finder.find_spec(top, None) for finder in sys.meta_path)
