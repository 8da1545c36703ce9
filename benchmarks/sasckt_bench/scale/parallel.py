"""What many workers gain and cost, and the overhead of one evaluation."""

import heapq
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sasckt.api import optimize
from sasckt.arrays import Array
from sasckt.errors import InputError
from sasckt.problem.space import Params
from sasckt.study.study import Study
from sasckt_actors.mapper import ray_map
from sasckt_bench.scale.problems import RandomSearch, Size, unit_space
from sasckt_cluster.connect import connect, cores

WORKERS = (1, 4, 16)
_DIM = 6
# Of z, the rotated distance from the optimum in units of the range. All minima are 0. None is
# a quadratic, which a model solves to rounding error with any number of workers.
_FUNCTIONS: dict[str, Callable[[Array], Any]] = {
    "powers": lambda z: np.sqrt((np.abs(10 * z) ** np.linspace(2, 6, len(z))).sum()),
    "rosenbrock": lambda z: (
        100 * (4 * z[1:] + 1 - (4 * z[:-1] + 1) ** 2) ** 2 + 16 * z[:-1] ** 2
    ).sum(),
    "rastrigin": lambda z: (100 * z**2 + 10 * (1 - np.cos(20 * np.pi * z))).sum(),
}


def busy(scratch: Path, size: Size) -> dict[str, Any]:
    def sleeping(params: Params) -> float:
        time.sleep(1 + 2 * (1e6 * sum(params.values()) % 1))
        return float(sum((value - 0.3) ** 2 for value in params.values()))

    budget, workers = size.workers * size.waves, size.workers
    options: dict[str, Any] = {"workers": workers, "out": scratch / "busy", "progress": False}
    trials = optimize(sleeping, unit_space(_DIM), budget, **options).trials
    start, end = (_seconds(trials[column]) for column in ("started", "finished"))

    def share(begin: float) -> float:
        """Until the last evaluation starts: from then on there is no work to give out."""
        inside = np.clip(end, begin, start.max()) - np.clip(start, begin, start.max())
        return float(inside.sum() / (workers * (start.max() - begin)))

    all_up = float(np.sort(start[~trials["worker"].duplicated().to_numpy()])[:workers].max())
    return {
        "whole": share(start.min()),
        "steady": share(all_up) if all_up < start.max() else None,
        "ramp": all_up - start.min(),
    }


def regret(scratch: Path, size: Size) -> dict[str, Any]:
    cells = list(product(_FUNCTIONS, WORKERS, range(size.seeds), [size.budget]))
    with connect():
        return {"runs": list(ray_map(_simulated_run, cells, cores()))}


def overhead(scratch: Path, size: Size) -> dict[str, Any]:
    """Milliseconds from one result to the next, with one worker and an instant objective."""
    if not (find_spec("optuna") and find_spec("tensorboardX")):
        raise InputError("The overhead section needs its peer: pip install 'sasckt[optuna,tune]'")

    def ours(name: str, backbone: Any) -> float:
        options: dict[str, Any] = {"backbone": backbone, "out": scratch / name, "progress": False}
        objective = lambda params: sum((v - 0.3) ** 2 for v in params.values())  # noqa: E731
        result = optimize(objective, unit_space(_DIM), size.budget, **options)
        return _pace_ms(_seconds(result.trials["finished"]))

    with connect(), redirect_stdout(sys.stderr):  # Tune prints, however quiet it is told to be.
        return {
            "ours": ours("auto", "auto"),
            "ours_random": ours("random", RandomSearch()),
            "tune": _tune(scratch, size.repeats, reuse=False),
            "tune_reuse": _tune(scratch, size.budget, reuse=True),
        }


def _simulated_run(cell: tuple[str, int, int, int]) -> dict[str, Any]:
    """A real study on a simulated clock, on which an evaluation takes 1 to 3."""
    function, workers, seed, budget = cell
    rng, space = np.random.default_rng(seed), unit_space(_DIM)
    optimum, rotation = rng.uniform(0.2, 0.8, _DIM), np.linalg.qr(rng.normal(size=(_DIM,) * 2))[0]
    study, now = Study(space, budget, seed=seed), 0.0
    running: list[tuple[float, int, float]] = []
    while running or not study.done:
        while len(running) < workers and not study.done:
            trial = study.ask()
            value = _FUNCTIONS[function](rotation @ (space.encode([trial.params])[0] - optimum))
            heapq.heappush(running, (now + rng.uniform(1, 3), trial.number, value))
        now, number, value = heapq.heappop(running)
        study.tell(number, value)
    names = {"function": function, "workers": workers, "seed": seed}
    return names | {"regret": study.best_value, "time": now}


def _tune(scratch: Path, trials: int, *, reuse: bool) -> float:
    import optuna
    from ray import tune
    from ray.tune.search.optuna import OptunaSearch

    def trainable(config: Params) -> dict[str, float]:
        return {"value": sum((v - 0.3) ** 2 for v in config.values()), "at": time.time()}

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    results = tune.Tuner(
        trainable,
        param_space={name: tune.uniform(0, 1) for name in unit_space(_DIM)},
        tune_config=tune.TuneConfig(
            metric="value",
            mode="min",
            search_alg=OptunaSearch(seed=0),
            num_samples=trials,
            max_concurrent_trials=1,
            reuse_actors=reuse,
        ),
        run_config=tune.RunConfig(storage_path=str(scratch / "tune"), verbose=0),
    ).fit()
    return _pace_ms(results.get_dataframe()["at"].to_numpy())


def _seconds(times: "pd.Series[Any]") -> Array:
    return np.array([moment.timestamp() for moment in times])


def _pace_ms(moments: Array) -> float:
    return 1000 * float(np.ptp(moments)) / (len(moments) - 1)
