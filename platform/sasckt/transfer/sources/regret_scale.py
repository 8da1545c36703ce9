"""A common scale for sources whose values have nothing in common."""

from dataclasses import dataclass

import numpy as np

from sasckt.arrays import Array
from sasckt.problem.domain import Domain
from sasckt.surrogates.warp import Warp
from sasckt.transfer.sources.source_models import Mean

_SAMPLES = 128


@dataclass(frozen=True)
class RegretScale:
    """What a source's model predicts over the target's box.

    A point's regret is (value − best)/span: 0 at the source's best point, and 1 at a typical one.
    `middle` and `spread` are the mean and deviation of its warped predictions.
    """

    best: float
    span: float
    middle: float
    spread: float

    @classmethod
    def fit(cls, mean: Mean, warp: Warp, peak: Array, domain: Domain) -> "RegretScale":
        anywhere = domain.features(domain.sample(_SAMPLES, np.random.default_rng(0)))
        warped = mean.predict(np.vstack([peak, anywhere]))
        values = warp.inverse(warped)
        gaps = values - values.min()
        span = float(np.median(gaps)) or float(gaps.max()) or 1.0
        return cls(float(values.min()), span, float(warped.mean()), float(warped.std()) + 1e-9)
