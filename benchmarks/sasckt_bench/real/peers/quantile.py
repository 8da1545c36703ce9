"""Copula Thompson sampling (Salinas, Shen and Perrone, ICML 2020), with Syne Tune's settings.

Syne Tune's own searcher draws from a free space, and cannot be limited to a table's rows.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from sasckt.arrays import Array
from sasckt.problem.space import Params
from sasckt.storage.task import Task
from sasckt_bench.defaults.case import Recorder
from sasckt_bench.real.cases import RealCase

_VALIDATION_SHARE = 0.1
_CANDIDATES = 100_000


def normal_scores(values: Array) -> Array:
    """The Gaussian copula: each value's quantile, kept away from 0 and 1, as a normal deviate."""
    count = len(values)
    margin = 1 / (4 * count**0.25 * np.sqrt(np.pi * np.log(count)))
    return np.asarray(ndtri(np.clip((rankdata(values) - 1) / (count - 1), margin, 1 - margin)))


def designs_of(task: Task) -> list[Params]:
    return [task.design(row) for row in range(len(task))]


def quantile_search(case: RealCase, budget: int) -> Recorder:
    """Boosted trees learn all the sources' normal scores. The target's results are not used."""
    from xgboost import XGBRegressor

    family, sources, untried = case.family, case.sources(), list(case.candidates or ())
    recorder, rng = Recorder(case), np.random.default_rng(case.seed)
    x = family.one_hot(family.encode([d for task in sources for d in designs_of(task)]))
    y = np.concatenate([normal_scores(task.values) for task in sources])
    checked, learnt = np.split(rng.permutation(len(y)), [int(np.ceil(_VALIDATION_SHARE * len(y)))])
    model = XGBRegressor(n_jobs=1).fit(x[learnt], y[learnt])
    deviation = np.std(y[checked] - model.predict(x[checked]))
    means = model.predict(family.one_hot(family.encode(untried)))
    while len(recorder) < budget and untried:
        # The candidates are copies of the rows, so draw the lowest of each row's copies.
        lowest = ndtri(rng.beta(1, _CANDIDATES / len(untried), len(untried)))
        row = int(np.argmin(means + deviation * lowest))
        recorder.evaluate(untried.pop(row))
        means = np.delete(means, row)
    return recorder
