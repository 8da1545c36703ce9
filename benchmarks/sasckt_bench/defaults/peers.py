"""Other optimizers, each with its own default settings. They need the extra `bench`."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sasckt.problem.space import Params, Space
from sasckt.storage.task import Task
from sasckt_bench.defaults.case import Case, Recorder


def optuna_gp(case: Case, budget: int, seed: int) -> Recorder:
    return _run_optuna(case, budget, _optuna().samplers.GPSampler(seed=seed))


def optuna_gp_enqueued(case: Case, budget: int, seed: int) -> Recorder:
    """What a sensible user does by hand: try each past optimum, then let the sampler go on."""
    optima = [_design(task, int(task.values.argmin())) for task in case.sources()]
    distinct = list({tuple(design.values()): design for design in optima}.values())
    return _run_optuna(case, budget, _optuna().samplers.GPSampler(seed=seed), distinct)


def optuna_tpe(case: Case, budget: int, seed: int) -> Recorder:
    return _run_optuna(case, budget, _optuna().samplers.TPESampler(seed=seed))


def optuna_cma(case: Case, budget: int, seed: int) -> Recorder:
    """Warm-started if there are sources. Ranks stand for their values, whose scales differ."""
    optuna, distributions = _optuna(), _distributions(case.space)
    # It accepts only source trials that have exactly its own, numeric, parameters.
    numeric = {n: d for n, d in distributions.items() if not case.space[n]._choices}
    past = [
        optuna.trial.create_trial(
            params={name: task.params[name][row] for name in numeric},
            distributions=numeric,
            value=rank / len(task),
        )
        for task in case.sources()
        for rank, row in enumerate(task.values.argsort())
    ]
    sampler = optuna.samplers.CmaEsSampler(seed=seed, source_trials=past or None)
    return _run_optuna(case, budget, sampler)


def dycors(case: Case, budget: int, seed: int) -> Recorder:
    """pySOT's usual recipe. It has no choices, so they are numbered as integers."""
    from poap.controller import SerialController
    from pySOT.experimental_design import SymmetricLatinHypercube
    from pySOT.optimization_problems import OptimizationProblem
    from pySOT.strategy import DYCORSStrategy
    from pySOT.surrogate import CubicKernel, LinearTail, RBFInterpolant

    space, dim = case.space, len(case.space)
    kinds = list(space.values())
    whole = np.array([p._levels > 0 for p in kinds])
    ranges = [(0, p._levels - 1) if p._choices else p._bounds for p in kinds]
    problem = OptimizationProblem()
    problem.dim, (problem.lb, problem.ub) = dim, np.array(ranges, dtype=float).T
    problem.int_var, problem.cont_var = np.flatnonzero(whole), np.flatnonzero(~whole)
    recorder = Recorder(case)

    def objective(x: Any) -> float:
        values = [
            p._choices[round(v)] if p._choices else round(v) if p._levels else v
            for p, v in zip(kinds, x.tolist(), strict=True)
        ]
        return recorder.evaluate(dict(zip(space, values, strict=True)))[1]

    np.random.seed(seed)  # noqa: NPY002  pySOT draws from the global generator.
    controller = SerialController(objective)
    controller.strategy = DYCORSStrategy(
        max_evals=max(budget, 2 * (dim + 1)),
        opt_prob=problem,
        exp_design=SymmetricLatinHypercube(dim=dim, num_pts=2 * (dim + 1)),
        surrogate=RBFInterpolant(
            dim=dim, lb=problem.lb, ub=problem.ub, kernel=CubicKernel(), tail=LinearTail(dim)
        ),
        asynchronous=True,
    )
    controller.run()
    return recorder


# Name: the optimizer, and whether it looks at past tasks.
PEERS: dict[str, tuple[Callable[[Case, int, int], Recorder], bool]] = {
    "optuna-gp": (optuna_gp, False),
    "optuna-tpe": (optuna_tpe, False),
    "dycors": (dycors, False),
    "optuna-cma": (optuna_cma, False),
    "optuna-cma-warm": (optuna_cma, True),
    "optuna-gp-enqueued": (optuna_gp_enqueued, True),
}


def _optuna() -> Any:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    return optuna


def _run_optuna(case: Case, budget: int, sampler: Any, first: Sequence[Params] = ()) -> Recorder:
    optuna, distributions = _optuna(), _distributions(case.space)
    recorder = Recorder(case)
    study = optuna.create_study(sampler=sampler)
    for design in first[:budget]:
        study.enqueue_trial(design)
    while len(recorder) < budget:
        trial = study.ask(distributions)
        design, value = recorder.evaluate(trial.params)
        if design == trial.params or isinstance(sampler, optuna.samplers.CmaEsSampler):
            study.tell(trial, value)
        else:
            # The table had no such row, so the sampler learns the row that was evaluated instead.
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
            study.add_trial(
                optuna.trial.create_trial(params=design, distributions=distributions, value=value)
            )
    return recorder


def _distributions(space: Space) -> dict[str, Any]:
    kinds = _optuna().distributions
    return {
        name: kinds.CategoricalDistribution(p._choices)
        if p._choices
        else (kinds.IntDistribution if p._stored_type == "int" else kinds.FloatDistribution)(
            *p._bounds or (), log=p._log
        )
        for name, p in space.items()
    }


def _design(task: Task, row: int) -> Params:
    return {name: column[row] for name, column in task.params.items()}
