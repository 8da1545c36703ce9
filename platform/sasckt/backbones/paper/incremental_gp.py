"""The Gaussian process in a backbone: of some rows, or following a whole run."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sasckt.arrays import Array, Indices
from sasckt.backbones.paper.evolution import differential_children
from sasckt.backbones.paper.step import Step, representative, warp_outliers
from sasckt.search.proposal import Proposal
from sasckt.search.refits import last_refit
from sasckt.surrogates.gp import GaussianProcess
from sasckt.surrogates.warp import Warp

_GROWTH = 0.15  # Of the data, from one fit of the hyperparameters to the next.
_LONGEST_GAP = 100
_HEADROOM = 3.0  # Deviations above the fitted values. A penalty stops there until the next fit.


def checkpoint(count: int) -> int:
    """How many of `count` points the last fit has seen."""
    return last_refit(count, _GROWTH, _LONGEST_GAP)


class GpFit(NamedTuple):
    """A model of the warped `values` at these `rows` of the history."""

    model: GaussianProcess
    warp: Warp
    rows: Indices
    values: Array


def fit_gp(step: Step, rows: Indices) -> GpFit:
    warp, values = warp_outliers(step.y[rows])
    return GpFit(GaussianProcess(step.features[rows], values), warp, rows, values)


class IncrementalGp:
    """Refitted at checkpoints and extended in between. A new object gives the same bits."""

    def __init__(self) -> None:
        self._seen: Array = np.empty((0, 0))  # Features, with the values as the last column.
        self._fit: GpFit | None = None
        self._ceiling = 0.0

    def fit(self, step: Step) -> GpFit:
        data = np.column_stack([step.features, step.y])
        fit, fitted, known = self._fit, checkpoint(len(data)), len(self._seen)
        if fit is None or known < fitted or not np.array_equal(data[:known], self._seen):
            fit, known = fit_gp(step, representative(step.y[:fitted])), fitted
            ceiling = fit.values.max() + _HEADROOM
        else:
            ceiling = self._ceiling
        rows = np.arange(known, len(data))
        model, values = fit.model, np.minimum(fit.warp.forward(step.y[rows]), ceiling)
        for point, value in zip(step.features[rows], values, strict=True):
            model = model.with_point(point, value)
        fit = GpFit(model, fit.warp, np.append(fit.rows, rows), np.append(fit.values, values))
        self._seen, self._fit, self._ceiling = data, fit, ceiling
        return fit


def with_pending(model: GaussianProcess, step: Step) -> GaussianProcess:
    """The model as if each pending point had given its prediction, so that a search moves on."""
    for point in step.history.domain.features(step.history.pending[-_LONGEST_GAP:]):
        model = model.with_point(point, model.predict(point[None])[0])
    return model


def prescreen(
    move: str, step: Step, fit: GpFit, infill: Callable[[Array, Array], Array]
) -> Proposal:
    """The best of one generation of DE, by a criterion of the mean and the deviation."""
    model = with_pending(fit.model, step)

    def criterion(features: Array) -> Array:
        return infill(*model.predict_with_deviation(features))

    scored = step.prescreen(criterion, differential_children(step.elite, step.box, step.rng))
    return step.propose(move, scored, criterion, infill(*fit.model.at_own_points()).min(), fit.warp)
