"""Where a replay flatters the past, understates it, or cannot judge."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sasckt.arrays import bounded, squared_distances, standardize
from sasckt.backtest.measured_task import Key, Table
from sasckt.backtest.savings import Comparison
from sasckt.problem.parameters import label

LEAST_DESIGNS = 5
LEAST_TASKS = 5
# A table is crowded if a third of its designs lie in the 5% of the space that is nearest its best.
_CROWDED_SHARE, _NEAR_SHARE = 1 / 3, 0.05
_COPY_CORRELATION = 0.995


@dataclass(frozen=True)
class Caution:
    """`topic` names a kind of caution in a few words, and `meaning` is the same for every task."""

    topic: str
    meaning: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.topic} ({self.detail})" if self.detail else self.topic


def obstacle(table: Table) -> Caution | None:
    """Why the task cannot be replayed at all."""
    objectives = table.outcomes[:, : len(table.goal.objectives)]
    if len(table) < LEAST_DESIGNS:
        detail = f"{len(table)} usable designs, and a replay needs {LEAST_DESIGNS}"
    elif not table.feasible.any():
        detail = "no design meets its outcome constraints"
    elif table.feasible.all() and (objectives == objectives[0]).all():
        detail = "all its results are equal"
    else:
        return None
    meaning = "There is nothing to search for in such a task. It is left out of the mean."
    return Caution("not replayed", meaning, detail)


def about_table(table: Table, budget: int) -> Iterator[Caution]:
    if len(table) < 2 * budget:
        yield Caution(
            "few designs",
            "Even a blind search soon finds the best of so few designs, so the replay understates "
            "what the past is worth in a larger space.",
            f"{len(table)} for a budget of {budget}",
        )
    if (share := _crowding(table)) > _CROWDED_SHARE:
        yield Caution(
            "crowded designs",
            "The task's own run converged, and left many designs around its best. Both replays "
            "find good designs sooner than a real run could. A source's rough guess lands on a "
            "finely tuned design, which can flatter the past.",
            f"{share:.0%} lie near the best",
        )
    changes = {
        f"{table.repeated:,} repeated designs have their mean result": table.repeated,
        f"{table.filled:,} rows had a blank parameter filled in": table.filled,
        f"{table.unusable:,} rows lack a metric or lie outside the space": table.unusable,
        f"{len(table):,} of {len(table) + table.unsampled:,} designs were drawn": table.unsampled,
    }
    if any(changes.values()):
        meaning = (
            "A replay needs one result for each design, so repeats are averaged, blanks are "
            "filled, and rows that cannot be used are left out."
        )
        yield Caution("rows adjusted", meaning, "; ".join(t for t, n in changes.items() if n))


def about_replays(comparison: Comparison, others: int) -> Iterator[Caution]:
    replays = comparison.replays
    if (usable := replays[0].sources) < others:
        yield Caution(
            "other tasks unusable",
            "A task cannot be a source if it shares no parameter with the one that is replayed, "
            "or has too few results or only equal ones.",
            f"{others - usable} of {others}",
        )
    if empty := sum(not np.isfinite([r.cold[-1], r.warm[-1]]).all() for r in replays):
        yield Caution(
            "no result reached",
            "A run found no feasible design, or none near the front, and is counted at its whole "
            "budget. It would have needed more, so try a larger budget.",
            f"in {empty} of {len(replays)} replays",
        )
    behind = sum(r.warm[-1] > max(r.cold[-1], comparison.table.good_enough) for r in replays)
    if behind > len(replays) / 2:
        yield Caution(
            "ended worse with the past",
            "With the past, the run never reached the result that it reached without. The counts "
            "compare the runs at the worse result, so they understate this loss.",
            f"in {behind} of {len(replays)} replays",
        )


def about_copies(tables: Sequence[Table], targets: Sequence[Table]) -> dict[str, Caution]:
    """For each target of which another task is a near copy: the same designs and results."""
    meaning = (
        "Another task has mostly the same designs with the same results, so the replay is told "
        "the answer. That flatters the past, unless your next task will be as close to an old one."
    )
    results = {table.name: _results(table) for table in tables}
    cautions = {}
    for target in targets:
        own = results[target.name]
        if copies := [n for n, other in results.items() if other is not own and _same(own, other)]:
            more = f" and {len(copies) - 1} more" if copies[1:] else ""
            cautions[target.name] = Caution("near copy", meaning, f"of {copies[0]}{more}")
    return cautions


def about_count(replayed: int) -> Iterator[Caution]:
    if replayed < LEAST_TASKS:
        yield Caution(
            "few tasks",
            f"The mean of fewer than {LEAST_TASKS} tasks says little about the next one.",
            f"{replayed} replayed",
        )


def _crowding(table: Table) -> float:
    """The share of the designs that lie near the best one.

    Near is measured against the space and also against the table's own spread, since a table may
    cover only a thin part of its space, as mixtures do.
    """
    domain, features = table.domain, table.features
    best = int(np.where(table.feasible, table.outcomes[:, 0], np.inf).argmin())
    anywhere = domain.features(domain.sample(500, np.random.default_rng(0)))
    to_rows, to_space = (
        np.sqrt(squared_distances(features[[best]], x)[0])
        for x in (np.delete(features, best, axis=0), anywhere)
    )
    radius = min(np.quantile(to_space, _NEAR_SHARE), np.quantile(to_rows, 0.9) / 2)
    near = int((to_rows < radius - 1e-9).sum())
    return near / len(to_rows) if near >= LEAST_DESIGNS else 0.0


def _results(table: Table) -> dict[Key, float]:
    """By design, with numbers rounded as after a trip through a spreadsheet."""
    return {
        frozenset(
            (n, f"{v:.6g}" if isinstance(v, float) else label(v)) for n, v in d.items()
        ): value
        for d, value in zip(table.designs, table.outcomes[:, 0].tolist(), strict=True)
        if not np.isnan(value)
    }


def _same(one: dict[Key, float], other: dict[Key, float]) -> bool:
    shared = one.keys() & other.keys()
    if len(shared) < max(LEAST_DESIGNS, min(len(one), len(other)) / 2):
        return False
    first, second = (
        standardize(bounded(np.array([r[k] for k in shared])))[0] for r in (one, other)
    )
    return float(first @ second) / len(shared) >= _COPY_CORRELATION
