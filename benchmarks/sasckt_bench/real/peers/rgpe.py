"""The ranking-weighted Gaussian process ensemble, RGPE.

The method is by Feurer, Letham, Hutter and Bakshy (arXiv:1802.02219). The settings are those of
their published experiments, in automl/transfer-hpo-framework on GitHub.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.special import ndtr

from sasckt.arrays import Array, Rng, squared_distances
from sasckt.storage.task import Task
from sasckt_bench.defaults.case import Recorder
from sasckt_bench.real.cases import RealCase
from sasckt_bench.real.families import Family
from sasckt_bench.real.memo import remembered
from sasckt_bench.real.peers.process import Process, fit_theta
from sasckt_bench.real.peers.quantile import designs_of, normal_scores

_FIRST_DESIGNS = 2  # The fewest that the copula can score.
_BOOTSTRAPS = 1000
_RANDOM_DESIGNS, _CLIMBERS, _TRIES, _ROUNDS = 2000, 8, 24, 5


def rgpe(case: RealCase, budget: int) -> Recorder:
    family, sources, rng = case.family, case.sources(), np.random.default_rng(case.seed)
    recorder = Recorder(case)
    past = [family.encode(designs_of(task)) for task in sources]
    bases = [_base_model(family, codes, task) for codes, task in zip(past, sources, strict=True)]
    if case.candidates is None:
        seen = np.unique(np.vstack(past), axis=0)
        pool, starts = np.vstack([seen, family.sample(_RANDOM_DESIGNS, rng)]), len(seen)
    else:
        pool, starts = family.encode(case.candidates), len(case.candidates)
    pool_means = np.array([base.mean(pool) for base in bases])  # (sources, pool)
    first = warm_start(pool_means[:, :starts], _FIRST_DESIGNS)
    x, y, x_means = pool[:0], list[float](), pool_means[:, :0]
    while len(recorder) < budget:
        if len(y) < _FIRST_DESIGNS:
            chosen = pool[first[len(y)]]
        else:
            scores = normal_scores(np.array(y))
            target = Process(family, x, scores, fit_theta(family, x, scores))
            weights = rank_weights(x_means, target.left_out_means(), scores, budget, rng)
            acquire = partial(_improvement, bases, target, weights, x, x_means)
            worth = acquire(pool, pool_means)
            chosen = pool[worth.argmax()]
            if case.candidates is None:
                chosen = _climb(family, acquire, pool, worth, rng)
        design, value = recorder.evaluate(family.decode(chosen[None])[0])
        codes = family.encode([design])
        x, y = np.vstack([x, codes]), [*y, value]
        x_means = np.hstack([x_means, [base.mean(codes) for base in bases]])
    return recorder


def warm_start(means: Array, count: int) -> list[int]:
    """Greedily, the designs whose best has the lowest mean over the sources' models."""
    chosen, best = list[int](), np.full((len(means), 1), np.inf)
    for _ in range(count):
        losses = np.minimum(means, best).mean(axis=0)
        losses[chosen] = np.inf
        chosen.append(int(losses.argmin()))
        best = np.minimum(best, means[:, chosen[-1:]])
    return chosen


def rank_weights(means: Array, left_out: Array, y: Array, budget: int, rng: Rng) -> Array:
    """How often each model misranks the fewest pairs of a bootstrap sample; the target is last.

    `means` (sources, n) are the sources' predictions of the results `y`. Against the dilution of
    weights, a source takes part with the probability that it beats the target's model, times the
    share of the budget that is left.
    """
    count, models = len(y), len(means) + 1
    if count < 3:
        return np.full(models, 1 / models)
    orders = np.concatenate([means[:, :, None] < means[:, None], [left_out[:, None] < y]])
    wrong = (orders != (y[:, None] < y)).reshape(models, -1).astype(np.float32)
    copies = rng.multinomial(count, np.full(count, 1 / count), _BOOTSTRAPS).astype(np.float32)
    losses = (copies[:, :, None] * copies[:, None]).reshape(_BOOTSTRAPS, -1) @ wrong.T
    keep = (losses[:, :-1] < losses[:, -1:]).mean(axis=0) * (1 - count / budget)
    losses[:, np.flatnonzero(rng.random(len(means)) >= keep)] = np.inf
    winners = losses == losses.min(axis=1, keepdims=True)
    return np.asarray((winners / winners.sum(axis=1, keepdims=True)).mean(axis=0))


def _base_model(family: Family, codes: Array, task: Task) -> Process:
    y = normal_scores(task.values)
    y = (y - y.mean()) / (y.std() or 1)
    fit = remembered("rgpe", [codes, y], lambda: {"theta": fit_theta(family, codes, y)})
    return Process(family, codes, y, fit["theta"])


def _improvement(
    bases: Sequence[Process],
    target: Process,
    weights: Array,
    x: Array,
    x_means: Array,
    codes: Array,
    means: Array | None = None,
) -> Array:
    """The expected improvement with the ensemble's mean and the target model's deviation."""
    active = np.flatnonzero(weights[:-1]).tolist()
    if means is None:
        means = np.array([bases[i].mean(codes) for i in active]).reshape(len(active), len(codes))
    else:
        means = means[active]
    mean, deviation = target.predict(codes)
    best = (weights[:-1] @ x_means + weights[-1] * target.mean(x)).min()
    z = (best - weights[active] @ means - weights[-1] * mean) / deviation
    worth = deviation * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    tried = squared_distances(codes, x).min(axis=1) < 1e-10
    return np.where(tried, -1.0, worth)


def _climb(
    family: Family, acquire: Callable[[Array], Array], pool: Array, worth: Array, rng: Rng
) -> Array:
    """The best design that a local search finds from the best of the pool."""
    leaders = np.argsort(-worth)[:_CLIMBERS]
    codes, worth = pool[leaders], worth[leaders]
    for _ in range(_ROUNDS):
        tries = family.neighbours(codes.repeat(_TRIES, axis=0), rng)
        results = acquire(tries)
        picks = results.reshape(-1, _TRIES).argmax(axis=1) + _TRIES * np.arange(len(codes))
        better = results[picks] > worth
        codes[better], worth[better] = tries[picks[better]], results[picks[better]]
    return np.asarray(codes[worth.argmax()])
