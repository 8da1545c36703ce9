"""A past task's rows as they would have been today: at the values that are now fixed or narrowed.

A task that varied the temperature from 20 to 120 says little about 40 by its best row. So it is
modelled in its own ranges first, and each row is then moved to 40, with that model's value.
"""

from dataclasses import dataclass

import numpy as np

from sasckt.arrays import Array, Mask
from sasckt.checks import Context
from sasckt.problem.domain import Domain
from sasckt.problem.parameters import label
from sasckt.problem.space import Space
from sasckt.problem.standing import mean_of
from sasckt.storage.task import Task
from sasckt.transfer.sources.alignment import (
    align,
    align_outcomes,
    by_position,
    counterparts,
    positions,
)
from sasckt.transfer.sources.source_models import flexible_model, thin
from sasckt.transfer.sources.spec import SourceSpec

_NARROWED = 4.0  # A task that spans this many of today's ranges was run on another scale.
_BEYOND = 0.1  # How far outside its own rows a task is read, as a share of their spread.
_EDGE = 1e-9


@dataclass(frozen=True)
class Rows:
    """Distinct designs `x` (n, d), as `align` gives them, and their mean `outcomes` (n, m).

    `moved` names the task's parameters that were read at today's values.
    """

    x: Array
    outcomes: Array
    moved: tuple[str, ...] = ()

    def inside(self, space: Space) -> Mask:
        """(n,) the rows that lie within the bounds, and have no choice that is gone."""
        choice = np.array([not p._ordered and not p.when for p in space.values()])
        gone = np.isnan(self.x) & choice & ~np.isnan(self.x).all(axis=0)
        return np.asarray(~((np.abs(self.x - 0.5) > 0.5 + _EDGE) | gone).any(axis=1))


def read_rows(task: Task, spec: SourceSpec, context: Context) -> Rows:
    """`context` holds values for some of the task's parameters that the space lacks."""
    x, outcomes = align(task, spec.space, spec.align), align_outcomes(task, spec.goal)
    shared = counterparts(task, spec.space)
    narrowed = [name for name, theirs in shared.items() if _is_narrowed(task, theirs, spec, name)]
    columns = [spec.space.names.index(name) for name in narrowed]
    first, outcomes = _merge_repeats(task, outcomes)
    x = x[first]
    if not narrowed and not context:
        return Rows(x, outcomes)
    rng, today = np.random.default_rng(0), {n: [v] * len(x) for n, v in context.items()}
    there = np.ones(len(x), dtype=bool)  # The rows that are at today's values already.
    for name, j in zip(narrowed, columns, strict=True):
        parameter, values = spec.space[name], [task.params[shared[name]][row] for row in first]
        low, high = parameter._bounds or (0, 0)
        within = np.array([isinstance(v, int | float) and low <= v <= high for v in values])
        drawn = map(parameter._decode, rng.random(len(x)).tolist())
        today[shared[name]] = [v if w else d for v, w, d in zip(values, within, drawn, strict=True)]
        x[:, j], there = parameter._match(today[shared[name]]), there & within
    for name, value in context.items():
        there &= [label(task.params[name][row]) == label(value) for row in first]
    if there.sum() >= 2 * spec.domain.dim + 6:
        return Rows(x[there], outcomes[there], tuple(today))  # Measurements beat any model.
    own = Space({name: task.space[name]._fields() for name in [*shared.values(), *context]})
    before = np.column_stack([positions(p, task.params[n], p)[first] for n, p in own.items()])
    after = before.copy()
    for name, values in today.items():
        j = own.names.index(name)
        after[:, j] = _near(own[name]._match(values), before[:, j])
    predicted = np.column_stack([_predict(Domain(own), before, y, after) for y in outcomes.T])
    return Rows(x, np.where(there[:, None], outcomes, predicted), tuple(today))


def _is_narrowed(task: Task, theirs: str, spec: SourceSpec, name: str) -> bool:
    ours, own = spec.space[name], task.space[theirs]
    if ours._bounds is None or own._bounds is None or by_position(spec.align, ours, own):
        return False
    values = [value for value in task.params[theirs] if value is not None]
    if ours._levels == 1:
        return any(value != ours._bounds[0] for value in values)
    return bool(ours._ordered and values and np.ptp(ours._match(values)) > _NARROWED)


def _merge_repeats(task: Task, outcomes: Array) -> tuple[list[int], Array]:
    """The first row of each design, and the mean of its results."""
    groups: dict[tuple[object, ...], list[int]] = {}
    for row, design in enumerate(zip(*task.params.values(), strict=True)):
        groups.setdefault(design, []).append(row)
    first = [rows[0] for rows in groups.values()]
    merged = outcomes[first]
    for at, rows in enumerate(groups.values()):
        for j, column in enumerate(outcomes[rows].T if len(rows) > 1 else ()):
            if len(known := column[~np.isnan(column)]):
                merged[at, j] = mean_of(known[:, None])[0]
    return first, merged


def _near(wanted: Array, known: Array) -> Array:
    """A model cannot be read far from its rows."""
    if np.isnan(known).all():
        return known
    low, high = np.nanmin(known), np.nanmax(known)
    return np.clip(wanted, low - _BEYOND * (high - low), high + _BEYOND * (high - low))


def _predict(domain: Domain, before: Array, y: Array, after: Array) -> Array:
    def features(x: Array) -> Array:
        return domain.features(domain.fill_blanks(x))

    known = np.flatnonzero(~np.isnan(y))
    if len(known) < 2 or np.ptp(y[known]) == 0:
        return y
    rows = known[thin(y[known], np.ones(len(known), dtype=bool))]
    model = flexible_model(features(before[rows]), y[rows], domain)
    return model.warp.inverse(model.mean.predict(features(after)))
