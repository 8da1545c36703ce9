"""`backbone="auto"`."""

from sasckt.arrays import Array, Rng
from sasckt.backbones.auto import Auto
from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.backbones.goal import GoalBackbone
from sasckt.backbones.goal.constants import GoalDefaults
from sasckt.problem.domain import Domain
from sasckt.search.history import History
from sasckt.search.proposal import Proposal


class DefaultBackbone:
    """`Auto` where one number says all, and `GoalBackbone` for limits or several objectives."""

    def __init__(
        self, plain: BackboneDefaults | None = None, goal: GoalDefaults | None = None
    ) -> None:
        self._plain, self._goal = Auto(plain), GoalBackbone(goal)

    def initial_design(self, domain: Domain, budget: int, rng: Rng) -> Array:
        return self._plain.initial_design(domain, budget, rng)

    def propose(self, history: History, rng: Rng) -> Proposal:
        return (self._plain if history.goal.is_plain else self._goal).propose(history, rng)
