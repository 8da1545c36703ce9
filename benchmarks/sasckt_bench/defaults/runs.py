"""The benchmark's cells. Each is one optimizer's run on one case."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sasckt.evaluation.outcome import interpret
from sasckt.study.engine import Engine
from sasckt.study.settings import check_settings
from sasckt.study.study import Study
from sasckt_bench.defaults.ablations import ABLATIONS
from sasckt_bench.defaults.case import Case, Recorder
from sasckt_bench.defaults.measured import TABLES, measured_case, task_count
from sasckt_bench.defaults.peers import PEERS
from sasckt_bench.defaults.synthetic import SPLITS, synthetic_case
from sasckt_bench.grid import Cell
from sasckt_bench.past import stored
from sasckt_workloads import stop

OURS = "sasckt"
METHODS = (OURS, *PEERS)
SCENARIOS = ("cold", "related", "strangers", "misleading")
BUDGET, TABLE_BUDGET, STOP_BUDGET, LONG_BUDGET = 80, 20, 500, 5000
_LONG = "long:rastrigin-8"


def synthetic_cells(split: str, seeds: int, methods: Sequence[str]) -> list[Cell]:
    return _cells([problem.name for problem in SPLITS[split]], SCENARIOS, seeds, methods)


def measured_cells(data: str, seeds: int, methods: Sequence[str]) -> list[Cell]:
    names = [f"{table}:{task}" for table in TABLES for task in range(task_count(data, table))]
    # CMA-ES needs a number to work on, and the aryl halides have only choices.
    return [
        cell
        for cell in _cells(names, SCENARIOS[:2], seeds, methods)
        if not (str(cell["method"]).startswith("optuna-cma") and "aryl_" in str(cell["problem"]))
    ]


def stop_cells(seeds: int) -> list[Cell]:
    return _cells([f"stop:{p.number}" for p in stop.PROBLEMS], SCENARIOS[:2], seeds, [OURS])


def long_cells() -> list[Cell]:
    return _cells([_LONG], SCENARIOS[:2], 1, [OURS])


def ablation_cells(seeds: int) -> list[Cell]:
    """On the tuning split, where the parts were chosen."""
    whole = [c for c in synthetic_cells("tuning", seeds, [OURS]) if c["scenario"] != "misleading"]
    return whole + [
        {**cell, "method": name}
        for cell in whole
        for name, ablation in ABLATIONS.items()
        if cell["scenario"] == ablation.scenario
    ]


def _cells(
    names: Sequence[str], scenarios: Sequence[str], seeds: int, methods: Sequence[str]
) -> list[Cell]:
    """A peer that ignores the past runs once, cold; one that needs it runs with relatives."""
    return [
        {"problem": name, "scenario": scenario, "method": method, "seed": seed}
        for seed in range(seeds)
        for name in names
        for method in methods
        for scenario in (scenarios if method == OURS else [scenarios[PEERS[method][1]]])
    ]


def run_cell(data: str, *, problem: str, scenario: str, method: str, seed: int) -> pd.DataFrame:
    """A row for each evaluation: the regret so far, and the CPU seconds that choosing it took."""
    kind, _, which = problem.partition(":")
    if kind == "stop":
        return _run_stop(int(which), scenario, seed)
    if kind == "long":
        case, budget = synthetic_case(which, scenario, seed), LONG_BUDGET
    elif which:
        case, budget = measured_case(data, kind, int(which), scenario, seed), TABLE_BUDGET
    else:
        case, budget = synthetic_case(problem, scenario, seed), BUDGET
    ours = partial(
        run_defaults, defaults=ABLATIONS[method].defaults if method in ABLATIONS else None
    )
    with threadpool_limits(1):
        return (PEERS[method][0] if method in PEERS else ours)(case, budget, seed).table()[:budget]


def run_defaults(case: Case, budget: int, seed: int, **options: Any) -> Recorder:
    """Our own run on a case. `options` go to `check_settings`."""
    with stored(case.sources()) as knowledge:
        recorder = Recorder(case)
        options |= {"knowledge": knowledge, "seed": seed}
        settings = check_settings(case.space, budget, candidates=case.candidates, **options)
        engine = Engine(settings).start()
    while not engine.done:
        trial = engine.ask()
        engine.tell(trial.number, interpret(recorder.evaluate(trial.params)[1]))
    return recorder


def _run_stop(number: int, scenario: str, seed: int) -> pd.DataFrame:
    """As in the paper, the regret is the best value seen, with its noise."""
    task = stop.problem(number).target(seed)
    knowledge = None if scenario == "cold" else stop.knowledge_base(number)
    values, clock = [], [time.process_time()]
    study = Study(task.space, STOP_BUDGET, knowledge=knowledge, seed=seed)
    while not study.done:
        trial = study.ask()
        values.append(task(trial.params))
        study.tell(trial, values[-1])
        clock.append(time.process_time())
    counts, regret = np.arange(1, len(values) + 1), np.minimum.accumulate(values)
    return pd.DataFrame({"evaluations": counts, "regret": regret, "cpu": np.diff(clock)})
