"""The default backbone for outcome constraints and for several objectives."""

from sasckt.arrays import Rng
from sasckt.backbones.goal.constants import GoalDefaults
from sasckt.backbones.goal.models import MetricModels
from sasckt.search.goal_search import search_goal
from sasckt.search.history import History
from sasckt.search.proposal import Proposal


class GoalBackbone:
    """It models each metric, and proposes the point with the most expected feasible gain."""

    def __init__(self, defaults: GoalDefaults | None = None) -> None:
        self._defaults = defaults or GoalDefaults()
        self._models = MetricModels(self._defaults)

    def propose(self, history: History, rng: Rng) -> Proposal:
        local = len(history.goal.objectives) == 1 and rng.random() < self._defaults.local_share
        local = local and len(history.x) > self._defaults.local_count * history.domain.dim + 6
        models = self._models.build(history, local)
        found = search_goal(history, models, rng, defaults=self._defaults.search)
        return Proposal(found.point, found.gain, "goal")
