"""How near each past task is to the new one, by the descriptors that the past shows to matter.

A descriptor matters if a task is predicted better by its neighbours in it than by all the others.
k tasks, of which m are tested.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.special import softmax
from scipy.stats import rankdata

from sasckt.arrays import Array, Indices, standardize
from sasckt.checks import Context, is_number
from sasckt.names import find_name, fold
from sasckt.transfer.sources.pool import Sources
from sasckt.transfer.sources.shard import Shard

_MOST_TESTED = 200
_LEAST_TESTED = 5  # Fewer tasks cannot show that a descriptor predicts nothing, so it is believed.
_POINTS = 64
_WIDTHS = (0.15, 0.3, 0.6, 1.2)  # Of a neighbourhood, in deviations of the descriptor.
_FARTHEST = 8.0  # The most that a context takes off a log belief, so that results can overrule it.


def context_prior(context: Context, sources: Sources) -> Array:
    """The log of each task's weight (k,), at most 0."""
    count = len(sources)
    columns = (_descriptor(name, value, sources.contexts) for name, value in context.items())
    descriptors = [column for column in columns if column is not None]
    if not descriptors:
        return np.zeros(count)
    tested = np.unique(np.linspace(0, count - 1, _MOST_TESTED).astype(int))
    chosen = [(descriptor, _WIDTHS[2]) for descriptor in descriptors]
    if len(tested) >= _LEAST_TESTED:
        chosen = _select(descriptors, _profiles(sources)[tested], tested)
    logs = np.zeros(count)
    for descriptor, width in chosen:
        logs += descriptor.closeness(np.array([count]), np.arange(count), width)[0]
    return np.asarray(np.maximum(logs - logs.max(), -_FARTHEST))


class _Descriptor:
    """`values` (k + 1,) are the tasks' and then the target's, with NaN where one lacks it."""

    def __init__(self, values: Array, ordered: bool) -> None:
        self._values, self._ordered = values, ordered

    def closeness(self, rows: Indices, columns: Indices, width: float) -> Array:
        """Log weights. A task that lacks the descriptor counts as being one width away."""
        gaps = self._values[rows, None] - self._values[columns]
        logs: Array = -(
            np.nan_to_num((gaps if self._ordered else np.sign(gaps)) / width, nan=1) ** 2
        )
        return logs / 2


def _descriptor(name: str, value: object, contexts: Sequence[Context]) -> _Descriptor | None:
    given = [c.get(find_name(name, c) or name) for c in contexts] + [value]
    if not is_number(value):
        codes: dict[str, int] = {}
        labels = [None if v is None else codes.setdefault(fold(str(v)), len(codes)) for v in given]
        return _Descriptor(np.array(labels, dtype=float), False) if len(codes) > 1 else None
    numbers = np.array([v if is_number(v) else np.nan for v in given], dtype=float)
    known = numbers[~np.isnan(numbers)]
    if np.ptp(known) == 0:
        return None
    if known.min() > 0 and known.max() > 20 * known.min():
        numbers = np.log(numbers)  # Sizes and Reynolds numbers span decades.
    return _Descriptor(numbers / standardize(numbers[~np.isnan(numbers)])[2], True)


def _profiles(sources: Sources) -> Array:
    """Each task's ranking of the same points, by each of its metrics, as rows of length 1."""
    points = sources.spec.domain.sample(_POINTS, np.random.default_rng(0))
    ranks = rankdata(sources.gather(partial(_predict, points)), axis=1) - (_POINTS + 1) / 2
    profiles = np.zeros((len(sources), sources.metric.max() + 1, _POINTS))
    profiles[sources.task, sources.metric] = ranks
    return _unit_rows(profiles.reshape(len(sources), -1))


def _select(
    descriptors: list[_Descriptor], profiles: Array, tested: Indices
) -> list[tuple[_Descriptor, float]]:
    """One after another, for as long as one improves the predictions by more than chance would."""

    def agreement(logs: Array) -> Array:
        return np.asarray(np.vecdot(_unit_rows(softmax(logs, axis=1) @ profiles), profiles))

    chosen: list[tuple[_Descriptor, float]] = []
    logs = np.where(np.eye(len(tested)), -np.inf, 0.0)
    threshold = 1 + math.sqrt(2 * math.log(len(descriptors)))
    while options := [(d, w) for d in descriptors for w in _WIDTHS if d not in dict(chosen)]:
        each = [logs + descriptor.closeness(tested, tested, w) for descriptor, w in options]
        gains = np.array([agreement(tried) for tried in each]) - agreement(logs)
        clear = gains.mean(axis=1) > threshold * gains.std(axis=1) / math.sqrt(len(tested) - 1)
        if not clear.any():
            break
        best = int(np.where(clear, gains.mean(axis=1), -np.inf).argmax())
        chosen, logs = [*chosen, options[best]], each[best]
    return chosen


def _unit_rows(rows: Array) -> Array:
    unit: Array = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-12)
    return unit


def _predict(points: Array, shard: Shard) -> Array:
    return shard.predict(points)
