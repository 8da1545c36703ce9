"""DDEA-MESS: three ways of sampling RBF models, drawn with chances that follow the budget."""

import math

from sasckt.arrays import Rng
from sasckt.backbones.paper.local_search import local_search
from sasckt.backbones.paper.step import PaperBackbone, Step, representative
from sasckt.backbones.paper.surrogate_search import SurrogateSearch, local_size
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.surrogates.rbf import Rbf

_GLOBAL_POINTS = 300
_LOCAL_GENERATIONS = 10


class DdeaMess(PaperBackbone):
    def propose(self, history: History, rng: Rng) -> Proposal:
        step = Step(history, rng)
        if rng.random() < trust_region_chance(step.progress):
            near = SurrogateSearch(Rbf, step, step.neighbours(local_size(5 * step.dim)), local=True)
            return local_search("trust-region", near, near.elite[0], sqp=False)
        if rng.random() < 0.5:
            everywhere = SurrogateSearch(
                Rbf, step, representative(step.y, _GLOBAL_POINTS), local=False
            )
            return everywhere.prescreen("global", step.elite, from_best=False)
        best = SurrogateSearch(Rbf, step, step.order[: local_size(25 + step.dim)], local=True)
        return best.evolve_differentially("local", _LOCAL_GENERATIONS)


def trust_region_chance(progress: float) -> float:
    beta = (1 - progress**3) ** 2
    alpha = abs(beta * math.sin(1.5 * math.pi + math.sin(1.5 * math.pi * beta)))
    return 1 - alpha if alpha > 2 / 3 else 1 / 3
