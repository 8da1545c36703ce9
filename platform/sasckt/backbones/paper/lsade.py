"""LSADE: prescreening by a global RBF and by a Lipschitz bound, then a local solver, in turn."""

import numpy as np

from sasckt.arrays import Rng
from sasckt.backbones.paper.evolution import POPULATION
from sasckt.backbones.paper.local_search import local_search
from sasckt.backbones.paper.step import PaperBackbone, Step, representative
from sasckt.backbones.paper.surrogate_search import SurrogateSearch, local_size
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.surrogates.lipschitz import LipschitzBound
from sasckt.surrogates.rbf import Rbf


class Lsade(PaperBackbone):
    def propose(self, history: History, rng: Rng) -> Proposal:
        step = Step(history, rng)
        move = step.turn(("global", "lipschitz", "local"))
        if move == "local":
            best = SurrogateSearch(Rbf, step, step.order[: local_size(3 * step.dim)], local=True)
            return local_search(move, best, best.box.sample(1, rng)[0], sqp=True)
        others = rng.permutation(step.order[1:])[: POPULATION - 1]
        parents, rows = step.x[np.append(step.order[0], others)], representative(step.y)
        if move == "global":
            return SurrogateSearch(Rbf, step, rows, local=False).prescreen(move, parents)
        return SurrogateSearch(LipschitzBound, step, rows, local=False).prescreen(move, parents)
