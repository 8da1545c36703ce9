"""The benchmark's cells. Each is one optimizer's run on one case."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sasckt.storage.task import Task
from sasckt.study.study import Study
from sasckt_bench.engineering.case import Case, Recorder
from sasckt_bench.engineering.families import TEST, TUNING
from sasckt_bench.engineering.measured import TABLES, TEST_ONLY
from sasckt_bench.engineering.past import PastRun
from sasckt_bench.engineering.peers import PEERS
from sasckt_bench.grid import Cell
from sasckt_bench.past import stored

OURS = "sasckt"
METHODS = (OURS, *PEERS)
BUDGET = 50
PROBLEMS = {
    "tuning": (*TUNING, *(name for name in TABLES if name not in TEST_ONLY)),
    "test": (*TEST, *TABLES),
}


def cells(
    split: str,
    problems: Sequence[str],
    scenarios: Sequence[str],
    methods: Sequence[str],
    seeds: int,
) -> list[Cell]:
    """A peer runs in its own scenario alone, and Ax only on the formulas."""
    return [
        {"split": split, "problem": name, "scenario": scenario, "method": method, "seed": seed}
        for seed in range(seeds)
        for name in problems
        for method in methods
        for scenario in (scenarios if method == OURS else [PEERS[method][1]])
        if not (method == "ax" and name in TABLES)
    ]


def run_cell(
    data: str, *, split: str, problem: str, scenario: str, method: str, seed: int
) -> pd.DataFrame:
    """A row for each evaluation: the regret so far, and the CPU seconds that choosing it took."""
    case = Case(split, problem, seed, data)
    with threadpool_limits(1):
        run = run_ours(case, scenario) if method == OURS else PEERS[method][0](case, BUDGET)
        return run.table(case.truth)


def run_ours(case: Case, scenario: str, budget: int = BUDGET, **options: Any) -> Recorder:
    """`options` go to `Study`."""
    target = case.target
    rows = None if target.rows is None else [target.space.decode(row) for row in target.rows]
    whole = rows is None or len(rows) == np.prod([p._levels for p in target.space.values()])
    tasks = (as_task(f"past-{number}", run) for number, run in enumerate(case.sources(scenario)))
    with stored(tasks) as knowledge:
        recorder = Recorder(target)
        study = Study(
            target.space,
            budget,
            objectives=target.objectives,
            outcome_constraints=target.outcome_constraints,
            knowledge=knowledge,
            candidates=None if whole else rows,
            seed=case.seed,
            **options,
        )
    while not study.done:
        trial = study.ask()
        outcomes = recorder.evaluate(trial.params)[1].tolist()
        study.tell(trial, dict(zip(target.metrics, outcomes, strict=True)))
    return recorder


def as_task(name: str, run: PastRun) -> Task:
    """With all its metrics, its own limits and its failed designs."""
    instance, worked = run.instance, ~np.isnan(run.outcomes).any(axis=1)
    params, failed = (
        {
            key: [p._decode(u) for u in x[:, j].tolist()]
            for j, (key, p) in enumerate(instance.space.items())
        }
        for x in (run.points[worked], run.points[~worked])
    )
    (objective, direction), *_ = instance.objectives.items()
    values, *others = run.outcomes[worked].T
    return Task(
        name,
        instance.space,
        direction,
        params,
        values,
        objective,
        metrics=dict(zip(instance.metrics[1:], others, strict=True)),
        objectives=instance.objectives,
        outcome_constraints=tuple(instance.outcome_constraints),
        failed=failed,
    )
