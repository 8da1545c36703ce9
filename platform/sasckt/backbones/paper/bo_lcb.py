"""BO-LCB: search a Gaussian process for its lowest confidence bound."""

from sasckt.arrays import Rng
from sasckt.backbones.paper.evolution import evolve
from sasckt.backbones.paper.incremental_gp import IncrementalGp, with_pending
from sasckt.backbones.paper.infill import lower_confidence_bound
from sasckt.backbones.paper.step import PaperBackbone, Step
from sasckt.search.history import History
from sasckt.search.proposal import Proposal


class BoLcb(PaperBackbone):
    def __init__(self) -> None:
        self._gp = IncrementalGp()

    def propose(self, history: History, rng: Rng) -> Proposal:
        step = Step(history, rng)
        model, warp, _, _ = self._gp.fit(step)
        lowest = lower_confidence_bound(*model.at_own_points()).min()
        model = with_pending(model, step)
        single_precision = model.around(step.features[step.order[0]])
        scored = evolve(
            step.score(lambda x: lower_confidence_bound(*single_precision(x))),
            step.elite,
            step.box,
            rng,
        )
        return step.propose(
            "lcb",
            scored,
            lambda x: lower_confidence_bound(*model.predict_with_deviation(x)),
            lowest,
            warp,
        )
