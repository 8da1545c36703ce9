"""A source: a past task, aligned with the new one and modelled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sasckt.arrays import Array, Indices, Mask, best_and_spread, bounded
from sasckt.errors import SascktError
from sasckt.problem.domain import Domain
from sasckt.problem.goal import sign_of
from sasckt.problem.space import Space
from sasckt.storage.task import Task
from sasckt.surrogates.warp import Warp
from sasckt.transfer.sources.alignment import align
from sasckt.transfer.sources.decay import Decay, fit_decay
from sasckt.transfer.sources.regret_scale import RegretScale
from sasckt.transfer.sources.source_models import (
    Mean,
    SourceModel,
    flexible_model,
    paper_model,
    regressor_model,
)

MOST_ROWS = 500  # A larger task is thinned, so that fitting time and memory stay bounded.
_LEAST_ROWS = 3
_EDGE = 1e-9


class UnusableSource(SascktError):
    """A task that cannot help this run. It is skipped, and the message says why."""


@dataclass(frozen=True, eq=False)
class SourceSpec:
    """All that turns a task into a source. `model` is "paper" or "auto"."""

    space: Space
    align: str = "value"
    model: str = "paper"
    regressor: Any = None

    @cached_property
    def domain(self) -> Domain:
        return Domain(self.space)


@dataclass(frozen=True, eq=False)
class Source:
    """`x` (m, d) are rows in the target's unit box, in the task's order, and `y` (m,) their
    values to minimize. `mean` maps the target's features to warped values.
    """

    name: str
    x: Array
    y: Array
    offer: Array  # (d,) its best point within the target's bounds; NaN where it has no say.
    mean: Mean
    warp: Warp
    decay: Decay
    regret_scale: RegretScale

    def predict(self, features: Array) -> Array:
        """Its values (m,) at features (m, f), in its own units."""
        return self.warp.inverse(self.mean.predict(features))


def fit_source(task: Task, spec: SourceSpec) -> Source:
    x = align(task, spec.space, spec.align)
    y = sign_of(task.direction) * bounded(task.values)
    shared = ~np.isnan(x).all(axis=0)
    if not shared.any():
        raise UnusableSource(
            f"{task.name}: none of its parameters ({', '.join(task.space)}) matches this space "
            "by name and values. Add it again with the columns renamed."
        )
    if len(y) < _LEAST_ROWS:
        raise UnusableSource(f"{task.name}: it has {len(y)} row(s), and needs {_LEAST_ROWS}.")
    if np.ptp(y) == 0:
        raise UnusableSource(f"{task.name}: all its values are equal, so it ranks nothing.")
    decay = fit_decay(y)
    domain = spec.domain
    outside = (np.abs(x - 0.5) > 0.5 + _EDGE) | (np.isnan(x) & shared & domain.unordered)
    inside = ~outside.any(axis=1)
    kept = _thin(y, inside)
    x, y, inside = x[kept], y[kept], inside[kept]
    filled = np.where(np.isnan(x) & ~domain.unordered, 0.5, x)
    features = domain.features(filled)
    model = _fit_model(features, y, spec, task.name)
    # With no row inside the bounds, the model says which one is best once it is moved there.
    moved = np.clip(filled, 0, 1)
    quality = model.mean.predict(domain.features(moved))
    best = int((np.where(inside, model.fitted, np.inf) if inside.any() else quality).argmin())
    peak = model.refine(domain.features(moved[best][None])[0])
    offer = np.clip(x[best], 0, 1)
    offer[~domain.unordered] += peak[domain.numeric] - moved[best, ~domain.unordered]
    regret_scale = RegretScale.fit(model.mean, model.warp, peak, domain)
    return Source(task.name, filled, y, offer, model.mean, model.warp, decay, regret_scale)


def _fit_model(features: Array, y: Array, spec: SourceSpec, name: str) -> SourceModel:
    if spec.regressor is None:
        return (flexible_model if spec.model == "auto" else paper_model)(features, y, spec.domain)
    try:
        return regressor_model(features, y, spec.regressor)
    except Exception as error:  # The regressor is the user's, and may raise anything.
        raise UnusableSource(f"{name}: the surrogate could not be fitted: {error}") from None


def _thin(y: Array, inside: Mask) -> Indices:
    """The best rows, inside the bounds first, and an even spread of the others, in order."""
    last = int(inside.sum()) if inside.sum() >= MOST_ROWS else len(y)
    return best_and_spread(np.lexsort((y, ~inside))[:last], MOST_ROWS, MOST_ROWS // 4)
