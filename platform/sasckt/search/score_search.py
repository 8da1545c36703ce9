"""Looking for the next point on a model of the run's scores."""

import math
from collections.abc import Callable

import numpy as np

from sasckt.arrays import Array, Rng, best_and_spread
from sasckt.search.acquisition import log_expected_improvement
from sasckt.search.history import History
from sasckt.search.model_search import Found, best_admissible, listed_points, log_uniform, perturb
from sasckt.surrogates.ramps import Geometry
from sasckt.surrogates.score_process import Expectation, ScorePrior, ScoreProcess

_MOST_POINTS = 100
_DRAWS = 96  # Of each kind of point that a search scores.


class ScoreSearch:
    """Expected improvement over the whole domain.

    In a free space, only a gain of more than `margin` in the score counts. Scores magnify the small
    differences among the best trials, so without it the search would creep around them.
    """

    def __init__(
        self,
        history: History,
        geometry: Geometry,
        prior: ScorePrior,
        margin: float,
        expectation: Expectation | None = None,
    ) -> None:
        domain = history.domain
        rows = best_and_spread(history.y.argsort(kind="stable"), _MOST_POINTS, _MOST_POINTS // 2)
        x, y = history.x[rows], history.y[rows]
        self._model = model = ScoreProcess(domain.features(x), y, geometry, prior, expectation)
        self.leaders, fitted = x[model.fitted.argsort(kind="stable")[:3]], model.fitted
        if len(history.pending):
            pending = domain.features(history.pending[-_MOST_POINTS:])
            model.believe(pending)
            fitted = np.r_[fitted, model.predict(pending)[0]]
        self._goal = float(fitted.min(initial=math.inf)) - margin * (domain.listing is None)

    def promise(self, features: Array) -> Array:
        """The log of the expected improvement (m,); before any trial, minus the mean."""
        mean, deviation = self._model.predict(features)
        if self._goal == math.inf:
            return -mean
        return log_expected_improvement(mean, deviation, self._goal)


def maximize(
    promise: Callable[[Array], Array], history: History, leaders: Array, starts: Array, rng: Rng
) -> Found:
    """The point whose features have the most `promise`.

    It is looked for anywhere, around the `leaders` (one or more), and at some of the `starts`.
    """
    domain = history.domain

    def around(centres: Array) -> Array:
        parents = centres[rng.integers(len(centres), size=_DRAWS)]
        steps = log_uniform(-1.5, -0.3, _DRAWS, rng)
        return domain.snap(perturb(domain, parents, steps, max(0.3, 2.5 / domain.dim), rng))

    if (points := listed_points(history, leaders[0], rng)) is not None:
        # The same whole list at each step, since the sources' predictions for it are kept.
        if (every := domain.listing) is not None and len(every) <= len(points) + history.count:
            points = every
        scores = promise(domain.features(points))
    else:
        points = np.vstack(
            [starts[rng.permutation(len(starts))[:_DRAWS]], domain.sample(_DRAWS, rng)]
        )
        points = np.vstack([domain.snap(points), around(leaders)])
        scores = promise(domain.features(points))
        for _ in range(2):
            more = around(points[np.argsort(-scores, kind="stable")[:6]])
            points, scores = (
                np.vstack([points, more]),
                np.r_[scores, promise(domain.features(more))],
            )
    at, score = best_admissible(history, points, scores)
    return Found(points[at], score, gain=0.0)
