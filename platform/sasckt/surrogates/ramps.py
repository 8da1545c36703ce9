"""Features on which a kernel can learn where, along each number, the results change."""

import numpy as np

from sasckt.arrays import Array
from sasckt.problem.domain import Domain

_COUNT = 5  # For each number.
_HEIGHT = 0.3  # Of each ramp. Together they span about two thirds of the number's own range.
_SAMPLES = 256


class Ramps:
    """The f features of a domain, followed by r ramps that each rise over one part of a number.

    A short length for one ramp lets a model follow a threshold or a cliff there, and stay smooth
    elsewhere. Real responses are often like that: steep at one end of a range, and flat at the top.
    """

    def __init__(self, domain: Domain) -> None:
        levels = domain.levels[domain.owner]
        self._columns = np.flatnonzero(domain.numeric & ((levels == 0) | (levels > 2)))
        # The parameter (f + r,) that each column belongs to.
        self.owner = np.r_[domain.owner, domain.owner[self._columns].repeat(_COUNT)]
        self.is_ramp = np.arange(len(self.owner)) >= len(domain.owner)

    def extend(self, features: Array) -> Array:
        """(m, f) to (m, f + r)."""
        ramps = np.clip(features[:, self._columns, None] * _COUNT - np.arange(_COUNT), 0, 1)
        return np.hstack([features, _HEIGHT * ramps.reshape(len(features), self.is_ramp.sum())])


class Geometry:
    """A domain as a model of scores sees it. `lengths` (f + r,) are all alike unless given."""

    def __init__(self, domain: Domain, lengths: Array | None = None) -> None:
        self._ramps, self._numeric = Ramps(domain), domain.numeric
        self.owner = self._ramps.owner
        self.typical = domain.features(domain.sample(_SAMPLES, np.random.default_rng(0)))
        self._lengths = usual_length(self.typical) if lengths is None else lengths
        inputs = self._ramps.extend(self.typical) / self._lengths
        self._middle = inputs.mean(axis=0)
        self.radius = float(np.sqrt(inputs.var(axis=0).sum())) or 1.0  # Of the `inputs`.
        self._rim = float(self._off_centre(self.typical).std())

    def inputs(self, features: Array) -> Array:
        """The features (m, f) and their ramps, around 0, in units of the lengths."""
        inputs: Array = self._ramps.extend(features) / self._lengths - self._middle
        return inputs

    def bowl(self, features: Array) -> Array:
        """How far (m,) the numbers are from mid-range. It varies by about 1 over the domain."""
        return self._off_centre(features) / (self._rim if self._rim > 1e-9 else np.inf)

    def _off_centre(self, features: Array) -> Array:
        squares: Array = ((features[:, self._numeric] - 0.5) ** 2).sum(axis=1)
        return squares


def usual_length(features: Array) -> float:
    """The length that a kernel has before any result, for points that spread like these (m, f)."""
    return 1.5 * (float(np.sqrt(features.var(axis=0).sum())) or 1.0)
