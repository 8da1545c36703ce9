"""Other optimizers, each with its own default settings. They need the extra `bench`."""

import logging
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sasckt.problem.parameters import Choice, Int
from sasckt.problem.space import Params
from sasckt_bench.engineering.case import Case, Recorder
from sasckt_bench.engineering.instance import Instance, stream
from sasckt_bench.engineering.past import ranking


def optuna_tpe(case: Case, budget: int) -> Recorder:
    return _run_optuna(case.target, budget, _optuna().samplers.TPESampler(seed=case.seed))


def optuna_gp(case: Case, budget: int, first: Sequence[Params] = ()) -> Recorder:
    return _run_optuna(case.target, budget, _optuna().samplers.GPSampler(seed=case.seed), first)


def optuna_gp_enqueued(case: Case, budget: int) -> Recorder:
    """What a sensible user does by hand: first try each source's best design under today's limits.

    With several objectives, each source gives a design from another part of its front.
    """
    target, rng = case.target, stream("enqueued", case.seed)
    optima = []
    for run in case.sources("related"):
        weights = rng.dirichlet(np.ones(len(target.objectives)))
        optima.append(target.space.decode(run.points[ranking(target, run.outcomes, weights)[0]]))
    return optuna_gp(case, budget, list({tuple(d.values()): d for d in optima}.values()))


def ax(case: Case, budget: int) -> Recorder:
    """Ax's client, which alone is told the reference point of the true front."""
    from ax.api.client import Client
    from ax.api.configs import RangeParameterConfig
    from ax.utils.common.logger import set_stderr_log_level

    set_stderr_log_level(logging.ERROR)
    target = case.target
    ranges: list[Any] = [
        RangeParameterConfig(name, (p.low, p.high), "float", scaling="log" if p.log else "linear")
        for name, p in dict[str, Any](target.space).items()
    ]
    # Ax reads its goal as a formula, in which a name such as `yield` or `range` cannot stand.
    names = {metric: f"metric_{metric}" for metric in target.metrics}
    limits = [f"{names[metric]} {relation} {bound}" for metric, relation, bound in target.sides]
    signs = {names[metric]: way == "minimize" for metric, way in target.objectives.items()}
    if len(signs) > 1:
        for (name, lower), bound in zip(signs.items(), case.truth.reference.tolist(), strict=True):
            limits.append(f"{name} <= {bound}" if lower else f"{name} >= {-bound}")
    client, recorder = Client(random_seed=case.seed), Recorder(target)
    client.configure_experiment(parameters=ranges)
    client.configure_optimization(", ".join("-" * low + n for n, low in signs.items()), limits)
    with warnings.catch_warnings(action="ignore"):
        while len(recorder) < budget:
            [(number, design)] = client.get_next_trials(max_trials=1).items()
            outcomes = recorder.evaluate(dict(design))[1].tolist()
            client.complete_trial(number, dict(zip(names.values(), outcomes, strict=True)))
    return recorder


# Name: the optimizer, and the scenario that it runs in.
PEERS: dict[str, tuple[Callable[[Case, int], Recorder], str]] = {
    "optuna-tpe": (optuna_tpe, "cold"),
    "optuna-gp": (optuna_gp, "cold"),
    "optuna-gp-enqueued": (optuna_gp_enqueued, "related"),
    "ax": (ax, "cold"),
}


def _optuna() -> Any:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    return optuna


def _run_optuna(
    target: Instance, budget: int, sampler: Any, first: Sequence[Params] = ()
) -> Recorder:
    optuna, recorder = _optuna(), Recorder(target)
    distributions = {name: _distribution(parameter) for name, parameter in target.space.items()}
    study = optuna.create_study(sampler=sampler, directions=list(target.objectives.values()))
    while len(recorder) < budget:
        if len(recorder) < len(first):
            study.enqueue_trial(first[len(recorder)])
        trial = study.ask(distributions)
        design, outcomes = recorder.evaluate(trial.params)
        if design != trial.params:
            # The table had no such row, so the sampler learns the row that was evaluated instead.
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
            study.enqueue_trial(design)
            trial = study.ask(distributions)
        if np.isnan(outcomes).any():
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
            continue
        for side, excess in enumerate(target.excess(outcomes[None])[0].tolist()):
            trial.set_constraint(str(side), excess)
        study.tell(trial, outcomes[: len(target.objectives)].tolist())
    return recorder


def _distribution(parameter: Any) -> Any:
    kinds = _optuna().distributions
    if isinstance(parameter, Choice):
        return kinds.CategoricalDistribution(parameter.choices)
    kind = kinds.IntDistribution if isinstance(parameter, Int) else kinds.FloatDistribution
    return kind(parameter.low, parameter.high, log=parameter.log)
