"""The default backbone: several models and moves, sharing the trials by what they gain."""

import math

import numpy as np

from sasckt.arrays import Array, Rng
from sasckt.backbones.auto.bandit import Rewards
from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.backbones.auto.design import initial_design
from sasckt.backbones.auto.models import Models
from sasckt.backbones.auto.moves import MOVES, compare, crowds_pending
from sasckt.problem.domain import Domain
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.search.steps import discreteness


class Auto:
    def __init__(self, defaults: BackboneDefaults | None = None) -> None:
        self._defaults = defaults or BackboneDefaults()
        self._models = Models(self._defaults)

    def initial_design(self, domain: Domain, budget: int, rng: Rng) -> Array:
        return initial_design(domain, budget, self._defaults, rng)

    def propose(self, history: History, rng: Rng) -> Proposal:
        defaults, draw = self._defaults, rng.random()
        noisy = defaults.compare_share > 0 and self._is_noisy(history)
        if noisy and self._compares(history, rng):
            move = "compare"
        else:
            move = self._draw_move(history, draw, rng)
        found = MOVES[move](self._models, history, rng)
        if move != "compare" and noisy and self._says_nothing_new(history, found.point):
            move, found = "compare", compare(self._models, history, rng)
        may_repeat = move == "compare" and history.is_noisy and found.score > -math.inf
        repeat = may_repeat and not history.is_new(found.point[None])[0]
        return Proposal(found.point, found.gain, move, repeat)

    def _draw_move(self, history: History, draw: float, rng: Rng) -> str:
        defaults = self._defaults
        rewards = Rewards(history, defaults.discount, defaults.patience)
        # A lucky result stays the best for long, so under noise that is no sign of a stall.
        if not history.is_noisy and self._has_stalled(history):
            return rewards.draw(dict(defaults.stalled_odds), rng)
        count, domain = len(history.y), history.domain
        fading = min(1, defaults.broad_results / count)
        if rng.random() < defaults.broad_share * discreteness(domain) * fading:
            return "broad"
        share = defaults.wide_share
        if draw < share or (draw < 2 * share and self._is_rough(history)):
            is_small = rng.random() * count * domain.freedom**2 < defaults.broad_size
            return "broad" if is_small else "coarse"
        return rewards.draw(dict(defaults.odds), rng)

    def _compares(self, history: History, rng: Rng) -> bool:
        fixed, per_parameter = self._defaults.compare_after
        enough = len(history.y) >= fixed + per_parameter * history.domain.freedom
        return enough and rng.random() < self._defaults.compare_share

    def _says_nothing_new(self, history: History, point: Array) -> bool:
        """Whether the point has been tried, or under noise is as good as a pending one."""
        points = history.domain.snap(point[None])
        crowds = crowds_pending(history, points, self._defaults.batch_spacing)
        return bool(crowds[0] or not history.is_new(points)[0])

    def _is_noisy(self, history: History) -> bool:
        """Whether noise is known, or hides the differences between the good designs."""
        # In a list, comparing designs is of little use unless they may be repeated.
        if history.is_noisy or history.noisy is False or history.domain.listing is not None:
            return history.is_noisy
        defaults, freedom = self._defaults, history.domain.freedom
        enough = max(freedom + defaults.rough_after, freedom * defaults.noise_after)
        return len(history.y) >= enough and self._models.noise_hides_gains(history)

    def _is_rough(self, history: History) -> bool:
        return (
            len(history.y) >= history.domain.freedom + self._defaults.rough_after
            and self._models.roughness(history) > self._defaults.rough_noise
        )

    def _has_stalled(self, history: History) -> bool:
        """Whether the latest trials have gained next to nothing, compared with the whole run."""
        fixed, per_parameter = self._defaults.stall_window
        y, window = history.y, fixed + per_parameter * history.domain.freedom
        if len(y) <= 2 * window:
            return False
        recent, whole = y[:-window].min() - y.min(), np.median(y[:window]) - y.min()
        return bool(recent <= self._defaults.stall_gain * whole)
