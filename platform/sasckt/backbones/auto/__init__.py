"""The default backbone: several models and moves, sharing the trials by what they gain."""

import numpy as np

from sasckt.arrays import Array, Rng
from sasckt.backbones.auto.bandit import Rewards
from sasckt.backbones.auto.models import Models
from sasckt.backbones.auto.moves import MOVES
from sasckt.problem.domain import Domain
from sasckt.search.designs import latin_hypercube
from sasckt.search.history import History
from sasckt.search.proposal import Proposal

# The coarse move gains nothing for long stretches, and then finds a better basin. A bandit would
# starve it, so its share is fixed. It doubles where ripples or noise would trap the other moves.
_COARSE_SHARE = 0.4
_ROUGH = 0.04
_PRIORS = {"global": 1.0, "local": 1.0, "few": 0.4}
_STALLED_PRIORS = {
    "global": 0.5,
    "local": 0.3,
    "few": 0.5,
    "coarse": 0.5,
    "spread": 2.0,
    "restart": 1.0,
}


class Auto:
    def __init__(self) -> None:
        self._models = Models()

    def initial_design(self, domain: Domain, budget: int, rng: Rng) -> Array:
        """The middle of the box, then a Latin hypercube that keeps off the bounds."""
        points = latin_hypercube(max(2, min(domain.dim + 3, budget // 4 - 1)), domain.dim, rng)
        middle = np.where(domain.unordered, rng.random(domain.dim), 0.5)
        return np.vstack([middle, np.where(domain.unordered, points, 0.1 + 0.8 * points)])

    def propose(self, history: History, rng: Rng) -> Proposal:
        draw = rng.random()
        if _stalled(history):
            move = Rewards(history).draw(_STALLED_PRIORS, rng)
        elif draw < _COARSE_SHARE or (draw < 2 * _COARSE_SHARE and self._is_rough(history)):
            move = "coarse"
        else:
            move = Rewards(history).draw(_PRIORS, rng)
        found = MOVES[move](self._models, history, rng)
        return Proposal(found.point, found.gain, move)

    def _is_rough(self, history: History) -> bool:
        return (
            len(history.y) >= history.domain.dim + 20 and self._models.roughness(history) > _ROUGH
        )


def _stalled(history: History) -> bool:
    """Whether the latest trials have gained next to nothing, compared with the whole run."""
    window = 10 + 4 * history.domain.dim
    if len(history.y) <= 2 * window:
        return False
    best = history.y.min()
    return bool(history.y[:-window].min() - best <= 1e-6 * (np.median(history.y[:window]) - best))
