"""The unit box as a backbone sees it: which points exist, and how far apart they are."""

import math
from functools import cached_property

import numpy as np

from sasckt.arrays import Array, Rng, squared_distances
from sasckt.problem.space import Params, Space

# Two different choices are then as far apart as the two ends of a range.
_ONE_HOT = math.sqrt(0.5)
_LISTED = 20_000  # A discrete space up to this size is listed point by point.


class Domain:
    """The d coordinates of the unit box, and optionally the only points allowed in it."""

    def __init__(self, space: Space, candidates: Array | None = None) -> None:
        self.space = space
        self._parameters = tuple(space.values())
        self.candidates = candidates
        self.dim = len(self._parameters)
        self.levels = np.array([p._levels for p in self._parameters])  # (d,); 0 for a float
        self.unordered = np.array([not p._ordered for p in self._parameters])  # (d,)
        widths = np.where(self.unordered, self.levels, 1)
        self.owner = np.repeat(np.arange(self.dim), widths)  # (f,) coordinate of each feature
        self.numeric = ~self.unordered[self.owner]  # (f,) features that are not part of a choice
        self.cell = (self.levels > 0) / np.maximum(self.levels, 1)  # (d,) a typical whole step
        self._first_feature = np.cumsum(widths) - widths
        self._discrete = np.flatnonzero(self.levels).tolist()
        self._has_choices = bool(self.unordered.any())

    @cached_property
    def size(self) -> float:
        """How many different points there are; infinite with a float parameter."""
        if self.candidates is not None:
            return len(self.candidates)
        return math.prod(float(levels) for levels in self.levels) if self.levels.all() else math.inf

    @cached_property
    def listing(self) -> Array | None:
        """Every point (m, d) of a candidate list or a small discrete space; else None."""
        if self.candidates is not None or self.size > _LISTED:
            return self.candidates
        axes = [p._encode(p._values) for p in self._parameters]
        steps = np.cumprod([1, *self.levels[:-1]])
        index = np.arange(int(self.size))
        return np.column_stack([a[index // s % len(a)] for a, s in zip(axes, steps, strict=True)])

    def holding(self, values: Params) -> "Domain":
        """The same domain, with some parameters held at these values."""
        raise NotImplementedError

    def snap(self, points: Array) -> Array:
        """The nearest allowed point to each row of (m, d)."""
        snapped: Array = np.clip(points, 0.0, 1.0)
        for j in self._discrete:
            snapped[:, j] = self._parameters[j]._snap(snapped[:, j])
        if self.candidates is None:
            return snapped
        distances = squared_distances(self.features(snapped), self._candidate_features)
        nearest: Array = self.candidates[distances.argmin(axis=1)]
        return nearest

    def features(self, points: Array) -> Array:
        """Points (m, d) as model inputs (m, f), with each choice spread over one-hot columns.

        A choice of NaN, which is one that this space lacks, gets no column.
        """
        if not self._has_choices:
            return points
        features = np.zeros((len(points), len(self.owner)))
        features[:, self._first_feature[~self.unordered]] = points[:, ~self.unordered]
        for j in np.flatnonzero(self.unordered):
            rows = np.flatnonzero(~np.isnan(points[:, j]))
            index = np.clip((points[rows, j] * self.levels[j]).astype(int), 0, self.levels[j] - 1)
            features[rows, self._first_feature[j] + index] = _ONE_HOT
        return features

    def sample(self, count: int, rng: Rng) -> Array:
        """Allowed points (count, d), drawn uniformly with replacement."""
        if self.candidates is not None:
            return self.candidates[rng.integers(len(self.candidates), size=count)]
        return self.snap(rng.random((count, self.dim)))

    @cached_property
    def _candidate_features(self) -> Array:
        assert self.candidates is not None
        return self.features(self.candidates)
