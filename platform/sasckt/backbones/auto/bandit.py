"""How much each move has gained lately, worked out from the history alone."""

from collections.abc import Mapping

import numpy as np

from sasckt.arrays import Mask, Rng
from sasckt.search.history import History

_MEMORY = 200  # Trials; the discount leaves nothing of older ones.
_WINDOW = 15


class Rewards:
    """A trial's reward, from 0 to 1, is the root of its share in the recent gains.

    `patience` adds that part of the distance from the median value to the best to those gains, so
    that polishing the last digits earns little.
    """

    def __init__(self, history: History, discount: float = 0.97, patience: float = 0.3) -> None:
        y = history.y[-_MEMORY:]
        self.moves = np.array(history.moves[-_MEMORY:], dtype=str)
        best = np.minimum.accumulate(np.r_[history.y[: max(len(history.y) - _MEMORY, 1)].min(), y])
        age = np.arange(len(y))
        recent = best[np.maximum(age - _WINDOW, 0)] - best[1:]
        total = recent + patience * (np.median(history.y) - best[1:])
        shares = np.divide(best[:-1] - best[1:], total, out=np.zeros(len(y)), where=total > 0)
        self._weights = discount ** age[::-1]
        self._rewards = self._weights * np.sqrt(np.minimum(shares, 1))

    def rate(self, trials: Mask, prior: float) -> float:
        """The mean reward of some of `moves`, after one more imagined trial that earned `prior`."""
        return float((self._rewards[trials].sum() + prior) / (self._weights[trials].sum() + 1))

    def draw(self, priors: Mapping[str, float], rng: Rng) -> str:
        odds = np.array([p * self.rate(self.moves == move, 0.1) ** 2 for move, p in priors.items()])
        return list(priors)[rng.choice(len(odds), p=odds / odds.sum())]
