"""The default backbone for outcome constraints and for several objectives."""

from sasckt.arrays import Rng
from sasckt.backbones.goal.constants import GoalDefaults
from sasckt.backbones.goal.metric_models import MetricModels
from sasckt.search.goal_search import search_goal
from sasckt.search.history import History
from sasckt.search.proposal import Proposal


class GoalBackbone:
    """It models each metric, and proposes the point with the most expected feasible gain."""

    def __init__(self, defaults: GoalDefaults | None = None) -> None:
        self._defaults = defaults or GoalDefaults()
        self._models = MetricModels(self._defaults)

    def propose(self, history: History, rng: Rng) -> Proposal:
        models = self._models.build(history)
        found = search_goal(history, models, rng, defaults=self._defaults.search)
        repeat = history.is_noisy and not history.is_new(found.point[None])[0]
        return Proposal(found.point, found.gain, "repeat" if repeat else "goal", repeat)
