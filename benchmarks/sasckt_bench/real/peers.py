"""Other ways to use the past, each with its own default settings. They need the extra `bench`."""

from collections.abc import Callable
from dataclasses import dataclass

from sasckt_bench.defaults.case import Recorder
from sasckt_bench.real.cases import FORMS, RealCase
from sasckt_bench.real.samplers import distributions, import_optuna

_OPTIMA = 10


@dataclass(frozen=True)
class Peer:
    title: str
    run: Callable[[RealCase, int], Recorder]
    forms: tuple[str, ...] = FORMS


def optima_then_gp(case: RealCase, budget: int) -> Recorder:
    """What a user does by hand: try up to ten past optima, then go on with Optuna's GPSampler.

    In a table, the sampler learns the nearest untried row in place of the design that it chose.
    """
    optuna, kinds = import_optuna(), distributions(case.family)
    optima = {
        tuple(task.params[name][int(task.values.argmin())] for name in kinds): None
        for task in case.sources()
    }
    recorder = Recorder(case)
    study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=case.seed))
    for optimum in list(optima)[:_OPTIMA]:
        study.enqueue_trial(dict(zip(kinds, optimum, strict=True)))
    while len(recorder) < budget:
        trial = study.ask(kinds)
        design, value = recorder.evaluate(trial.params)
        study.tell(trial, state=optuna.trial.TrialState.FAIL)
        study.add_trial(optuna.trial.create_trial(params=design, distributions=kinds, value=value))
    return recorder


PEERS = {"optima-gp": Peer("Past optima, then GPSampler", optima_then_gp)}
