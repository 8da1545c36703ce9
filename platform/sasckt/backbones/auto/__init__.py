"""The default backbone: several models and moves, sharing the trials by what they gain."""

import numpy as np

from sasckt.arrays import Array, Rng
from sasckt.backbones.auto.bandit import Rewards
from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.backbones.auto.models import Models
from sasckt.backbones.auto.moves import MOVES
from sasckt.problem.domain import Domain
from sasckt.search.designs import latin_hypercube
from sasckt.search.history import History
from sasckt.search.proposal import Proposal


class Auto:
    def __init__(self, defaults: BackboneDefaults | None = None) -> None:
        self._defaults = defaults or BackboneDefaults()
        self._models = Models(self._defaults)

    def initial_design(self, domain: Domain, budget: int, rng: Rng) -> Array:
        """The middle of the box, then a Latin hypercube that keeps off the bounds."""
        defaults, margin = self._defaults, self._defaults.design_margin
        count = min(domain.dim + defaults.design_extra, budget // defaults.design_divisor - 1)
        points = latin_hypercube(max(2, count), domain.dim, rng)
        middle = np.where(domain.unordered, rng.random(domain.dim), 0.5)
        inside = margin + (1 - 2 * margin) * points
        return np.vstack([middle, np.where(domain.unordered, points, inside)])

    def propose(self, history: History, rng: Rng) -> Proposal:
        move = self._draw_move(history, rng)
        found = MOVES[move](self._models, history, rng)
        return Proposal(found.point, found.gain, move)

    def _draw_move(self, history: History, rng: Rng) -> str:
        defaults, draw = self._defaults, rng.random()
        rewards = Rewards(history, defaults.discount, defaults.patience)
        if self._has_stalled(history):
            return rewards.draw(dict(defaults.stalled_odds), rng)
        share = defaults.coarse_share
        if draw < share or (draw < 2 * share and self._is_rough(history)):
            return "coarse"
        return rewards.draw(dict(defaults.odds), rng)

    def _is_rough(self, history: History) -> bool:
        return (
            len(history.y) >= history.domain.dim + self._defaults.rough_after
            and self._models.roughness(history) > self._defaults.rough_noise
        )

    def _has_stalled(self, history: History) -> bool:
        """Whether the latest trials have gained next to nothing, compared with the whole run."""
        fixed, per_parameter = self._defaults.stall_window
        y, window = history.y, fixed + per_parameter * history.domain.dim
        if len(y) <= 2 * window:
            return False
        recent, whole = y[:-window].min() - y.min(), np.median(y[:window]) - y.min()
        return bool(recent <= self._defaults.stall_gain * whole)
