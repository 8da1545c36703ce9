"""Which tasks explain the run's results, metric by metric, and the models that rest on them."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import logsumexp, softmax

from sasckt.arrays import Array, Indices, best_and_spread
from sasckt.search.history import History
from sasckt.surrogates.flexible import FlexibleProcess
from sasckt.surrogates.flexible_fit import Prior, fit_hyper
from sasckt.surrogates.trend import Frame
from sasckt.transfer.auto.constants import TransferDefaults
from sasckt.transfer.auto.context import context_prior
from sasckt.transfer.auto.trust import log_belief
from sasckt.transfer.auto.value_model import Comparison, ValueModel
from sasckt.transfer.sources.pool import Sources
from sasckt.transfer.sources.shard import Shard

_MOST_POINTS = 100
_CONVINCING = 2.0  # The log of the odds at which the sources' model answers the user.


@dataclass(frozen=True)
class Assessment:
    """Of the t shortlisted `tasks`: their `similarity` over the metrics, and the `belief` in each.

    `models` has one for each metric, or None if no source has it. `odds` (m,) are the logs of how
    much better the tasks explain each metric's results than no task does.
    """

    tasks: Indices
    similarity: Array
    belief: Array
    models: list[ValueModel | None]
    odds: Array


def assess(
    sources: Sources, prior: Array, history: History, constants: TransferDefaults
) -> Assessment:
    """`prior` is the log of each task's weight before any result."""
    count, domain = len(history.y), history.domain
    similarity = sources.gather(partial(_similarity, history.x, history.outcomes))
    evidence = np.bincount(sources.task, log_belief(similarity, count, constants.most_evidence))
    tasks = np.argsort(-(prior + evidence), kind="stable")[: constants.shortlist]
    order = history.y.argsort(kind="stable")
    rows = best_and_spread(order, _MOST_POINTS, _MOST_POINTS // 2)
    x, places, comparisons = domain.features(history.x[rows]), {}, {}
    each = np.zeros((len(tasks), history.outcomes.shape[1]))  # Each task's evidence, by metric.
    for j, (y, errors) in enumerate(zip(history.outcomes.T, history.errors.T, strict=True)):
        have = np.flatnonzero((sources.metric == j) & np.isin(sources.task, tasks))
        if len(have):
            borrowed = sources.borrow(have.tolist())
            places[j] = (sources.task[have][:, None] == tasks).argmax(axis=1)
            comparisons[j] = Comparison(borrowed, sources.spec.domain, x, y[rows], errors[rows])
            each[places[j], j] = comparisons[j].evidence
    # A task that is related in one metric is likely to be related in the others, but need not be.
    hints = np.logaddexp(each - logsumexp(each, axis=0) + math.log(len(tasks)), -2)
    models = [
        comparisons[j].model((prior[tasks] + hints.sum(axis=1) - hints[:, j])[places[j]])
        if j in comparisons
        else None
        for j in range(each.shape[1])
    ]
    belief = softmax(prior[tasks] + hints.sum(axis=1))
    odds = logsumexp(each, axis=0, b=softmax(prior[tasks])[:, None])
    mean = np.bincount(sources.task, similarity) / np.bincount(sources.task)
    return Assessment(tasks, mean[tasks], belief, models, odds)


def trusted_model(sources: Sources, history: History, metric: int) -> ValueModel | None:
    """The sources' model of a metric, if it predicts the results better than the run's own does."""
    if len(history.y) > _MOST_POINTS:
        return None
    prior = context_prior(sources.spec.context, sources)
    assessment = assess(sources, prior, history, TransferDefaults())
    model, domain = assessment.models[metric], history.domain
    if model is None or assessment.odds[metric] < _CONVINCING:
        return None
    if len(history.y) <= 2 * domain.freedom + 4:
        return model  # The run's own model would judge itself on the points that it was tuned on.
    frame, y = Frame(domain.features(history.x), domain.numeric), history.outcomes[:, metric]
    own = FlexibleProcess(frame, y, fit_hyper(frame, y, domain.owner, Prior()))
    own_error = np.abs(own.warp.inverse(own.leave_one_out()[0]) - y).mean()
    return model if model.left_out_error() < own_error else None


def _similarity(x: Array, outcomes: Array, shard: Shard) -> Array:
    """Each source's SSRC with its own metric."""
    table, metrics = shard.observe(x), [source.metric for source in shard.sources]
    each = np.array([table.correlation(values) for values in outcomes.T])
    return each[metrics, np.arange(len(metrics))]
