"""The STOP suite: twelve targets, each with any number of related source tasks."""

from collections.abc import Mapping
from typing import Any

from sasckt.checks import whole_number
from sasckt.errors import InputError, unknown
from sasckt_workloads import Workload
from sasckt_workloads.stop.problems import MAX_SOURCES, PROBLEMS, Problem, StopTask, problem
from sasckt_workloads.stop.solved_sources import knowledge_base

__all__ = ["PROBLEMS", "Problem", "StopTask", "knowledge_base", "problem", "workload"]

_OPTIONS = ("problem", "seed", "source", "sources")


def workload(options: Mapping[str, Any]) -> Workload:
    """The target of STOP `problem` with noise from `seed`, or its `source`-th of `sources`."""
    for key in options:
        if key not in _OPTIONS:
            raise unknown("option of the stop workload", key, _OPTIONS)
    if "problem" not in options:
        raise InputError("The stop workload needs the option `problem`, a number from 1 to 12.")
    chosen = problem(options["problem"])
    seed = whole_number("seed", options.get("seed", 0), 0, 2**63 - 1)
    count = whole_number("sources", options.get("sources", 50), 1, MAX_SOURCES)
    task = chosen.target()
    if "source" in options:
        task = chosen.sources(count)[whole_number("source", options["source"], 1, count) - 1]
    return Workload(StopTask(task.family, task.optimum, seed), task.space)
