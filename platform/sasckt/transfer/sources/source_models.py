"""The three ways to model a source: the paper's, the defaults', and the user's regressor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from sasckt.arrays import Array, Indices, Mask, best_and_spread, thin_out
from sasckt.problem.domain import Domain
from sasckt.surrogates.flexible import FlexibleProcess
from sasckt.surrogates.flexible_fit import Prior, fit_hyper
from sasckt.surrogates.gp import GaussianProcess
from sasckt.surrogates.newton import descend
from sasckt.surrogates.regressor import RegressorMean
from sasckt.surrogates.trend import Frame
from sasckt.surrogates.warp import Warp, cap_penalties, taming_warp

MOST_ROWS = 500  # A larger task is thinned, so that fitting time and memory stay bounded.
_MOST_FOR_FIT = 200  # Rows that choose the hyperparameters.
_CROWDED = 1 / 8  # Of the distance between that many rows, were they spread evenly.
_REACH = 0.3  # How far, as a share of each range, the model may move a source's best row.


class Mean(Protocol):
    def predict(self, features: Array) -> Array: ...


@dataclass(frozen=True)
class SourceModel:
    """`fitted` (m,) ranks the rows, and `refine` improves the features (f,) of the best one."""

    mean: Mean
    warp: Warp
    fitted: Array
    refine: Callable[[Array], Array] = np.copy


def paper_model(features: Array, y: Array, domain: Domain) -> SourceModel:
    """Of rows that crowd together, it sees only the best.

    Fitted to the whole cluster that a run ends in, a Gaussian kernel overshoots farther out, and
    there ranks a target's first points the wrong way round.
    """
    warp, order = taming_warp(y), np.argsort(y, kind="stable")
    spacing = np.linalg.norm(np.ptp(features, axis=0)) * len(y) ** (-1 / domain.dim)
    rows = np.sort(order[thin_out(features[order], float(spacing * _CROWDED) ** 2)])
    return SourceModel(GaussianProcess(features[rows], warp.forward(y[rows])).to_mean(), warp, y)


def regressor_model(features: Array, y: Array, regressor: Any) -> SourceModel:
    warp = taming_warp(y)
    return SourceModel(RegressorMean(regressor, features, warp.forward(y)), warp, y)


def flexible_model(features: Array, y: Array, domain: Domain) -> SourceModel:
    used = np.ptp(features, axis=0) > 0  # The task says nothing of what it never varied.
    if not used.any():
        return paper_model(features, y, domain)
    x, numeric, y = features[:, used], domain.numeric[used], cap_penalties(features, y)
    some = np.linspace(0, len(y) - 1, min(len(y), _MOST_FOR_FIT)).astype(int)
    hyper = fit_hyper(Frame(x[some], numeric), y[some], domain.owner[used], Prior())
    model = FlexibleProcess(Frame(x, numeric), y, hyper)

    def refine(best: Array) -> Array:
        """Move toward the model's minimum, for as long as the gain outweighs the deviation."""
        start = best[used]
        low, high = np.maximum(start - _REACH, 0), np.minimum(start + _REACH, 1)
        end = descend(model.mean, start, low, high, numeric)
        path = start + np.linspace(0, 1, 6)[:, None] * (end - start)
        refined = best.copy()
        refined[used] = path[np.add(*model.predict(path)).argmin()]
        return refined

    return SourceModel(model.mean.widened(used), model.warp, model.fitted, refine)


def thin(y: Array, inside: Mask) -> Indices:
    """The best rows, inside the bounds first, and an even spread of the others, in order."""
    last = int(inside.sum()) if inside.sum() >= MOST_ROWS else len(y)
    return best_and_spread(np.lexsort((y, ~inside))[:last], MOST_ROWS, MOST_ROWS // 4)
