"""A source: a past task, or one metric of it, aligned with the new task and modelled."""

from dataclasses import dataclass, field, replace

import numpy as np

from sasckt.arrays import Array
from sasckt.backbones.goal.scales import Evidence, MetricScale, ParameterScale
from sasckt.checks import Context
from sasckt.storage.task import Task
from sasckt.surrogates.warp import Warp
from sasckt.transfer.sources.alignment import align, align_outcomes, counterparts
from sasckt.transfer.sources.decay import Decay, fit_decay
from sasckt.transfer.sources.mismatches import mismatches
from sasckt.transfer.sources.regret_scale import RegretScale
from sasckt.transfer.sources.source_models import (
    Mean,
    SourceModel,
    flexible_model,
    paper_model,
    regressor_model,
    thin,
)
from sasckt.transfer.sources.spec import SourceSpec, UnusableSource
from sasckt.transfer.sources.todays_rows import Rows, read_rows

_LEAST_ROWS = 3
_MOST_FOR_SCALES = 100
_MOST_FAILURES = 100


@dataclass(frozen=True, eq=False)
class Source:
    """`x` (m, d) are rows in the target's unit box, in the task's order, and `y` (m,) their values.

    The values are the column `metric` of the goal's outcomes, or else a merit to minimize. `mean`
    maps the target's features, on the scale `inputs`, to values on the scale `output`, warped.
    """

    name: str
    x: Array
    y: Array
    offer: Array  # (d,) its best point within the target's bounds; NaN where it has no say.
    mean: Mean
    warp: Warp
    decay: Decay
    regret_scale: RegretScale
    failed: Array  # (q, d) some of its designs that gave no result.
    inputs: ParameterScale
    output: MetricScale = field(default_factory=MetricScale)
    metric: int = 0

    def predict(self, features: Array) -> Array:
        """Its values (m,) at features (m, f), in its own units."""
        with np.errstate(over="ignore"):
            return self.output.inverse(self.warp.inverse(self.warped(features)))

    def warped(self, features: Array) -> Array:
        # A user's regressor may refuse an empty batch.
        return self.mean.predict(self.inputs.forward(features)) if len(features) else np.empty(0)


@dataclass(frozen=True)
class FittedTask:
    """`notes` say what does not match the run. `others` are its parameters that the space lacks."""

    name: str
    sources: list[Source]
    notes: list[str]
    context: Context
    others: list[str]


def fit_task(task: Task, spec: SourceSpec, context: Context) -> FittedTask:
    """`context` holds today's values for some of the task's `others`."""
    if len(task) < _LEAST_ROWS:
        raise UnusableSource(f"{task.name}: it has {len(task)} row(s), and needs {_LEAST_ROWS}.")
    if np.isnan(align_outcomes(task, spec.goal)).all():
        raise UnusableSource(
            f"{task.name}: it has none of the metrics {list(spec.goal.metrics)}. Add it again with "
            "`metrics`, and with `rename` if they have other names there."
        )
    rows = read_rows(task, spec, context)
    if np.isnan(rows.x).all():
        raise UnusableSource(
            f"{task.name}: none of its parameters ({', '.join(task.space)}) matches this space "
            "by name and values. Add it again with the columns renamed."
        )
    columns = rows.outcomes.T if spec.by_metric else [spec.goal.partial_merit(rows.outcomes)]
    failed = _failures(task, spec, rows)
    sources = [
        _fit_source(task.name, failed, Rows(rows.x[known], y[known]), spec, metric)
        for metric, y in enumerate(columns)
        if (known := ~np.isnan(y)).any() and np.ptp(y[known]) > 0
    ]
    if not sources:
        raise UnusableSource(f"{task.name}: all its values are equal, so it ranks nothing.")
    shared = counterparts(task, spec.space).values()
    others = [name for name in task.space if name not in shared]
    return FittedTask(task.name, sources, mismatches(task, spec, rows), task.context, others)


def _failures(task: Task, spec: SourceSpec, rows: Rows) -> Array:
    """A task that is read at other values than its own may not have failed at those."""
    if rows.moved or not task.failures:
        return np.empty((0, len(spec.space)))
    failed = replace(task, params=task.failed, values=np.zeros(task.failures))
    x = align(failed, spec.space, spec.align)[:: -(-task.failures // _MOST_FAILURES)]
    return spec.domain.fill_blanks(x)


def _fit_source(name: str, failed: Array, rows: Rows, spec: SourceSpec, metric: int) -> Source:
    domain, inside = spec.domain, rows.inside(spec.space)
    kept = thin(rows.outcomes, inside)
    x, y, inside = rows.x[kept], rows.outcomes[kept], inside[kept]
    filled = domain.fill_blanks(x)
    features = domain.features(filled)
    inputs, output = _scales(features, y, spec)
    model = _fit_model(inputs.forward(features), output.forward(y), spec, name)
    # With no row inside the bounds, the model says which one is best once it is moved there.
    moved = np.clip(filled, 0, 1)
    quality = model.mean.predict(inputs.forward(domain.features(moved)))
    best = int((np.where(inside, model.fitted, np.inf) if inside.any() else quality).argmin())
    offer, peak = np.clip(x[best], 0, 1), domain.features(moved[best][None])[0]
    if not spec.by_metric:  # The best point of one metric alone is of no use.
        peak = model.refine(peak)
        offer[~domain.unordered] += peak[domain.numeric] - moved[best, ~domain.unordered]
    scale = RegretScale.fit(model.mean, model.warp, peak, domain)
    decay = fit_decay(rows.outcomes)
    return Source(
        name, filled, y, offer, model.mean, model.warp, decay, scale, failed, inputs, output, metric
    )


def _scales(features: Array, y: Array, spec: SourceSpec) -> tuple[ParameterScale, MetricScale]:
    options = ParameterScale.options(spec.domain)
    if not spec.by_metric or spec.regressor is not None:
        return options[0], MetricScale()
    some = np.linspace(0, len(y) - 1, min(len(y), _MOST_FOR_SCALES)).astype(int)
    return Evidence(features[some], spec.domain, options).best(y[some], MetricScale.options(y))


def _fit_model(features: Array, y: Array, spec: SourceSpec, name: str) -> SourceModel:
    if spec.regressor is None:
        return (flexible_model if spec.model == "auto" else paper_model)(features, y, spec.domain)
    try:
        return regressor_model(features, y, spec.regressor)
    except Exception as error:  # The regressor is the user's, and may raise anything.
        raise UnusableSource(f"{name}: the surrogate could not be fitted: {error}") from None
