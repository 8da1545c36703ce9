"""Which parameters move in steps too long for a search to follow a slope."""

import numpy as np

from sasckt.arrays import Mask
from sasckt.problem.domain import Domain

_LONG_STEP = 0.1  # As a share of the range.


def stepped(domain: Domain) -> Mask:
    """The choices, and the numbers with few values, (d,)."""
    return np.asarray(domain.unordered | (domain.cell >= _LONG_STEP))


def discreteness(domain: Domain) -> float:
    """The share of the movable features that are stepped; 1 in a list of candidates."""
    movable = domain.movable[domain.owner]
    if domain.candidates is not None or not movable.any():
        return 1.0
    return float(np.mean(stepped(domain)[domain.owner][movable]))
