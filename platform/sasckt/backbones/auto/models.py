"""Four views of the trials: all, those near the best, a thinned and smoothed one, and scores."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from sasckt.arrays import Array, Indices, best_and_spread, squared_distances, thin_out
from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.problem.domain import Domain
from sasckt.search.history import History
from sasckt.search.model_search import Search
from sasckt.search.refits import last_refit
from sasckt.search.score_search import ScoreSearch
from sasckt.surrogates.flexible import FlexibleProcess
from sasckt.surrogates.flexible_fit import NOISE, NOISY, Hyper, Prior, fit_hyper
from sasckt.surrogates.ramps import Geometry
from sasckt.surrogates.trend import Frame
from sasckt.surrogates.warp import Warp, cap_penalties

_Rows = Callable[[Array, Array], Indices]


class Models:
    """Hyperparameters are fitted at fixed trial counts, so a new object finds the same ones.

    In a batch they are fitted to all results, since one fit then serves many trials.
    """

    def __init__(self, defaults: BackboneDefaults) -> None:
        self.defaults = defaults
        self._hypers: dict[str, tuple[tuple[object, ...], Hyper]] = {}
        self._geometry: tuple[Domain, Geometry] | None = None

    def whole(self, history: History) -> Search:
        return Search(history, *self.whole_model(history))

    def whole_model(self, history: History) -> tuple[FlexibleProcess, Indices]:
        """The model behind `whole`, and the trials that it holds."""
        return self._build("whole", history, self._whole_rows, self._prior(history))

    def local(self, history: History, centre: int | None = None) -> Search:
        """Around the best trial, or else around trial `centre`."""
        (fixed, per_parameter), prior = self.defaults.local_points, self._prior(history)
        count = min(fixed + per_parameter * history.domain.freedom, self.defaults.most_points // 2)
        if centre is None and (len(history.y) <= count or _is_held_elsewhere(history)):
            return self.whole(history)
        if centre is None:
            built = self._build(
                "local", history, lambda x, y: nearest(x, int(y.argmin()), count), prior
            )
            return Search(history, *built)
        x = history.domain.features(history.x)
        rows = nearest(x, centre, count)
        rows = np.r_[centre, rows[history.y[rows] > history.y[centre]]]
        model = fit_model(history, x[rows], history.y[rows], prior, errors=_errors(history)[rows])
        return Search(history, model, rows)

    def coarse(self, history: History) -> Search:
        choose = partial(self._coarse_rows, history)
        return Search(history, *self._build("coarse", history, choose, self.defaults.smooth_prior))

    def broad(self, history: History) -> ScoreSearch:
        if self._geometry is None or self._geometry[0] is not history.domain:
            self._geometry = history.domain, Geometry(history.domain)
        return ScoreSearch(history, self._geometry[1], self.defaults.scores, self.defaults.margin)

    def roughness(self, history: History) -> float:
        """The share of the values' variance that the smooth model takes for noise."""
        choose = partial(self._coarse_rows, history)
        hyper = self._hyper("coarse", history, choose, self.defaults.smooth_prior)
        return float(hyper.variances[NOISE])

    def noise_hides_gains(self, history: History) -> bool:
        """Whether the global model's noise is large beside the gap from the best to the median."""
        hyper = self._hyper("whole", history, self._whole_rows, self._prior(history))
        if hyper.variances[NOISE] < self.defaults.least_noise:
            return False
        _, y, _ = _training_data(history, len(history.y), self._whole_rows)
        low, middle = Warp.fit(y, hyper.knee).forward(np.array([y.min(), np.median(y)]))
        # Noise itself makes that gap about two deviations. In a smaller one, a run has converged.
        gap = (middle - low) / math.sqrt(hyper.variances[NOISE])
        return bool(1 < gap < self.defaults.hidden_gap)

    def coarse_step(self, history: History, count: int) -> float:
        """The step after `count` results. It falls over the budget; in a long run, repeatedly."""
        period = min(history.budget, max(100, 20 * history.domain.freedom))
        progress = count % period / period
        return float(self.defaults.coarse_step * self.defaults.coarse_decay**progress)

    def _whole_rows(self, x: Array, y: Array) -> Indices:
        return _sample(y, self.defaults.most_points)

    def _coarse_rows(self, history: History, x: Array, y: Array) -> Indices:
        radius, most = self.coarse_step(history, len(y)) / 2, self.defaults.most_points
        kept = _sample(y, 2 * most)
        # Thinned in the order of time, since by value it would keep the lucky ones.
        apart = kept[thin_out(x[kept], history.domain.freedom * radius**2)]
        kept = apart if len(apart) >= 3 else kept
        return kept[_sample(y[kept], most)]

    def _prior(self, history: History) -> Prior:
        unmeasured = history.is_noisy and not (_errors(history) > 0).any()
        return NOISY if unmeasured else self.defaults.prior

    def _build(
        self, name: str, history: History, choose: _Rows, prior: Prior
    ) -> tuple[FlexibleProcess, Indices]:
        frame, y, rows = _training_data(history, len(history.y), choose)
        hyper = self._hyper(name, history, choose, prior)
        return FlexibleProcess(frame, y, hyper, _errors(history)[rows]), rows

    def _hyper(self, name: str, history: History, choose: _Rows, prior: Prior) -> Hyper:
        in_batch = history.upcoming or len(history.pending)
        count = len(history.y) if in_batch else last_refit(len(history.y))
        errors = _errors(history)
        key = prior, history.budget, *(a[:count].tobytes() for a in (history.x, history.y, errors))
        if name not in self._hypers or self._hypers[name][0] != key:
            frame, y, rows = _training_data(history, count, choose)
            self._hypers[name] = key, fit_hyper(frame, y, history.domain.owner, prior, errors[rows])
        return self._hypers[name][1]


def _is_held_elsewhere(history: History) -> bool:
    """Whether a parameter is held away from the best trial, whose neighbours then say little."""
    domain, best = history.domain, history.x[history.y.argmin()]
    return not (domain.movable.all() or domain.allows(best[None])[0])


def _errors(history: History) -> Array:
    """The standard errors (n,) of `y`; NaN where they are unknown, as those of a merit are."""
    if history.noisy is False or history.errors.shape[1] > 1:
        return np.full(len(history.y), np.nan)
    return history.errors[:, 0]


def _training_data(history: History, count: int, choose: _Rows) -> tuple[Frame, Array, Indices]:
    """The chosen ones of the first `count` trials."""
    x = history.domain.features(history.x[:count])
    y = cap_penalties(x, history.y[:count])
    rows = choose(x, y)
    return Frame(x[rows], history.domain.numeric), y[rows], rows


def fit_model(
    history: History,
    x: Array,
    y: Array,
    prior: Prior,
    origin: Array | None = None,
    errors: Array | None = None,
) -> FlexibleProcess:
    """A model with hyperparameters of its own, for features x (n, f) that change at each step."""
    frame, y = Frame(x, history.domain.numeric, origin), cap_penalties(x, y)
    return FlexibleProcess(
        frame, y, fit_hyper(frame, y, history.domain.owner, prior, errors), errors
    )


def nearest(x: Array, row: int, count: int) -> Indices:
    return np.argsort(squared_distances(x[row][None], x)[0], kind="stable")[:count]


def _sample(y: Array, count: int) -> Indices:
    """At most `count` rows, in order: a third are the best, and the rest are spread by rank."""
    return best_and_spread(y.argsort(kind="stable"), count, count // 3)
