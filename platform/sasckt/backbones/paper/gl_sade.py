"""GL-SADE: differential evolution on a global RBF, and a local GP after each gain by it."""

import math
from functools import partial

import numpy as np

from sasckt.arrays import Rng
from sasckt.backbones.paper.incremental_gp import fit_gp, prescreen
from sasckt.backbones.paper.infill import lower_confidence_bound
from sasckt.backbones.paper.step import PaperBackbone, Step, representative
from sasckt.backbones.paper.surrogate_search import SurrogateSearch, local_size
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.surrogates.rbf import Rbf


class GlSade(PaperBackbone):
    def propose(self, history: History, rng: Rng) -> Proposal:
        step = Step(history, rng)
        improved = step.order[0] == len(step.y) - 1 and history.moves[-1] == "global"
        if not improved or "local" in history.pending_moves:
            everywhere = SurrogateSearch(Rbf, step, representative(step.y), local=False)
            return everywhere.evolve_differentially("global")
        latest = np.arange(len(step.y))[-local_size(2 * step.dim) :]
        weight = 2 - 2 / (1 + math.exp(5 - 20 * step.progress))
        return prescreen(
            "local", step, fit_gp(step, latest), partial(lower_confidence_bound, weight=weight)
        )
