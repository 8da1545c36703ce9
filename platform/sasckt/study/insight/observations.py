"""One metric's results, and what they say about noise before any model is fitted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from sasckt.arrays import Array, Indices, bounded, squared_distances
from sasckt.errors import SascktError, unknown
from sasckt.problem.domain import Domain
from sasckt.problem.trial import in_finishing_order
from sasckt.storage.run_folder import StoredRun

NEGLIGIBLE = 0.01  # Noise under this share of the results' spread does not matter.
_PAIRS = 5  # Of neighbouring designs, whose results are compared.
_MOST_COMPARED = 500


class NoAnswer(SascktError):
    """The run cannot answer yet: it has too few results, or none that is feasible."""


@dataclass(frozen=True, eq=False)
class Results:
    """The n complete trials that have the metric, in the order of finishing."""

    metric: str
    sign: float  # The factor between the user's values and `y`, of which less is better.
    domain: Domain
    numbers: Indices  # (n,)
    x: Array  # (n, d)
    y: Array  # (n,)
    errors: Array  # (n,) NaN where no standard error was told.

    @classmethod
    def of(cls, run: StoredRun, domain: Domain, metric: str) -> Self:
        goal = run.goal
        trials = [t for t in in_finishing_order(run.trials) if t.state == "complete"]
        if metric == goal.metrics[0]:
            rows = [(t.value, t.standard_error) for t in trials]
        else:
            known = dict.fromkeys([*goal.metrics, *(name for t in trials for name in t.metrics)])
            if not isinstance(metric, str) or metric not in known:
                raise unknown("metric", metric, known)
            trials = [t for t in trials if np.isfinite(t.metrics.get(metric, np.nan))]
            rows = [(t.metrics[metric], t.standard_errors.get(metric)) for t in trials]
        values, errors = np.array(rows, dtype=float).reshape(-1, 2).T
        sign = float(dict(zip(goal.metrics, goal.signs, strict=True)).get(metric, 1.0))
        numbers = np.array([t.number for t in trials], dtype=int)
        x = domain.space.encode([t.params for t in trials])
        return cls(metric, sign, domain, numbers, x, bounded(sign * values), errors)

    @cached_property
    def spread(self) -> float:
        """How far a typical result lies from the best one."""
        gaps = self.y - self.y.min()
        return float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0

    @cached_property
    def by_design(self) -> dict[bytes, list[int]]:
        """The rows of each point."""
        rows: dict[bytes, list[int]] = {}
        for row, point in enumerate(self.x):
            rows.setdefault(point.tobytes(), []).append(row)
        return rows

    def show_noise(self) -> bool:
        """Whether a result came with a standard error, or the repeats of a design differ."""
        repeats = (self.y[rows] for rows in self.by_design.values() if len(rows) > 1)
        return bool((self.errors > 0).any()) or any(np.ptp(values) > 0 for values in repeats)

    @cached_property
    def neighbour_scatter(self) -> float:
        """The deviation between the results of the designs that lie closest together.

        Noise cannot be much larger than this. It is infinite while there are too few results.
        """
        if len(self.y) < 2 * _PAIRS:
            return np.inf
        x, y = self.domain.features(self.x[-_MOST_COMPARED:]), self.y[-_MOST_COMPARED:]
        first, second = np.triu_indices(len(y), 1)
        nearest = np.argpartition(squared_distances(x, x)[first, second], _PAIRS)[:_PAIRS]
        differences = np.abs(y[first[nearest]] - y[second[nearest]])
        return float(differences.mean() * np.sqrt(np.pi) / 2)

    def look_exact(self) -> bool:
        """Whether neighbouring designs agree so closely that any noise is negligible."""
        return len(self.y) > 1 and self.neighbour_scatter <= NEGLIGIBLE * self.spread
