"""Ready-made objectives, chosen by `workload = "..."` in a job file. The modules are private."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from sasckt.errors import unknown
from sasckt.evaluation.outcome import Objective
from sasckt.problem.space import Space

# Each is a module with `workload(options) -> Workload`, which checks its own options.
WORKLOADS = ("reservoir", "stop", "tuning")


@dataclass(frozen=True)
class Workload:
    """An objective with its own space and direction. The space carries its constraints."""

    objective: Objective
    space: Space
    direction: str = "minimize"


def load(name: str, options: Mapping[str, Any]) -> Workload:
    if name not in WORKLOADS:
        raise unknown("objective.workload", name, WORKLOADS)
    workload: Workload = import_module(f"{__name__}.{name}").workload(options)
    return workload
