"""How promising a point is: its expected gain, times the chance that it meets every limit."""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr

from sasckt.arrays import Array, Indices, Rng, bounded
from sasckt.search.goal_gains import ValueGain, VolumeGain
from sasckt.search.goal_models import MetricModel
from sasckt.search.history import History
from sasckt.search.hypervolume import reference_point, undominated

_MOST_JUDGED = 400  # Feasible trials that the models judge; the rest are too poor to lead.
_MOST_ON_FRONT = {2: 120, 3: 80, 4: 40}  # A step looks at a part of a larger front.
_FAR = 3.0  # With nothing feasible, any value counts that is less than this, in warped units.


class Acquisition:
    """`models` are one for each of the goal's m metrics. They are made to believe pending trials.

    `leaders` (n, d) are the best feasible points or those on the front, or else the nearest misses.
    A limit with two ends counts as two of the s limits.
    """

    def __init__(
        self, history: History, models: Sequence[MetricModel], margin: float, rng: Rng
    ) -> None:
        goal, self._domain, self._models = history.goal, history.domain, models
        self._k = k = len(goal.objectives)
        # An objective's upper limit ends the region in which there is a gain, so it is not here.
        limits = [(j, -1.0, low) for j, low in enumerate(goal.lower) if np.isfinite(low)]
        limits += [(j, 1.0, up) for j, up in enumerate(goal.upper) if np.isfinite(up) and j >= k]
        self._limited = np.array([j for j, _, _ in limits], dtype=int)
        self._sides = np.array([side for _, side, _ in limits])[:, None]
        self._bounds = np.array([models[j].warp.forward(np.array([b])) for j, _, b in limits])
        self._bounds = self._bounds.reshape(-1, 1)
        if len(history.pending):
            for model in models:
                model.believe(self._domain.features(history.pending))
        points, costs = self._feasible(history)
        self.has_feasible = len(points) > 0
        self.leaders: Array = points
        self.gain: ValueGain | VolumeGain
        warps = [model.warp for model in models[:k]]
        if not self.has_feasible:
            self.leaders = self._nearest_misses(history)
            reference = np.array([warp.inverse(np.array([_FAR]))[0] for warp in warps])
        elif k == 1:
            self.leaders, reference = points[costs[:, 0].argsort()[:3]], costs.min(axis=0)
        else:
            reference = reference_point(costs, bounded(history.outcomes[:, :k]), margin)
        if k == 1:
            self.gain = ValueGain(warps[0], float(min(reference[0], goal.upper[0])))
            return
        reference = np.where(np.isfinite(goal.upper[:k]), goal.upper[:k], reference)
        if self.has_feasible:
            rows, reference = _part_of_front(costs, reference, rng)
            self.leaders, costs = points[rows], costs[rows]
        self.gain = VolumeGain(warps, costs, reference)

    def score(self, points: Array) -> Array:
        """The log (n,) of the acquisition at allowed points (n, d)."""
        gain, slack, deviation = self.parts(points)
        score: Array = gain + log_ndtr(slack / deviation).sum(axis=0)
        return score

    def parts(self, points: Array) -> tuple[Array, Array, Array]:
        """The log expected gain (n,), then each limit's expected slack and its deviation (s, n)."""
        means, deviations = self._predict(points)
        gain = self.gain.log_expected(means[: self._k], deviations[: self._k])
        return gain, self._slack(means), deviations[self._limited]

    def _predict(self, points: Array) -> tuple[Array, Array]:
        features = self._domain.features(points)
        both = np.array([model.predict(features) for model in self._models])
        return both[:, 0], np.maximum(both[:, 1], 1e-9)

    def _slack(self, means: Array) -> Array:
        slack: Array = self._sides * (self._bounds - means[self._limited])
        return slack

    def _feasible(self, history: History) -> tuple[Array, Array]:
        """The points that count as feasible, and their objectives (n, k) without the noise.

        The models must not contradict a trial, which may have been lucky. For a pending trial they
        are all there is.
        """
        goal, k = history.goal, self._k
        rows = np.flatnonzero(goal.feasible(history.outcomes))
        if len(rows) > _MOST_JUDGED:
            costs = history.outcomes[rows, :k]
            order = np.lexsort([costs[:, 0], ~undominated(costs)])
            rows = rows[order[: max(_MOST_JUDGED, int(undominated(costs).sum()))]]
        points = np.vstack([history.x[rows], history.pending])
        if len(points) == 0:
            return points, np.empty((0, k))
        means, deviations = self._predict(points)
        costs = np.column_stack(
            [m.warp.inverse(z) for m, z in zip(self._models[:k], means, strict=False)]
        )
        allowance = deviations[self._limited] * (np.arange(len(points)) < len(rows))
        kept = (self._slack(means) >= -allowance).all(axis=0) & (costs < goal.upper[:k]).all(axis=1)
        return points[kept], costs[kept]

    def _nearest_misses(self, history: History) -> Array:
        misses = np.zeros(len(history.x))
        goal = history.goal
        for model, values, low, high in zip(
            self._models, bounded(history.outcomes).T, goal.lower, goal.upper, strict=True
        ):
            misses += np.abs(
                model.warp.forward(values) - model.warp.forward(values.clip(low, high))
            )
        return history.x[misses.argsort(kind="stable")[:3]]


def _part_of_front(costs: Array, reference: Array, rng: Rng) -> tuple[Indices, Array]:
    """The rows on the front. If they are too many, those below a nearer reference point."""
    rows: Indices = np.flatnonzero(undominated(costs))
    most, front = _MOST_ON_FRONT[len(reference)], costs[rows]
    if len(rows) > most:
        centre, extent = front[rng.integers(len(rows))], reference - front.min(axis=0)
        distances = ((front - centre) / extent).max(axis=1)
        order = distances.argsort(kind="stable")
        rows, reference = (
            rows[order[:most]],
            np.minimum(centre + distances[order[most]] * extent, reference),
        )
    return rows, reference
