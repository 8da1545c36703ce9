"""What `Insight` answers with. All values are in the user's own sign and units."""

from dataclasses import dataclass
from typing import Any

from sasckt.arrays import Array


@dataclass(frozen=True)
class Recommendation:
    """The best design, as far as the results tell.

    Attributes:
        params: The design.
        value: Its true value. If results are noisy, this is the model's estimate.
        deviation: The standard deviation of that estimate. The truth usually lies within two of
            them. It does not include the noise of a further evaluation.
        metric: The objective that `value` belongs to.
        noisy: Whether results were taken to be noisy. If not, this is simply the best trial.
        count: How many times the design has been evaluated. It is 0 if the model's best design
            lies between the tried ones.
    """

    params: dict[str, Any]
    value: float
    deviation: float
    metric: str
    noisy: bool
    count: int


@dataclass(frozen=True, eq=False)
class Effect:
    """A metric along one parameter's `values`, with a band of two deviations from low to high."""

    values: list[Any]
    mean: Array
    low: Array
    high: Array


@dataclass(frozen=True, eq=False)
class LeftOut:
    """The trials `numbers`, each as predicted from the others. The band includes the noise."""

    numbers: list[int]
    observed: Array
    predicted: Array
    low: Array
    high: Array
