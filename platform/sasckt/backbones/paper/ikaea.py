"""IKAEA: differential evolution, prescreened by EI on a Kriging model that grows by points."""

from functools import partial

from sasckt.arrays import Rng
from sasckt.backbones.paper.incremental_gp import IncrementalGp, prescreen
from sasckt.backbones.paper.infill import negative_expected_improvement
from sasckt.backbones.paper.step import PaperBackbone, Step
from sasckt.search.history import History
from sasckt.search.proposal import Proposal


class Ikaea(PaperBackbone):
    def __init__(self) -> None:
        self._gp = IncrementalGp()

    def propose(self, history: History, rng: Rng) -> Proposal:
        step = Step(history, rng)
        fit = self._gp.fit(step)
        infill = partial(negative_expected_improvement, best=fit.values.min())
        return prescreen("ei", step, fit, infill)
