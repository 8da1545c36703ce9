"""BO-LCB: search a Gaussian process for its lowest confidence bound."""

from sasckt.arrays import Rng
from sasckt.backbones.paper.evolution import evolve
from sasckt.backbones.paper.growing_gp import GrowingGp, with_pending
from sasckt.backbones.paper.infill import lower_bound
from sasckt.backbones.paper.step import PaperBackbone, Step
from sasckt.search.history import History
from sasckt.search.proposal import Proposal


class BoLcb(PaperBackbone):
    def __init__(self) -> None:
        self._gp = GrowingGp()

    def propose(self, history: History, rng: Rng) -> Proposal:
        step = Step(history, rng)
        model, warp, _, _ = self._gp.fit(step)
        lowest = lower_bound(*model.at_own_points()).min()
        model = with_pending(model, step)
        quick = model.around(step.features[step.order[0]])
        found = evolve(step.score(lambda x: lower_bound(*quick(x))), step.elite, step.box, rng)
        return step.propose(
            "lcb", found, lambda x: lower_bound(*model.predict_with_deviation(x)), lowest, warp
        )
