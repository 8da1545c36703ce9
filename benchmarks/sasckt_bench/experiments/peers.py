"""Other optimizers that allow for pending trials. They need the extra `bench`."""

import logging
import warnings
from collections.abc import Callable

from sasckt.problem.space import Params, Space
from sasckt_bench.experiments.schedules import Optimizer

_BOUNDS = (-5.0, 5.0)  # Of every parameter of the batch problems.


class OptunaGp:
    """GPSampler, which scores a design together with the running ones (qLogEI)."""

    def __init__(self, space: Space, workers: int, seed: int) -> None:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        # With its usual ten random trials, a second batch of 8 would be random too.
        startup = 10 if workers == 1 else min(10, workers)
        sampler = optuna.samplers.GPSampler(seed=seed, n_startup_trials=startup)
        self._study = optuna.create_study(sampler=sampler)
        self._names = list(space)

    def ask(self, count: int) -> dict[int, Params]:
        trials = (self._study.ask() for _ in range(count))
        return {t.number: {n: t.suggest_float(n, *_BOUNDS) for n in self._names} for t in trials}

    def tell(self, number: int, value: float) -> None:
        self._study.tell(number, value)


class Ax:
    """Ax's default strategy. Its first design may grow, so that it fills the first batch."""

    def __init__(self, space: Space, workers: int, seed: int) -> None:
        from ax.api.client import Client
        from ax.api.configs import RangeParameterConfig
        from ax.utils.common.logger import set_ax_logger_levels

        set_ax_logger_levels(logging.ERROR)
        self._client = Client(random_seed=seed)
        self._client.configure_experiment(
            [RangeParameterConfig(name=n, bounds=_BOUNDS, parameter_type="float") for n in space]
        )
        self._client.configure_optimization(objective="-value")
        self._client.configure_generation_strategy(
            initialization_random_seed=seed, allow_exceeding_initialization_budget=True
        )

    def ask(self, count: int) -> dict[int, Params]:
        designs: dict[int, Params] = {}
        with warnings.catch_warnings(action="ignore"):
            while len(designs) < count:
                more = self._client.get_next_trials(max_trials=count - len(designs))
                if not more:
                    raise RuntimeError("Ax gave no design for a free place in the batch.")
                designs |= {number: dict(design) for number, design in more.items()}
        return designs

    def tell(self, number: int, value: float) -> None:
        self._client.complete_trial(number, raw_data={"value": value})


PEERS: dict[str, Callable[[Space, int, int], Optimizer]] = {"optuna-gp": OptunaGp, "ax": Ax}
