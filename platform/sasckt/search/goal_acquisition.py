"""How promising a point is: its expected gain, times the chance that it meets every limit."""

from collections.abc import Sequence

import numpy as np

from sasckt.arrays import Array, Indices, Mask, Rng, bounded
from sasckt.search.goal_gains import ValueGain, VolumeGain
from sasckt.search.goal_limits import Limits
from sasckt.search.goal_models import MetricModel
from sasckt.search.history import History
from sasckt.search.hypervolume import MARGIN, reference_point, undominated

_LEADERS = 3  # With one objective, or with nothing feasible.
_MOST_JUDGED = 400  # Of more feasible trials, only the best and the front are judged.
_MOST_ON_FRONT = {2: 120, 3: 80, 4: 40}  # A step looks at one part of a larger front.
_FAR = 3.0  # With nothing feasible, any value counts as a gain that is less, in warped units.
_PROBES = 256
_LEAST_DEVIATION = 1e-9


class Acquisition:
    """`models` are one for each of the goal's metrics. They are made to believe pending trials.

    A gain counts up to a random distance beyond the ends of the front that the models predict,
    from the customary tenth of its extent up to `margin` times that extent. They predict it at
    the trials, at random points, and at the allowed points `starts` (n, d).

    Attributes:
        has_feasible: Whether a trial counts as feasible.
        leaders: The best such points (n, d), or those on the front; or else the nearest misses.
    """

    def __init__(
        self,
        history: History,
        models: Sequence[MetricModel],
        margin: float,
        rng: Rng,
        starts: Array,
    ) -> None:
        self._domain, self._models = history.domain, models
        self._k = k = len(history.goal.objectives)
        self._upper = upper = history.goal.upper[:k]
        warps = [model.warp for model in models]
        self._limits = Limits(history, warps)
        for model in models if len(history.pending) else ():
            model.believe(self._domain.features(history.pending))
        points, costs = self._feasible(history)
        self.has_feasible = len(points) > 0
        if not self.has_feasible:
            points = self._nearest_misses(history)
            reference = np.concatenate([warp.inverse(np.array([_FAR])) for warp in warps[:k]])
            reference = np.minimum(reference, upper)
        elif k == 1:
            points, reference = points[costs[:, 0].argsort()[:_LEADERS]], costs.min(axis=0)
        else:
            share = MARGIN * (margin / MARGIN) ** rng.random()
            expected = np.vstack([costs, self._expected_costs(starts, rng)])
            others = bounded(history.outcomes[:, :k])
            reference = np.maximum(
                reference_point(costs, others, share), reference_point(expected, others, share)
            )
            rows, reference = _part_of_front(costs, np.minimum(reference, upper), rng)
            points, costs = points[rows], costs[rows]
        self.leaders: Array = points
        self.gain = (
            ValueGain(warps[0], reference[0]) if k == 1 else VolumeGain(warps[:k], costs, reference)
        )

    def score(self, points: Array) -> Array:
        """The log (n,) of the acquisition at allowed points (n, d)."""
        gain, slack, deviation = self.parts(points)
        score: Array = gain + self._limits.log_chance(slack / deviation)
        return score

    def parts(self, points: Array) -> tuple[Array, Array, Array]:
        """The log expected gain (n,), then each limit's expected slack and its deviation (s, n)."""
        means, deviations = self._predict(points)
        gain = self.gain.log_expected(means[: self._k], deviations[: self._k])
        return gain, self._limits.slack(means), deviations[self._limits.metrics]

    def _predict(self, points: Array) -> tuple[Array, Array]:
        features = self._domain.features(points)
        both = np.array([model.predict(features) for model in self._models])
        return both[:, 0], np.maximum(both[:, 1], _LEAST_DEVIATION)

    def _feasible(self, history: History) -> tuple[Array, Array]:
        """The points that count as feasible, and their objectives (n, k) without the noise.

        The models must not contradict a trial, which may have been lucky. For a pending trial they
        are all there is.
        """
        goal, k = history.goal, self._k
        rows = np.flatnonzero(goal.feasible(history.outcomes))
        if len(rows) > _MOST_JUDGED:
            on_front = undominated(history.outcomes[rows, :k])
            order = np.lexsort([history.y[rows], ~on_front])
            rows = rows[order[: max(_MOST_JUDGED, int(on_front.sum()))]]
        points = np.vstack([history.x[rows], history.pending])
        if len(points) == 0:
            return points, np.empty((0, k))
        costs, kept = self._judge(points, np.arange(len(points)) < len(rows))
        return points[kept], costs[kept]

    def _expected_costs(self, starts: Array, rng: Rng) -> Array:
        """Of the feasible ones among many points. Half lie on faces, where fronts tend to end."""
        domain = self._domain
        points = domain.sample(_PROBES, rng)
        if domain.is_box and domain.candidates is None:
            stretched = domain.snap(np.where(domain.unordered, points, 3 * points - 1)[::2])
            points = np.vstack([points[1::2], stretched])
        costs, kept = self._judge(np.vstack([points, starts]), False)
        return costs[kept]

    def _judge(self, points: Array, lenient: Mask | bool) -> tuple[Array, Mask]:
        """The expected objectives (n, k), and whether each point is expected to be feasible.

        Where `lenient`, it may miss a limit by one deviation.
        """
        means, deviations = self._predict(points)
        costs = np.column_stack([self._models[j].warp.inverse(means[j]) for j in range(self._k)])
        met = self._limits.slack(means) >= -deviations[self._limits.metrics] * lenient
        return costs, met.all(axis=0) & (costs < self._upper).all(axis=1)

    def _nearest_misses(self, history: History) -> Array:
        return history.x[history.goal.violation(history.outcomes).argsort(kind="stable")[:_LEADERS]]


def _part_of_front(costs: Array, reference: Array, rng: Rng) -> tuple[Indices, Array]:
    """The rows on the front. If they are too many, those below a nearer reference point."""
    rows = np.flatnonzero(undominated(costs))
    most, front = _MOST_ON_FRONT[len(reference)], costs[rows]
    if len(rows) <= most:
        return rows, reference
    centre, extent = front[rng.integers(len(rows))], np.ptp(front, axis=0)
    extent = np.where(extent > 0, extent, 1.0)
    distances = ((front - centre) / extent).max(axis=1)
    order = distances.argsort(kind="stable")
    return rows[order[:most]], np.minimum(centre + distances[order[most]] * extent, reference)
