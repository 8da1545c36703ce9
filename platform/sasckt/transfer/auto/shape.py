"""Searching the target in the relatives' shape.

Relatives differ from the target in where their optimum lies, but share its valleys. So the mean
of their curvatures gives coordinates in which the target is close to a round bowl, and a model of
the target's own results then needs about d points to find its bottom, instead of d²/2.
"""

from collections.abc import Sequence

import numpy as np

from sasckt.arrays import Array
from sasckt.backbones.auto.models import fit_model, nearest
from sasckt.problem.domain import Domain
from sasckt.search.history import History
from sasckt.search.model_search import Search
from sasckt.surrogates.flexible import FlexibleProcess
from sasckt.surrogates.flexible_fit import Prior
from sasckt.surrogates.mean import KernelMean
from sasckt.transfer.sources.source import Source

_STEP = 0.1  # Curvature is measured across this share of each range, to average out ripples.
_FLATTEST = 1e-5  # Of the mean curvature.
_MOST_POINTS = 120
_ROUND = Prior(variances=(0.05, 0.3, 0.02, 0.02, 0.05, 1e-3), length_spread=0.4)


def has_shape(source: Source) -> bool:
    return isinstance(source.mean, KernelMean) and source.mean.kernel == "matern"


def curvature(source: Source, domain: Domain) -> Array:
    """The source's Hessian over the c numbers, (c, c), made positive, with mean eigenvalue 1.

    Numbers that the source lacks get that mean.
    """
    assert isinstance(source.mean, KernelMean)
    seen = (source.mean.scale > 0)[domain.numeric]
    result = np.eye(len(seen))
    columns = np.flatnonzero(domain.numeric)[seen]
    if len(columns) == 0:
        return result
    peak = np.nan_to_num(domain.features(source.offer[None]))
    steps = _STEP * np.eye(peak.shape[1])[columns]
    points = np.vstack([peak + steps, peak - steps])
    warped = source.mean.predict(points)
    stretch = source.warp.inverse(warped + 1e-4) - source.warp.inverse(warped - 1e-4)
    slopes = source.mean.gradients(points)[:, columns] * (stretch / (stretch.max() or 1))[:, None]
    hessian = slopes[: len(columns)] - slopes[len(columns) :]
    sizes, axes = np.linalg.eigh(hessian + hessian.T)
    sizes = np.abs(sizes) + 1e-300
    result[np.ix_(seen, seen)] = (axes * sizes / sizes.mean()) @ axes.T
    return result


def shaped_search(curvatures: Sequence[Array], shares: Array, history: History) -> Search:
    domain = history.domain
    sizes, axes = np.linalg.eigh(np.tensordot(shares, np.array(curvatures), axes=1))
    metric = np.eye(len(domain.numeric))
    root = (axes * np.sqrt(np.maximum(sizes, 0) + _FLATTEST)) @ axes.T
    metric[np.ix_(domain.numeric, domain.numeric)] = root
    x, best = domain.features(history.x) @ metric, int(history.y.argmin())
    rows = nearest(x, best, min(3 * domain.dim + 4, _MOST_POINTS))
    model = fit_model(history, x[rows], history.y[rows], _ROUND, origin=x[best])
    return Search(history, _Shaped(model, metric), rows)


class _ShapedMean:
    def __init__(self, mean: KernelMean, metric: Array) -> None:
        self._mean, self._metric = mean, metric

    def predict(self, features: Array) -> Array:
        return self._mean.predict(features @ self._metric)

    def gradients(self, features: Array) -> Array:
        return self._mean.gradients(features @ self._metric) @ self._metric

    def hessian(self, point: Array) -> Array:
        return self._metric @ self._mean.hessian(point @ self._metric) @ self._metric


class _Shaped:
    """A model of features times a symmetric `metric`, as a model of the features themselves."""

    def __init__(self, model: FlexibleProcess, metric: Array) -> None:
        self._model, self._metric = model, metric
        self.warp, self.hyper = model.warp, model.hyper

    @property
    def mean(self) -> _ShapedMean:
        return _ShapedMean(self._model.mean, self._metric)

    @property
    def fitted(self) -> Array:
        return self._model.fitted

    def believe(self, pending: Array) -> None:
        self._model.believe(pending @ self._metric)

    def predict(self, x: Array) -> tuple[Array, Array]:
        return self._model.predict(x @ self._metric)

    def predict_with_gradients(self, point: Array) -> tuple[float, float, Array, Array]:
        mean, deviation, *slopes = self._model.predict_with_gradients(point @ self._metric)
        return mean, deviation, self._metric @ slopes[0], self._metric @ slopes[1]
