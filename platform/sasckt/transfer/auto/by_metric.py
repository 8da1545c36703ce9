"""The default transfer for outcome constraints and several objectives.

The hosts score each source by rank similarity, metric by metric. The leading tasks then give a
model of each metric, on which the backbone's own search looks for the best design under today's
limits. That offer wins the trial as far as those tasks explain the results.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit
from scipy.stats import rankdata

from sasckt.arrays import Array, Rng
from sasckt.backbones.goal.metric_models import MetricModels
from sasckt.search.goal_models import MetricModel
from sasckt.search.goal_search import SearchDefaults, search_goal
from sasckt.search.history import History
from sasckt.search.model_search import best_admissible
from sasckt.search.proposal import Proposal
from sasckt.transfer.auto.assessment import Assessment, assess
from sasckt.transfer.auto.constants import TransferDefaults
from sasckt.transfer.auto.trust import is_untested_turn
from sasckt.transfer.competition import LEADERS, Competition, Entry
from sasckt.transfer.sources.pool import Sources

_SEARCH = SearchDefaults(climbs=1)
_SAMPLES = 256
_STARTS = 4
_MOST_SHARE = 0.8  # Of the trials after the opening.
_LEAST_RESULTS = 2  # With fewer, there is no model of a metric that the sources lack.

REASONS = {
    "optimum": "its best design under today's limits",
    "metrics": "the best design by models that draw on the similar sources",
}


class MetricTransfer:
    """`prior` is the log of each task's weight before any result."""

    weighs_proposal = False

    def __init__(self, sources: Sources, prior: Array, constants: TransferDefaults) -> None:
        self._sources, self._prior, self._constants = sources, prior, constants
        self._own_models = MetricModels()

    def compete(
        self, history: History, rival: Callable[[], Proposal], rng: Rng, *, opening: bool
    ) -> Competition | None:
        count, constants = len(history.y), self._constants
        assessment = assess(self._sources, self._prior, history, constants)
        if count < constants.goal_free_trials:
            external, internal = float(is_untested_turn(history, constants.free_trials)), 0.0
        else:
            trust = float(expit(assessment.odds.sum())) if constants.distrust else 1.0
            # Own results come to matter more, and the backbone keeps at least one trial in five.
            share = min(1.0, constants.goal_fading * history.domain.freedom / count) ** 2
            external, internal = trust * (1 if opening else _MOST_SHARE * share), rng.random()
        order = np.argsort(-assessment.belief, kind="stable")
        offer = self._offer(history, assessment, rng) if external > internal else None
        if offer is not None:
            order = np.r_[offer[2], order[order != offer[2]]]
        bids = external * np.minimum(assessment.belief / assessment.belief[order[0]], 1)
        names = [self._sources.names[task] for task in assessment.tasks]
        entries = tuple(
            Entry(names[i], float(assessment.similarity[i]), float(bids[i]))
            for i in order[:LEADERS]
        )
        if offer is None:
            reason = "had no untried offer" if external > internal else "bid less than the backbone"
            return Competition(internal, entries, f"the sources {reason}")
        point, move, _ = offer
        return Competition(internal, entries, REASONS[move], entries[0].source, point, move)

    def _offer(
        self, history: History, assessment: Assessment, rng: Rng
    ) -> tuple[Array, str, int] | None:
        """A point, its move, and the place on the shortlist of the task that it is most due to."""
        lacking = any(model is None for model in assessment.models)
        if len(history.y) < (_LEAST_RESULTS if lacking else 1):
            order = np.argsort(-assessment.belief, kind="stable")
            place = int(order[history.count % len(order)])
            point, move = self._optimum(history, int(assessment.tasks[place]), rng), "optimum"
        else:
            own = self._own_models.build(history) if lacking else []
            models: list[MetricModel] = [m or own[j] for j, m in enumerate(assessment.models)]
            starts = self._starts(history, assessment, models, rng)
            point = search_goal(history, models, rng, starts, _SEARCH).point
            move, place = "metrics", int(assessment.belief.argmax())
        return (point, move, place) if history.is_admissible(point[None])[0] else None

    def _starts(
        self, history: History, assessment: Assessment, models: list[MetricModel], rng: Rng
    ) -> Array:
        """Those designs of the likeliest tasks that the models expect to lead today."""
        domain, goal = history.domain, history.goal
        likeliest = assessment.tasks[np.argsort(-assessment.belief, kind="stable")[:3]]
        first = np.searchsorted(self._sources.task, likeliest).tolist()
        rows = np.vstack([source.x for source in self._sources.borrow(first)])
        points = domain.snap(np.nan_to_num(rng.permutation(rows)[:_SAMPLES], nan=0.5))
        features = domain.features(points)
        outcomes = np.column_stack([m.warp.inverse(m.predict(features)[0]) for m in models])
        leading = goal.undominated(outcomes)
        leading[goal.merit(outcomes).argsort(kind="stable")[:_STARTS]] = True
        return points[leading]

    def _optimum(self, history: History, task: int, rng: Rng) -> Array:
        """Of the task's own designs and some others, the best by its models under today's goal."""
        domain, goal = history.domain, history.goal
        sources = self._sources.borrow(np.flatnonzero(self._sources.task == task).tolist())
        rows = np.nan_to_num(sources[0].x, nan=0.5)
        points = domain.snap(
            rows if domain.is_box else np.vstack([rows, domain.sample(_SAMPLES, rng)])
        )
        outcomes = np.full((len(points), len(goal.metrics)), np.nan)
        for source in sources:
            outcomes[:, source.metric] = source.predict(domain.features(points))
        merit = goal.partial_merit(outcomes, history.count)
        best: Array = points[best_admissible(history, points, -rankdata(merit))[0]]
        return best
