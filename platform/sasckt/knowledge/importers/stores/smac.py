"""SMAC's `runhistory.json`, with the `configspace.json` and `scenario.json` beside it."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from sasckt.errors import InputError
from sasckt.knowledge.importers.cells import is_numeral
from sasckt.knowledge.importers.origin import Origin
from sasckt.knowledge.importers.reading import read_records
from sasckt.knowledge.importers.stores.config_space import read_config_space
from sasckt.names import fold

HISTORY = "runhistory.json"

_STATUSES = ("RUNNING", "SUCCESS", "CRASHED", "TIMEOUT", "MEMORYOUT")  # By SMAC 2's numbers.
_OLD_STATUSES = {
    "ABORT": "ABORTED",
    "CAPPED": "PRUNED",
    "STOP": "ABORTED",
    "DONOTADVANCE": "SUCCESS",
}
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


@dataclass(frozen=True)
class _Run:
    """One evaluation of one configuration."""

    line: int
    config: str
    instance: Any
    budget: Any
    costs: list[Any]
    status: str


def is_history(text: str) -> bool:
    starts = re.match(r'\s*\{\s*"(stats|data|configs|config_origins)"\s*:', text)
    return bool(starts and re.search(r'"configs"\s*:\s*\{\s*("\d+"|\})', text) and '"data"' in text)


def read_history(
    text: str, where: str, beside: Callable[[str], str | None], task_column: str | None
) -> Origin:
    """`beside` gives the text of a file in the same folder, if there is one."""
    notes: list[str] = []
    dropped: dict[str, int] = {}
    try:
        history = json.loads(text)
        runs = [_run(line, entry) for line, entry in enumerate(history["data"], 1)]
        if fold(task_column or "") != "budget":
            runs = _at_full_budget(runs, dropped)
        if fold(task_column or "") != "instance":
            runs = _over_all_instances(runs, dropped, notes)
        width = max((len(run.costs) for run in runs if run.status == "SUCCESS"), default=1)
        objectives = _objective_columns(beside("scenario.json"), width, notes)
        records = [
            {"config_id": run.config, "status": run.status}
            | {key: v for key in ("instance", "budget") if (v := getattr(run, key)) is not None}
            | dict(zip(objectives, run.costs, strict=False))
            | {f"params_{name}": value for name, value in history["configs"][run.config].items()}
            for run in runs
        ]
    except _MALFORMED as error:
        raise InputError(
            f"{where} cannot be read as SMAC's run history ({error!r:.100}). Copy it again."
        ) from None
    table = read_records(records, [run.line for run in runs], where)
    return Origin(
        replace(table, notes=notes),
        layout="smac",
        space=_space(beside("configspace.json"), notes),
        objectives=dict.fromkeys(objectives, "minimize"),
        dropped_rows=dropped,
    )


def _run(line: int, entry: Any) -> _Run:
    fields: list[Any]
    if isinstance(entry, Mapping):
        fields = [entry.get(key) for key in ("config_id", "instance", "budget", "cost", "status")]
    elif len(entry) == 2:  # SMAC 1 pairs a key with a value. Its oldest keys have no budget.
        key, value = entry
        fields = [key[0], key[1], key[3] if len(key) > 3 else None, value[0], value[2]]
    else:  # SMAC 2 began with lists, and then added the CPU time before the status.
        fields = [entry[0], entry[1], entry[3], entry[4], entry[-4]]
    config, instance, budget, cost, status = fields
    if isinstance(status, Mapping):
        status = status["__enum__"].rpartition(".")[2]
    word = _STATUSES[int(status)] if is_numeral(status) else _OLD_STATUSES.get(status, status)
    costs = cost if isinstance(cost, list) else [cost]
    return _Run(line, str(config), instance, budget or None, costs, word)


def _at_full_budget(runs: list[_Run], dropped: dict[str, int]) -> list[_Run]:
    """A cost after a short training cannot be compared with one after a long training."""
    full = max((run.budget or 0 for run in runs if run.status == "SUCCESS"), default=0)
    kept = [run for run in runs if (run.budget or 0) >= full or run.status != "SUCCESS"]
    if len(kept) < len(runs):
        reason = f"budget below {full:g}; --task-column budget makes a task of each budget"
        dropped[reason] = len(runs) - len(kept)
    return kept


def _over_all_instances(runs: list[_Run], dropped: dict[str, int], notes: list[str]) -> list[_Run]:
    """Mean costs over the same instances. One easy instance must not make a design the best."""
    done: dict[tuple[str, Any], dict[Any, list[_Run]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        if run.status in ("SUCCESS", "TIMEOUT"):  # A timeout has its penalty as the cost.
            done[run.config, run.budget][run.instance].append(run)
    if len({instance for instances in done.values() for instance in instances}) < 2:
        return runs
    common = max(done.values(), key=len).keys()
    means = []
    for instances in (each for each in done.values() if common <= each.keys()):
        each = [_mean([run.costs for run in instances[name]]) for name in common]
        first = next(iter(instances.values()))[0]
        means.append(replace(first, instance=None, costs=_mean(each), status="SUCCESS"))
    notes.append(f"Each row is one design's mean cost over the same {len(common):,} instances.")
    used = {run.config for run in means}
    if others := sum(run.config not in used for run in runs):
        reason = "the design did not run on all instances; --task-column instance keeps every run"
        dropped[reason] = others
    return means


def _mean(rows: list[list[float]]) -> list[float]:
    return [fmean(column) for column in zip(*rows, strict=False)]


def _objective_columns(scenario: str | None, width: int, notes: list[str]) -> list[str]:
    names: Any = None
    try:
        names = json.loads(scenario)["objectives"] if scenario else None
    except _MALFORMED:
        notes.append("scenario.json does not name the objectives, so they are called cost.")
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, list) or len(names) != width:
        names = ["cost"] if width == 1 else [f"cost_{index}" for index in range(width)]
    return ["cost"] if names == ["cost"] else [f"costs_{name}" for name in names]


def _space(text: str | None, notes: list[str]) -> dict[str, Any]:
    try:
        return read_config_space(json.loads(text)) if text else {}
    except _MALFORMED as error:
        notes.append(f"configspace.json cannot be read ({error!r:.100}), and was passed over.")
        return {}
