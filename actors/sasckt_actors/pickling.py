"""Objects as bytes, which a process opens once it can import the user's modules."""

import io
import pickle
import re
import sys
import threading
from collections import ChainMap
from functools import cache
from types import CodeType, ModuleType
from typing import Any

import cloudpickle
import ray.cloudpickle

from sasckt.errors import InputError
from sasckt.evaluation.function import LIBRARIES
from sasckt.evaluation.packed import PackedObjective, importable

_RAY_MODULE = re.compile(rb"\x8c.(ray\.[\w.]+)", re.DOTALL)  # A short text, in a pickle.
_REGISTRY = threading.RLock()  # The modules that travel by value are one list for all threads.

unpack = pickle.loads


def pack(thing: Any, pickler: Any = ray.cloudpickle) -> bytes:
    """Unlike Ray's own transport, this gives arrays back writable, as they are in one process."""
    content = io.BytesIO()
    _with_file_names(pickler.Pickler)(content, protocol=4).dump(thing)
    return content.getvalue()


def pack_users(thing: Any, option: str, pickler: Any = ray.cloudpickle) -> bytes:
    """Pack what may hold the user's code. Modules that cannot be imported by name go along."""
    with _REGISTRY:
        return _pack_with_modules(thing, option, pickler)


def _pack_with_modules(thing: Any, option: str, pickler: Any) -> bytes:
    known = pickler.list_registry_pickle_by_value()
    modules = {name: module for name, module in own_modules().items() if name not in known}
    lost = {top for top in {name.partition(".")[0] for name in modules} if not importable(top)}
    by_value = [module for name, module in modules.items() if name.partition(".")[0] in lost]
    for module in by_value:
        pickler.register_pickle_by_value(module)
    try:
        return pack(thing, pickler)
    except Exception as error:  # Each kind of object refuses in its own way.
        raise InputError(
            f"{option} cannot be sent to a worker: {error}. Create files, connections and locks "
            "inside the function that uses them, or use sasckt.Study in this process."
        ) from None
    finally:
        for module in by_value:
            pickler.unregister_pickle_by_value(module)


def pack_objective(objective: Any) -> tuple[PackedObjective, bool]:
    """Also whether it uses Ray: whether it holds Ray's handles, or its own body names Ray."""
    packed = pack_users(objective, "objective")
    function = getattr(objective, "__wrapped__", objective)
    modules = {name.decode() for name in _RAY_MODULE.findall(packed)} & sys.modules.keys()
    if "ray" in getattr(getattr(function, "__code__", None), "co_names", ()) or any(
        "cloudpickle" not in name for name in modules
    ):
        return PackedObjective.here(packed), True
    # Opening Ray's pickles imports Ray, which would slow the start of each objective's process.
    # They serve only if the user has told Ray's own pickler which modules to carry.
    with _REGISTRY:
        if not ray.cloudpickle.list_registry_pickle_by_value():  # type: ignore[no-untyped-call]
            packed = pack_users(objective, "objective", cloudpickle)
    return PackedObjective.here(packed), False


def own_modules() -> dict[str, ModuleType]:
    """The loaded modules that are Python files, and are not installed."""
    return {
        name: module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and vars(module).get("__name__") == name != "__main__"
        and str(vars(module).get("__file__")).endswith(".py")
        and not str(module.__file__).startswith(LIBRARIES)
    }


@cache
def _with_file_names(base: Any) -> Any:
    """Newer cloudpickles drop the file names of code, by which errors say where they arose."""

    def reduce(code: CodeType) -> tuple[Any, ...]:
        make, fields = base.dispatch_table[CodeType](code)
        return make, tuple(code.co_filename if f == "<dynamic-code>" else f for f in fields)

    table = ChainMap({CodeType: reduce}, base.dispatch_table)
    return type("Pickler", (base,), {"dispatch_table": table})
