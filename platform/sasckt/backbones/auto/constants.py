"""The default backbone's tuned constants. An ablation runs with a changed copy of them."""

import math
from dataclasses import dataclass, replace

from sasckt.errors import unknown
from sasckt.surrogates.flexible_fit import Prior
from sasckt.surrogates.score_process import ScorePrior

Odds = tuple[tuple[str, float], ...]  # Pairs of a move and its prior odds in the bandit's draw.

_GENERAL, _SCORES = Prior(), ScorePrior()
# Long lengths and ready belief in noise: ripples are then averaged out, not chased.
_SMOOTH = Prior(
    variances=(0.3, 0.2, 0.1, 0.1, 0.3, 0.02),
    log_deviations=(3, 2, 3, 3, 3, 2),
    length=1.0,
    shortest=0.7,
    length_spread=0.3,
)


@dataclass(frozen=True)
class BackboneDefaults:
    """Lengths are shares of each parameter's range, and d is the number of free parameters."""

    # The initial design.
    design_extra: int = 3  # The Latin hypercube has d points and this many more,
    design_divisor: int = 4  # but the design takes at most the budget divided by this.
    design_margin: float = 0.1  # How far its points keep from the bounds.
    simplex_radius: float = 0.42  # How far the first points of a batch lie from the middle.

    # Which move gets a trial.
    odds: Odds = (("global", 1.0), ("local", 1.0))
    stalled_odds: Odds = (
        ("global", 0.5),
        ("local", 0.3),
        ("coarse", 0.5),
        ("spread", 2.0),
        ("restart", 1.0),
    )
    # The broad and the coarse move gain nothing for long stretches, and then find a better basin.
    # A bandit would starve them, so their shares of the trials are fixed.
    broad_share: float = 0.8  # Where no parameter has a slope to follow; it falls
    broad_results: int = 40  # after this many results.
    wide_share: float = 0.4  # Of the other trials, for either move. It doubles on rough values.
    broad_size: float = 400  # The coarse move takes over as results·d² grow past this.
    rough_noise: float = 0.04  # Values are rough if the smooth model calls this share noise,
    rough_after: int = 20  # which it is asked once there are d results and this many more.
    stall_window: tuple[int, int] = (10, 4)  # A run has stalled if its last a + b·d trials
    stall_gain: float = 1e-6  # have brought less than this share of its whole gain.
    discount: float = 0.97  # What a reward is worth to the bandit one trial later.
    patience: float = 0.3  # How little a small gain earns; see `Rewards`.

    # Noise.
    compare_share: float = 0.7  # Of the trials, for the move that tells the best designs apart,
    compare_after: tuple[int, int] = (8, 2)  # once there are a + b·d results.
    compare_step: float = 0.3  # How far from the best design that move may look.
    noise_after: int = 8  # Undeclared noise is looked for from this many results a parameter.
    least_noise: float = 0.002  # It must have this share of the results' variance,
    hidden_gap: float = 6.5  # and the best must be within this many deviations of the median.
    batch_spacing: float = 0.02  # Under noise, how far open trials keep from each other.

    # The models.
    most_points: int = 300  # In one model, which bounds the time of a step.
    local_points: tuple[int, int] = (6, 4)  # The local model holds the a + b·d nearest trials.
    prior: Prior = _GENERAL  # Of the global and the local model.
    smooth_prior: Prior = _SMOOTH  # Of the coarse move's model.
    scores: ScorePrior = _SCORES  # Of the broad move's model.

    # The moves.
    margin: float = 0.7  # The least gain in score that the broad move looks for, in a free space.
    coarse_step: float = 0.14  # The coarse move's first step length,
    coarse_decay: float = 0.1  # and the share of it that is left at the end of the budget.
    keep_choices: float = 0.75  # The share of local steps that change numbers only.
    basin_radius: float = 0.12  # A restart begins at a trial with no better one this near.

    def without(self, move: str) -> "BackboneDefaults":
        """A copy under which `move` is never made, whether or not the run has stalled."""
        if move not in (moves := [*dict(self.stalled_odds), "broad", "compare"]):
            raise unknown("move", move, moves)
        # Each of the two wide moves leaves its trials to the other, while there is one.
        size = {"broad": 0.0, "coarse": math.inf}.get(move, self.broad_size)
        return replace(
            self,
            odds=tuple(pair for pair in self.odds if pair[0] != move),
            stalled_odds=tuple(pair for pair in self.stalled_odds if pair[0] != move),
            broad_share=0.0 if move == "broad" else self.broad_share,
            broad_size=size,
            wide_share=0.0 if {size, self.broad_size} == {0, math.inf} else self.wide_share,
            compare_share=0.0 if move == "compare" else self.compare_share,
        )
