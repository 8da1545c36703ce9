"""What the peers and the past runs share of Optuna, which comes with the extra `bench`."""

import warnings
from typing import Any

from sasckt_bench.real.families import Family


def import_optuna() -> Any:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    return optuna


def distributions(family: Family) -> dict[str, Any]:
    kinds = import_optuna().distributions
    return {
        c.name: kinds.CategoricalDistribution(c.choices)
        if c.choices
        else (kinds.IntDistribution if c.whole else kinds.FloatDistribution)(c.low, c.high, c.log)
        for c in family.columns
    }
