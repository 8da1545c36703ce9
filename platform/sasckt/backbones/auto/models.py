"""Three views of the trials: all of them, those near the best, and a thinned, smoothed one."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sasckt.arrays import Array, Indices, best_and_spread, squared_distances, thin_out
from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.search.history import History
from sasckt.search.model_search import Search
from sasckt.surrogates.flexible import FlexibleProcess
from sasckt.surrogates.flexible_fit import NOISE, Hyper, Prior, fit_hyper
from sasckt.surrogates.trend import Frame
from sasckt.surrogates.warp import cap_penalties

_Rows = Callable[[Array, Array], Indices]


class Models:
    """Hyperparameters are fitted at fixed trial counts, so a new object finds the same ones."""

    def __init__(self, defaults: BackboneDefaults) -> None:
        self.defaults = defaults
        self._hypers: dict[str, tuple[bytes, Hyper]] = {}

    def whole(self, history: History) -> Search:
        most = self.defaults.most_points
        return self._build("whole", history, lambda x, y: _sample(y, most), self.defaults.prior)

    def local(self, history: History, centre: int | None = None) -> Search:
        """Around the best trial, or else around trial `centre`."""
        (fixed, per_parameter), prior = self.defaults.local_points, self.defaults.prior
        count = min(fixed + per_parameter * history.domain.dim, self.defaults.most_points // 2)
        if len(history.y) <= count and centre is None:
            return self.whole(history)
        if centre is None:
            return self._build(
                "local", history, lambda x, y: nearest(x, int(y.argmin()), count), prior
            )
        x = history.domain.features(history.x)
        rows = nearest(x, centre, count)
        rows = np.r_[centre, rows[history.y[rows] > history.y[centre]]]
        return Search(history, fit_model(history, x[rows], history.y[rows], prior), rows)

    def coarse(self, history: History) -> Search:
        return self._build(
            "coarse", history, partial(self._coarse_rows, history), self.defaults.smooth_prior
        )

    def roughness(self, history: History) -> float:
        """The share of the values' variance that the smooth model takes for noise."""
        hyper = self._hyper(
            "coarse", history, partial(self._coarse_rows, history), self.defaults.smooth_prior
        )
        return float(hyper.variances[NOISE])

    def coarse_step(self, history: History, count: int) -> float:
        """The step after `count` results. It falls over the budget; in a long run, repeatedly."""
        period = min(history.budget, max(100, 20 * history.domain.dim))
        progress = count % period / period
        return float(self.defaults.coarse_step * self.defaults.coarse_decay**progress)

    def _coarse_rows(self, history: History, x: Array, y: Array) -> Indices:
        radius, most = self.coarse_step(history, len(y)) / 2, self.defaults.most_points
        kept = _sample(y, 2 * most)
        # Thinned in the order of time, since by value it would keep the lucky ones.
        apart = kept[thin_out(x[kept], history.domain.dim * radius**2)]
        kept = apart if len(apart) >= 3 else kept
        return kept[_sample(y[kept], most)]

    def _build(self, name: str, history: History, choose: _Rows, prior: Prior) -> Search:
        frame, y, rows = _training_data(history, len(history.y), choose)
        return Search(
            history, FlexibleProcess(frame, y, self._hyper(name, history, choose, prior)), rows
        )

    def _hyper(self, name: str, history: History, choose: _Rows, prior: Prior) -> Hyper:
        count = _checkpoint(len(history.y))
        key = history.y[:count].tobytes()
        if name not in self._hypers or self._hypers[name][0] != key:
            frame, y, _ = _training_data(history, count, choose)
            self._hypers[name] = key, fit_hyper(frame, y, history.domain.owner, prior)
        return self._hypers[name][1]


def _training_data(history: History, count: int, choose: _Rows) -> tuple[Frame, Array, Indices]:
    """The chosen ones of the first `count` trials."""
    x = history.domain.features(history.x[:count])
    y = cap_penalties(x, history.y[:count])
    rows = choose(x, y)
    return Frame(x[rows], history.domain.numeric), y[rows], rows


def fit_model(
    history: History, x: Array, y: Array, prior: Prior, origin: Array | None = None
) -> FlexibleProcess:
    """A model with hyperparameters of its own, for features x (n, f) that change at each step."""
    frame, y = Frame(x, history.domain.numeric, origin), cap_penalties(x, y)
    return FlexibleProcess(frame, y, fit_hyper(frame, y, history.domain.owner, prior))


def nearest(x: Array, row: int, count: int) -> Indices:
    return np.argsort(squared_distances(x[row][None], x)[0], kind="stable")[:count]


def _checkpoint(count: int) -> int:
    """The latest count at which hyperparameters are due: each 15% of growth, or 40 trials."""
    due = 2
    while (following := due + min(max(1, int(0.15 * due)), 40)) <= count:
        due = following
    return due


def _sample(y: Array, count: int) -> Indices:
    """At most `count` rows, in order: a third are the best, and the rest are spread by rank."""
    return best_and_spread(y.argsort(kind="stable"), count, count // 3)
