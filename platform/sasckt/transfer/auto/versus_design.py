"""How the sources' trials have done against the points of the initial design.

Loose relatives earn little trust, yet in many dimensions they are far better than a design.
"""

import math

import numpy as np

from sasckt.arrays import Array
from sasckt.search.history import History
from sasckt.transfer.auto.offers import CLOSE


def optima_beat_design(history: History) -> bool:
    """Whether a past optimum has beaten a design point more often than not."""
    optima, design = _results(history, "optimum", "consensus"), _results(history, "initial")
    wins = optima[:, None] < design
    return bool(2 * wins.sum() > wins.size)


def design_is_outdone(history: History, enough: int) -> bool:
    """Whether a close offer has beaten every design point, once `enough` trials are spread out."""
    close, design = _results(history, *CLOSE), _results(history, "initial")
    is_ahead = close.min(initial=math.inf) < design.min(initial=math.inf)
    return bool(is_ahead) and len(_results(history, "initial", "optimum")) >= enough


def _results(history: History, *moves: str) -> Array:
    return history.y[np.isin(history.moves, moves)]
