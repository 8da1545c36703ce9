"""What a user does by hand: try the past optima, and then go on with a general optimizer."""

from typing import Any

from sasckt.problem.space import Params
from sasckt_bench.defaults.case import Recorder
from sasckt_bench.real.cases import RealCase
from sasckt_bench.real.samplers import distributions, import_optuna

_OPTIMA = 10  # With more, a run of 30 might never reach its Gaussian process.


def optima_then_gp(case: RealCase, budget: int) -> Recorder:
    """The optima of up to ten random sources, and then Optuna's GPSampler."""
    optuna, kinds = import_optuna(), distributions(case.family)
    optima = {
        tuple(task.params[name][int(task.values.argmin())] for name in kinds): None
        for task in case.sources()
    }
    recorder, untried = Recorder(case), list(case.candidates or ())
    sampler = optuna.samplers.GPSampler(seed=case.seed)
    if untried:
        _limit_to(untried, sampler)
    study = optuna.create_study(sampler=sampler)
    for optimum in list(optima)[:_OPTIMA]:
        study.enqueue_trial(dict(zip(kinds, optimum, strict=True)))
    while len(recorder) < budget:
        trial = study.ask(kinds)
        # In a table, a past optimum or a random design becomes the nearest untried row.
        design, value = recorder.evaluate(trial.params)
        study.tell(trial, state=optuna.trial.TrialState.FAIL)
        study.add_trial(optuna.trial.create_trial(params=design, distributions=kinds, value=value))
        if untried:
            untried.remove(design)
    return recorder


def _limit_to(untried: list[Params], sampler: Any) -> None:
    """Let the sampler choose the row with the highest acquisition value.

    Left to itself, it would ask again and again for a design that the table lacks. Optuna offers
    this method for overriding, but does not promise to keep it; this suits Optuna 5.1.
    """

    def best_row(acquisition: Any, _: Any) -> Any:
        rows = acquisition.search_space.get_normalized_params(untried, untried)
        return rows[acquisition.eval_acqf_no_grad(rows).argmax()]

    assert hasattr(sampler, "_optimize_acqf"), "This Optuna's GPSampler has other parts."
    sampler._optimize_acqf = best_row
