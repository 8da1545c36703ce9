"""The scales on which a metric is easiest to model.

Stress, life and cost are often near a product of powers of the parameters, and so span decades.
In the logs of both, such a metric is a plane. Each metric gets the scales with the most evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from sasckt.arrays import Array, squared_distances, standardize
from sasckt.problem.domain import Domain
from sasckt.surrogates.cholesky import factor
from sasckt.surrogates.kernels import matern
from sasckt.surrogates.trend import OFFSET, Frame

_WIDEST = 100.0  # The ratio of a range's ends, beyond which its log is not taken all the way.
# The variances of the linear, bowl, axes and product terms, of a Matérn kernel and of the noise,
# from a plane over a quadratic to a rough and noisy function.
_KINDS = np.array(
    [
        [1, 1e-4, 1e-4, 1e-4, 1e-4, 1e-6],
        [1, 1e-2, 1e-2, 1e-2, 3e-3, 1e-6],
        [1, 1, 1, 1, 1e-4, 1e-6],
        [1, 0.2, 0.2, 0.2, 0.1, 1e-5],
        [1, 0.5, 0.3, 0.3, 2, 1e-3],
        [1, 0.5, 0.3, 0.3, 1, 0.1],
    ]
)


@dataclass(frozen=True, eq=False)
class ParameterScale:
    """Features on a log scale, where `growth` (f,) is a range's ratio less 1; else it is 0."""

    growth: Array

    @classmethod
    def options(cls, domain: Domain) -> list["ParameterScale"]:
        """The user's scales, and then logs of all that are positive, if there are any."""
        ranges = [None if p._log or not p._ordered else p._bounds for p in domain.space.values()]
        ratios = np.array([r[1] / r[0] if r and r[0] > 0 else 1.0 for r in ranges])
        growth = (np.minimum(ratios, _WIDEST) - 1)[domain.owner] * domain.numeric
        return [cls(0 * growth), cls(growth)][: 1 + bool(growth.any())]

    def forward(self, features: Array) -> Array:
        if not self.growth.any():
            return features
        growth = np.maximum(self.growth, 1e-9)
        scaled: Array = np.log1p(np.maximum(features * growth, -0.9)) / np.log1p(growth)
        return scaled


@dataclass(frozen=True)
class MetricScale:
    """asinh((y − centre)/width), which is a log far from the centre. Width 0 leaves y as it is."""

    centre: float = 0.0
    width: float = 0.0

    @classmethod
    def options(cls, values: Array) -> list["MetricScale"]:
        """Plain; one that draws in a long tail of low values; and a log, if all have one sign."""
        low, middle, high = np.quantile(values, [0, 0.5, 1]).tolist()
        scales = [cls(), cls(high, high - middle)]
        if low > 0 or high < 0:
            scales.append(cls(0.0, max(min(abs(low), abs(high)) / 1000, abs(middle) * 1e-12)))
        return scales

    def forward(self, values: Array) -> Array:
        return np.arcsinh((values - self.centre) / self.width) if self.width else values

    def inverse(self, scaled: Array) -> Array:
        return self.centre + self.width * np.sinh(scaled.clip(-500, 500)) if self.width else scaled

    def slope(self, values: Array) -> Array:
        return (
            1 / np.hypot(values - self.centre, self.width) if self.width else np.ones(len(values))
        )


class Evidence:
    """Compares scales for the metrics measured at features x (n, f), by marginal likelihood."""

    def __init__(self, x: Array, domain: Domain, scales: Sequence[ParameterScale]) -> None:
        self._scales = scales
        self._factors = [_factors(Frame(scale.forward(x), domain.numeric)) for scale in scales]

    def best(
        self, values: Array, scales: Sequence[MetricScale]
    ) -> tuple[ParameterScale, MetricScale]:
        scaled = [standardize(scale.forward(values)) for scale in scales]
        z = np.column_stack([standard for standard, _, _ in scaled])
        stretch = np.array([np.log(s.slope(values)).mean() for s in scales])
        stretch -= np.log([deviation for _, _, deviation in scaled])
        costs = np.array([[_cost(lower, z) for lower in kinds] for kinds in self._factors])
        by_scales = costs.min(axis=1) - stretch
        inputs, output = np.unravel_index(by_scales.argmin(), by_scales.shape)
        return self._scales[inputs], scales[output]


def _factors(frame: Frame) -> list[Array]:
    u = frame.data.u
    terms = np.array([*frame.covariances(), matern(squared_distances(u, u)), np.eye(len(u))])
    return [factor(np.tensordot(kind, terms, 1) + OFFSET, 1e-9) for kind in _KINDS]


def _cost(lower: Array, z: Array) -> Array:
    """Minus the log likelihood of each column of z (n, c), for each row, at the best amplitude."""
    whitened = solve_triangular(lower, z, lower=True, check_finite=False)
    cost: Array = np.log((whitened**2).mean(axis=0) + 1e-300) / 2 + np.log(lower.diagonal()).mean()
    return cost
