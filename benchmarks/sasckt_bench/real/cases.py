"""One task of a family as the target, with the other tasks as its past."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from sasckt.arrays import Array, squared_distances
from sasckt.checks import check_context
from sasckt.errors import InputError, unknown
from sasckt.problem.space import Params
from sasckt.storage.task import Task
from sasckt_bench.defaults.case import Case, make_task
from sasckt_bench.real.families import TABLE_ONLY, Family, read_family
from sasckt_bench.real.forest import forest_of
from sasckt_bench.real.memo import Arrays, remembered
from sasckt_bench.real.samplers import distributions, import_optuna

FORMS = ("table", "free")
PASTS = ("random", "runs")
SOURCE_ROWS = 50
TABLE_ROWS = 2000
# This many runs share one sample of the past, so that fitted sources come from the cache.
_RUNS_PER_SAMPLE = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class RealCase(Case):
    """`seed` is for the optimizer. `context` describes the target, if it was asked for."""

    family: Family
    target: int
    seed: int
    context: Mapping[str, Any] | None = None


def forms_of(family: str) -> tuple[str, ...]:
    return FORMS[:1] if family in TABLE_ONLY else FORMS


def real_case(
    data: str, family: str, form: str, past: str, run: int, *, context: bool = False
) -> RealCase:
    """Run number `run` (0, 1, ...) of a family in the folder `data`. Runs take targets in turn.

    `form` is "table", where only the target's measured designs exist, or "free". `past` is
    "random", for random rows of each other task, or "runs", for a finished run on each. With
    `context`, the target and the sources have their descriptors, if the family has any.
    """
    if form not in forms_of(family):
        raise unknown(f"form of {family}", form, forms_of(family))
    if past not in PASTS:
        raise unknown("past", past, PASTS)
    tasks = read_family(data, family)
    targets, kind = _targets(tasks), PASTS.index(past)
    target = targets[(run + kind * (len(targets) // 2)) % len(targets)]
    sample, seed = run // min(len(targets), _RUNS_PER_SAMPLE), len(PASTS) * run + kind
    described = context and any(tasks.contexts)

    def sources() -> list[Task]:
        others = np.random.default_rng([seed, 1]).permutation(len(tasks.tasks)).tolist()
        return [_source(tasks, i, form, past, sample, described) for i in others if i != target]

    if form == "free":
        measure, candidates = _forest_measure(tasks, target), None
    else:
        # Shuffled, so that the file's order reveals nothing.
        rows = _table(tasks, target, sample).sample(frac=1, random_state=seed)
        candidates = tasks.designs(rows)
        measure = _table_measure(tasks, candidates, rows["value"].to_numpy())
    return RealCase(
        tasks.space,
        measure,
        sources,
        candidates,
        family=tasks,
        target=target,
        seed=seed,
        context=tasks.contexts[target] if described else None,
    )


_Measure = Callable[[Params], tuple[float, float]]


def _table_measure(family: Family, designs: list[Params], values: Array) -> _Measure:
    known = {tuple(d.values()): value for d, value in zip(designs, values.tolist(), strict=True)}
    best, median = float(values.min()), float(np.median(values))

    def measure(design: Params) -> tuple[float, float]:
        value = known[tuple(design[name] for name in family.space)]
        return value, (value - best) / (median - best)

    return measure


def _forest_measure(family: Family, task: int) -> _Measure:
    forest = forest_of(family, task)
    best, median = forest.landmarks

    def measure(design: Params) -> tuple[float, float]:
        value = float(forest.predict(family.encode([design]))[0])
        return value, max(value - best, 0.0) / (median - best)

    return measure


@cache
def _targets(family: Family) -> list[int]:
    """In a fixed random order. A task whose median row is already its best has no regret."""
    order = _rng(family).permutation(len(family.tasks)).tolist()
    values = [task["value"] for task in family.tasks]
    if targets := [i for i in order if values[i].min() < values[i].median()]:
        return targets
    raise InputError(f"--data: in every task of {family.name}, most rows have the best value.")


def _table(family: Family, task: int, sample: int) -> pd.DataFrame:
    """Thinned by a hash of the design, so that tasks which share their designs still do."""
    rows = family.tasks[task]
    if len(rows) <= TABLE_ROWS:
        return rows
    keys = [zlib.crc32(repr(design).encode()) for design in family.designs(rows)]
    lots = np.array(keys, dtype=np.uint32) * (_rng(family, sample).integers(2**32, dtype="u4") | 1)
    return rows.iloc[np.sort(lots.argsort(kind="stable")[:TABLE_ROWS])]


@lru_cache(maxsize=4096)
def _source(family: Family, task: int, form: str, past: str, sample: int, described: bool) -> Task:
    rng = _rng(family, task, sample, PASTS.index(past))
    if past == "runs" and form == "free":
        designs, values = _run_on_forest(family, task, int(rng.integers(2**31)))
    else:
        rows = _table(family, task, sample)
        if past == "runs":
            rows = rows.iloc[_run_on_table(family, rows, int(rng.integers(2**31)))]
        else:
            rows = rows.iloc[rng.permutation(len(rows))[:SOURCE_ROWS]]
        designs, values = family.designs(rows), rows["value"].to_numpy()
    source = make_task(f"task-{task:02d}", family.space, designs, values)
    return replace(source, context=check_context(family.contexts[task])) if described else source


def _run_on_forest(family: Family, task: int, seed: int) -> tuple[list[Params], Array]:
    def run() -> Arrays:
        forest = forest_of(family, task)
        designs, values = _tpe(
            family, seed, SOURCE_ROWS, lambda d: (d, forest.predict(family.encode([d]))[0])
        )
        return {"codes": family.encode(designs), "values": np.array(values)}

    found = remembered("run-on-forest", [family.tasks[task]["value"].to_numpy(), seed], run)
    return family.decode(found["codes"]), found["values"]


def _run_on_table(family: Family, rows: pd.DataFrame, seed: int) -> Any:
    """The positions of the rows that a run evaluates: each is the nearest one not yet tried."""
    values = rows["value"].to_numpy()

    def run() -> Arrays:
        designs, tried = family.designs(rows), list[int]()
        features = family.one_hot(family.encode(designs))

        def evaluate(wanted: Params) -> tuple[Params, float]:
            distances = squared_distances(family.one_hot(family.encode([wanted])), features)[0]
            distances[tried] = np.inf
            tried.append(int(distances.argmin()))
            return designs[tried[-1]], values[tried[-1]]

        _tpe(family, seed, min(SOURCE_ROWS, len(rows)), evaluate)
        return {"rows": np.array(tried)}

    return remembered("run-on-table", [values, seed], run)["rows"]


def _tpe(
    family: Family, seed: int, budget: int, evaluate: Callable[[Params], tuple[Params, float]]
) -> tuple[list[Params], list[float]]:
    """A run of Optuna's TPE, which learns the design that `evaluate` really evaluated."""
    optuna, kinds = import_optuna(), distributions(family)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    designs, values = [], []
    for _ in range(budget):
        trial = study.ask(kinds)
        design, value = evaluate(trial.params)
        study.tell(trial, state=optuna.trial.TrialState.FAIL)
        study.add_trial(optuna.trial.create_trial(params=design, distributions=kinds, value=value))
        designs.append(design)
        values.append(value)
    return designs, values


def _rng(family: Family, *keys: int) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(family.name.encode()), len(keys), *keys])
