"""The benchmark's cells. Each is one run, and gives one row."""

import time
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from sasckt.arrays import Array
from sasckt.problem.space import Params
from sasckt.study.study import Study
from sasckt.threads import one_thread
from sasckt_bench.defaults.case import Case
from sasckt_bench.experiments import problems
from sasckt_bench.experiments.peers import PEERS
from sasckt_bench.experiments.schedules import SCHEDULES, follow
from sasckt_bench.grid import Cell
from sasckt_bench.past import stored

OURS = "sasckt"
SCENARIOS = ("cold", "related", "strangers")
PLATE = 96
_NEAR = 0.01  # Designs that differ by less than this share of each range are near-duplicates.
_LATE_BATCH = 12


def batch_cells(
    split: str, seeds: int, scenarios: Sequence[str] = SCENARIOS, method: str = OURS
) -> list[Cell]:
    return [
        {
            "problem": name,
            "scenario": scenario,
            "schedule": schedule,
            "method": method,
            "seed": seed,
        }
        for seed in range(seeds)
        for name in problems.BATCH[split]
        for scenario in scenarios
        for schedule in SCHEDULES
    ]


def noisy_cells(split: str, seeds: int) -> list[Cell]:
    """Each run is made with noise declared and undeclared, and declared in batches of 12."""
    return [
        {"problem": name, "declared": declared, "size": size, "seed": seed}
        for seed in range(seeds)
        for name in problems.NOISY[split]
        for declared, size in ((True, 1), (False, 1), (True, _LATE_BATCH))
    ]


def plate_cells(split: str, seeds: int) -> list[Cell]:
    return [{"problem": n, "seed": seed} for seed in range(seeds) for n in problems.BATCH[split]]


def peer_cells(split: str, seeds: int) -> list[Cell]:
    """Ax takes ten times as long as Optuna, so it runs only the batches, and only one seed."""
    ax = [
        cell for cell in batch_cells(split, 1, ["cold"], "ax") if "batch" in str(cell["schedule"])
    ]
    return batch_cells(split, seeds, ["cold"], "optuna-gp") + ax


def run_batch(
    *, problem: str, scenario: str, schedule: str, method: str, seed: int
) -> pd.DataFrame:
    """The least regret within the budget, and the CPU seconds that the run took."""
    case, regrets = problems.batch_case(problem, scenario, seed), []

    def evaluate(design: Params) -> float:
        value, regret = case.measure(design)
        regrets.append(regret)
        return value

    with one_thread():
        optimizer = (
            _Ours(_study(case, problems.BATCH_BUDGET, seed))
            if method == OURS
            else PEERS[method](case.space, SCHEDULES[schedule][0], seed)
        )
        start = time.process_time()
        follow(schedule, optimizer, evaluate, problems.BATCH_BUDGET, seed)
    return pd.DataFrame([{"regret": min(regrets), "cpu": time.process_time() - start}])


def run_noisy(*, problem: str, declared: bool, size: int, seed: int) -> pd.DataFrame:
    """The recommendation beside the luckiest trial. Values are in units of the noise."""
    noisy = problems.noisy_problem(problem)
    case, rng = problems.noisy_case(noisy, "cold", seed), np.random.default_rng([seed, 1])
    study = _study(case, problems.NOISY_BUDGET, seed, noisy=declared or None)
    results = []
    while not study.done:
        batch = study.ask_batch(size)
        for trial in batch:
            truth = case.measure(trial.params)[1] / noisy.noise
            error = 2 ** rng.uniform(-1.5, 1.5) if noisy.uneven else 1.0
            results.append((truth + error * rng.normal(), truth))
            study.tell(trial, (results[-1][0], error) if noisy.uneven else results[-1][0])
    best, (luckiest, its_truth) = study.recommend(), min(results)
    row = {
        "found_noisy": best.noisy,
        "estimate": best.value,
        "deviation": best.deviation,
        "regret": case.measure(best.params)[1] / noisy.noise,
        "luckiest": luckiest,
        "luckiest_regret": its_truth,
        "near_duplicates": _near_duplicates(case.space.encode([t.params for t in batch])),
    }
    return pd.DataFrame([row])


def run_plate(*, problem: str, seed: int) -> pd.DataFrame:
    """After one plate, the CPU seconds for a second: asked at once, and one design at a time."""
    case, seconds = problems.batch_case(problem, "cold", seed), {}
    for name, size in (("plate", PLATE), ("single", 1)):
        study = _study(case, 3 * PLATE, seed)
        for sizes in ([PLATE], [size] * (PLATE // size)):
            seconds[name] = 0.0
            for count in sizes:
                start = time.process_time()
                batch = study.ask_batch(count)
                seconds[name] += time.process_time() - start
                for trial in batch:
                    study.tell(trial, case.measure(trial.params)[0])
    return pd.DataFrame([seconds])


# By the name of the benchmark's part.
CELLS: dict[str, Callable[[str, int], list[Cell]]] = {
    "noise": noisy_cells,
    "batches": batch_cells,
    "plate": plate_cells,
    "peers": peer_cells,
}
RUNS: dict[str, Callable[..., pd.DataFrame]] = {
    "noise": run_noisy,
    "batches": run_batch,
    "plate": run_plate,
    "peers": run_batch,
}


class _Ours:
    def __init__(self, study: Study) -> None:
        self._study = study

    def ask(self, count: int) -> dict[int, Params]:
        return {trial.number: trial.params for trial in self._study.ask_batch(count)}

    def tell(self, number: int, value: float) -> None:
        self._study.tell(number, value)


def _study(case: Case, budget: int, seed: int, **options: Any) -> Study:
    with stored(case.sources()) as past:
        return Study(
            case.space, budget, knowledge=past, seed=seed, candidates=case.candidates, **options
        )


def _near_duplicates(points: Array) -> int:
    pairs = combinations(range(len(points)), 2)
    return len(
        {i for pair in pairs if np.ptp(points[list(pair)], axis=0).max() < _NEAR for i in pair}
    )
