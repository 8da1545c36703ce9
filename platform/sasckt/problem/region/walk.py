"""A random walk that stays in a region, and in the long run visits all of it evenly."""

from collections.abc import Callable

import numpy as np

from sasckt.arrays import Array, Mask, Rng
from sasckt.problem.region.system import System


class Walk:
    """Metropolis steps. One parameter leads, and others make up for it in linear constraints.

    So it keeps to an equality, and moves along a thin slab as freely as through a box.
    """

    def __init__(self, system: System, allows: Callable[[Array], Mask]) -> None:
        self._coordinates, self._allows = system.coordinates, allows
        rows = [c for c in system.certain if c in system.linear and len(c.names) > 1]
        shape = len(rows), len(self._coordinates.column)
        self._slopes = np.array([system.linear[c] for c in rows]).reshape(shape)
        self._equal = np.array([c.relation == "==" for c in rows], dtype=bool)
        self._leads = np.flatnonzero(self._coordinates.levels != 1)

    def step(self, points: Array, spreads: Array, rng: Rng) -> Array:
        """One step from each allowed point of (m, n). `spreads` (n,) are the region's widths."""
        coordinates, count = self._coordinates, len(points)
        lead = int(rng.choice(self._leads))
        width = max(spreads[lead], 1 / (coordinates.levels[lead] or 1e3))
        moved = points.copy()
        if coordinates.unordered[lead]:
            moved[:, lead] = rng.random(count)
        else:
            moved[:, lead] += width * rng.normal(size=count) * 10 ** rng.uniform(-0.7, 0.5, count)
        chances = np.ones(count)
        if followers := self._followers(lead, rng):
            before = coordinates.numbers(points)
            change = coordinates.numbers(np.clip(moved, 0, 1))[:, lead] - before[:, lead]
            parameters = list(coordinates.parameters.values())
            for j, share in followers.items():
                values = before[:, j] + share * change
                moved[:, j] = parameters[j]._match(values.tolist())
                if coordinates.log[j]:  # Evenly means evenly in the unit box.
                    chances *= before[:, j] / np.where(values > 0, values, np.inf)
        inside = (np.abs(moved - 0.5) <= 0.5).all(axis=1) & (rng.random(count) < chances)
        rows = np.flatnonzero(inside)
        moved = coordinates.snap(moved[rows])
        allowed = self._allows(moved)
        points = points.copy()
        points[rows[allowed]] = moved[allowed]
        return points

    def _followers(self, lead: int, rng: Rng) -> dict[int, float]:
        """How much others change for each unit of the lead, so that some sums stay the same."""
        slopes = self._slopes[self._equal | (rng.random(len(self._equal)) < rng.random())]
        if not slopes[:, lead].any():
            return {}
        able = slopes.any(axis=0) & self._coordinates.numeric & (self._coordinates.levels != 1)
        able[lead] = False
        others = rng.permutation(np.flatnonzero(able))
        count = 0
        while count < len(others):
            count = max(count + 1, count * 5 // 4)
            some = others[:count]
            shares = np.linalg.lstsq(slopes[:, some], -slopes[:, lead])[0]
            misses = slopes[:, some] @ shares + slopes[:, lead]
            if np.abs(misses).max() <= 1e-12 * np.abs(slopes[:, lead]).max():
                pairs = zip(some.tolist(), shares.tolist(), strict=True)
                return {j: share for j, share in pairs if abs(share) > 1e-14 * np.abs(shares).max()}
        return {}
