"""Which sources helped a task: those that won trials, and that really resemble it.

Winning alone is not enough, since a run also tries sources that then prove wrong.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from sasckt.arrays import squared_distances, standardize
from sasckt.backtest.measured_task import Table
from sasckt.backtest.savings import Comparison
from sasckt.problem.goal import sign_of
from sasckt.storage.task import Task
from sasckt.transfer.sources.alignment import align

_NEIGHBOURS = 5
_MOST_ROWS = 1000
_BEYOND_CHANCE = 1.96  # Standard errors of the rank correlation between unrelated values.


@dataclass(frozen=True)
class Contributor:
    """`wins` are the trials that it won in a run, on average."""

    name: str
    similarity: float
    wins: float


def contributors_of(
    comparison: Comparison, tasks: Mapping[str, Task], mode: str
) -> list[Contributor]:
    """The most similar first, down to half its similarity. None if nothing was saved."""
    if comparison.saved.mean <= 0:
        return []
    table, replays = comparison.table, comparison.replays
    wins = Counter(name for replay in replays for name in replay.winners if name in tasks)
    found = [
        Contributor(name, similarity(table, tasks[name], mode), count / len(replays))
        for name, count in wins.items()
    ]
    found.sort(key=lambda contributor: (-contributor.similarity, contributor.name))
    measured = min(int((~np.isnan(table.outcomes[:, 0])).sum()), _MOST_ROWS)
    chance = _BEYOND_CHANCE / np.sqrt(max(measured - 1, 1))
    return [h for h in found if h.similarity > max(chance, found[0].similarity / 2)]


def similarity(table: Table, source: Task, mode: str) -> float:
    """The rank correlation of the table's first objective with what the source says of its designs.

    The source speaks through its nearest rows, and in the metric of that name if it has one.
    """
    name, direction = table.goal.objectives[0]
    if (values := source.column(name)) is None or values is source.values:
        values, direction = source.values, source.direction
    theirs = np.flatnonzero(~np.isnan(values))
    theirs = theirs[:: len(theirs) // _MOST_ROWS + 1]
    own = np.flatnonzero(~np.isnan(table.outcomes[:, 0]))[:_MOST_ROWS]
    if len(theirs) == 0:
        return 0.0
    domain, x = table.domain, align(source, table.space, mode)[theirs]
    shared = ~np.isnan(x[:, domain.owner]).all(axis=0)
    known = domain.features(domain.fill_blanks(x))
    distances = squared_distances(table.features[own][:, shared], known[:, shared])
    nearest = distances.argsort(axis=1, kind="stable")[:, :_NEIGHBOURS]
    weights = 1 / (np.take_along_axis(distances, nearest, axis=1) + 1e-9)
    ranks = rankdata(sign_of(direction) * values[theirs])
    said = np.round((ranks[nearest] * weights).sum(axis=1) / weights.sum(axis=1), 6)
    first, second = (standardize(rankdata(v))[0] for v in (said, table.outcomes[own, 0]))
    return float(first @ second) / len(own)
