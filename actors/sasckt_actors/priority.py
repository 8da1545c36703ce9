"""Ray lowers its workers' priority to nice 15. A run's processes get the user's own instead."""

import os
from contextlib import suppress
from typing import Any

_NICENESS = "RAY_worker_niceness"  # What a worker adds to the nice value of its node.


def worker_variables() -> dict[str, str]:
    """The environment in which a worker keeps its node's priority, unless the user says so."""
    return {_NICENESS: os.environ.get(_NICENESS, "0")}


def worker_options(*, embedded: bool) -> dict[str, Any]:
    """The options that give a task or actor that environment. An embedded Ray has it already."""
    return {} if embedded else {"runtime_env": {"env_vars": worker_variables()}}


def own_priority() -> int | None:
    """This process's nice value; None if the user has chosen the workers' priority through Ray."""
    return os.getpriority(os.PRIO_PROCESS, 0) if os.environ.get(_NICENESS, "0") == "0" else None


def take_priority(nice: int | None) -> None:
    """Run this thread, and the processes that it starts, at that priority if the system allows."""
    if nice is not None:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, 0, nice)
