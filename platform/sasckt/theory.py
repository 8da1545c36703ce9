"""When transfer pays, by Section IV of the paper.

The target's best value is taken to fall as floor + height·exp(−rate·τ) with its number of
evaluations τ, here called `time`. `time_left` is the paper's Δτ: how many more evaluations the
source needed to reach its best, from the value that the target's points reach on it.
"""

import math

from scipy.optimize import brentq

from sasckt.checks import is_number
from sasckt.errors import InputError

__all__ = ["convergence_gain", "least_similarity"]


def convergence_gain(
    similarity: float, *, rate: float, time: float, time_left: float, height: float = 1.0
) -> float:
    """How much more a competition is expected to gain than the backbone alone. Never negative.

    Args:
        similarity: The rank correlation between the source and the target, from −1 to 1.
        rate: How fast the target's best value falls: the paper's λ, above 0.
        time: How many evaluations the target has had: the paper's τ.
        time_left: How many more evaluations the source needed to reach its best: the paper's Δτ.
        height: How far the target's best value falls in all, in the objective's units.
    """
    _check(rate, time, time_left)
    _require("similarity", similarity, -1, 1, "from -1 to 1")
    _require("height", height, 0, math.inf, "of 0 or more")
    if similarity * (time + time_left) <= time:
        return 0.0
    return height * math.exp(-rate * time) * max(_margin(similarity, rate, time, time_left), 0.0)


def least_similarity(*, rate: float, time: float, time_left: float) -> float:
    """The similarity above which the gain is positive (Theorem 1); 1 if it never is.

    Args:
        rate: How fast the target's best value falls: the paper's λ, above 0.
        time: How many evaluations the target has had: the paper's τ.
        time_left: How many more evaluations the source needed to reach its best: the paper's Δτ.
    """
    _check(rate, time, time_left)
    if time_left <= 1 or _margin(1, rate, time, time_left) <= 0:
        return 1.0
    return float(brentq(_margin, 0, 1, args=(rate, time, time_left), xtol=1e-14))


def _margin(similarity: float, rate: float, time: float, time_left: float) -> float:
    """The paper's Ψ over height·exp(−rate·time), where the source is ahead of the target."""
    ahead = max(similarity * (time + time_left) - time, 0)
    return math.expm1(-rate) - similarity * math.expm1(-rate * ahead)


def _check(rate: float, time: float, time_left: float) -> None:
    _require("rate", rate, math.ulp(0), math.inf, "above 0")
    _require("time", time, 0, math.inf, "of 0 or more")
    _require("time_left", time_left, 0, math.inf, "of 0 or more")


def _require(name: str, value: float, least: float, most: float, wanted: str) -> None:
    if not is_number(value) or not math.isfinite(value) or not least <= value <= most:
        raise InputError(f"{name} must be a finite number {wanted}, not {value!r}.")
