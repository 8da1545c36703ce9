"""The hypervolume of a front, and the boxes in which a new result would add to it.

Points are (n, k): n results of k objectives, all to be minimized. The hypervolume is the volume
that they dominate, up to a reference point (k,). It is exact, by the local upper bounds of Lacour,
Klamroth and Fonseca, "A box decomposition algorithm to compute the hypervolume indicator" (2017).
"""

import numpy as np

from sasckt.arrays import Array, Indices, Mask

MARGIN = 0.1  # The customary distance from a front to its reference point, as a share of its range.
_BLOCK = 256


def hypervolume(points: Array, reference: Array) -> float:
    """The volume that `points` dominate. Those that are not below `reference` add nothing."""
    return _Region.around(points, reference).dominated_volume()


def hypervolume_curve(points: Array, reference: Array) -> Array:
    """The hypervolume (n,) after each of `points`. A row with a NaN adds nothing."""
    region, curve = _Region(points, reference), np.zeros(len(points))
    for row in np.flatnonzero((points < reference).all(axis=1)).tolist():
        if region.add(row):
            curve[row] = region.dominated_volume()
    return np.maximum.accumulate(curve)


def open_boxes(points: Array, reference: Array) -> tuple[Array, Array]:
    """Disjoint boxes that fill what `points` leave undominated below `reference`.

    Returns their lower and upper corners, (b, k) each. Lower corners may be minus infinity.
    """
    lower, upper = _Region.around(points, reference).boxes()
    solid = (lower < upper).all(axis=1)
    return lower[solid], upper[solid]


def reference_point(points: Array, others: Array | None = None, margin: float = MARGIN) -> Array:
    """A point just beyond the worst values on the front of `points`, so that its ends count.

    Where the front has no extent, as with a single design, the spread of `others` (by default of
    all `points`) stands in for it.
    """
    front = points[undominated(points)]
    worst, extent = front.max(axis=0), np.ptp(front, axis=0)
    others = points if others is None else others
    for stand_in in (np.median(np.abs(others - worst), axis=0), np.ptp(others, axis=0), abs(worst)):
        extent = np.where(extent > 0, extent, stand_in)
    beyond = worst + margin * np.where(extent > 0, extent, 1.0)
    reference: Array = np.maximum(beyond, np.nextafter(worst, np.inf))
    return reference


def undominated(points: Array) -> Mask:
    """Which rows no other row matches or beats in every objective; of equal rows, the first."""
    kept = np.zeros(len(points), dtype=bool)
    left = np.lexsort(points.T[::-1])
    if points.shape[1] == 2:
        second = points[left, 1]
        kept[left] = second < np.r_[np.inf, np.minimum.accumulate(second)][:-1]
        return kept
    # In this order a row can only be dominated by an earlier one, and then also by a kept one.
    for start in range(0, len(left), _BLOCK):
        block = left[start : start + _BLOCK]
        rivals = np.r_[np.flatnonzero(kept), block]
        beaten = np.tri(len(block), len(rivals), len(rivals) - len(block) - 1, dtype=bool)
        for values in points.T[1:]:
            beaten &= values[rivals] <= values[block, None]
        kept[block] = ~beaten.any(axis=1)
    return kept


class _Region:
    """What is still undominated, as the union of the orthants below its local upper bounds.

    It works on ranks, which breaks ties: rank 0 is minus infinity, and rank n + 1 the reference.
    """

    def __init__(self, points: Array, reference: Array) -> None:
        count, self._k = points.shape
        order = np.argsort(points, axis=0, kind="stable")
        self._ranks: Indices = np.argsort(order, axis=0) + 1
        ordered = np.take_along_axis(points, order, axis=0)
        self._values = np.vstack([np.full(self._k, -np.inf), ordered, reference])
        # For each bound, the k points that hold it in place: row j gives its coordinate j.
        self._defining: Indices = (count + 1) * np.eye(self._k, dtype=int)[None]

    @classmethod
    def around(cls, points: Array, reference: Array) -> "_Region":
        inside = points[(points < reference).all(axis=1)]
        front = inside[undominated(inside)]
        region = cls(front, reference)
        for row in range(len(front)):
            region.add(row)
        return region

    def add(self, row: int) -> bool:
        """Take away what one of the points dominates, and say whether that was anything."""
        point = self._ranks[row]
        cut = (point < self._defining.diagonal(axis1=1, axis2=2)).all(axis=1)
        if not cut.any():
            return False
        old = self._defining[cut]
        # A bound is lowered along each axis on which its other defining points stay below it.
        bounds, axes = np.nonzero(point > (old * ~np.eye(self._k, dtype=bool)).max(axis=1))
        new = old[bounds]
        new[np.arange(len(new)), axes] = point
        self._defining = np.concatenate([self._defining[~cut], new])
        return True

    def boxes(self) -> tuple[Array, Array]:
        lower = np.triu(self._defining, 1).max(axis=1)
        upper = self._defining.diagonal(axis1=1, axis2=2)
        return self._values[lower, np.arange(self._k)], self._values[upper, np.arange(self._k)]

    def dominated_volume(self) -> float:
        """Along the first axis, the dominated region begins where each box ends."""
        lower, upper = self.boxes()
        lengths = self._values[-1, 0] - upper[:, 0]
        closed = lengths > 0
        return float(lengths[closed] @ (upper - lower)[closed, 1:].prod(axis=1))
