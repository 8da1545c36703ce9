"""From trials to the benchmark's tables. Money is in millions of dollars."""

import math

import pandas as pd

from sasckt_bench.paper.protocol import SIX_BACKBONES
from sasckt_bench.reservoir.runs import METHODS
from sasckt_bench.statistics import student_margin

REFERENCE = "bo-lcb"
EARLY = 40  # Simulations, after which the first of the reported values is taken.
# (A method, the one that it is measured against.)
PAIRS = (
    *((f"{name}+ckt", name) for name in SIX_BACKBONES),
    ("mps", REFERENCE),
    ("defaults+sources", "defaults"),
    ("by-hand", "defaults"),
    ("defaults+sources", "by-hand"),
)


def best_so_far(trials: pd.DataFrame) -> pd.DataFrame:
    """A row for each (method, seed), and a column for each number of simulations from 1."""
    values = trials.pivot(index=["method", "seed"], columns="number", values="value") / 1e6
    return values.ffill(axis=1).cummax(axis=1).rename(columns=lambda number: number + 1)


def halfway(budget: int) -> int:
    return (budget + 1) // 2


def run_table(trials: pd.DataFrame, earlier: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each (method, seed).

    `reference` is cold BO-LCB's final value on that reservoir, and `to_reach` the simulations
    needed to equal it: infinite if never, and blank while the reference has not ended. An `earlier`
    such table gives the references that these trials lack.
    """
    curves = best_so_far(trials)
    runs = trials.groupby(["method", "seed"])
    final = curves.iloc[:, -1]
    references = final[final.index.get_level_values("method") == REFERENCE].droplevel("method")
    if earlier is not None and REFERENCE in earlier.index:
        references = references.combine_first(earlier["final"].loc[REFERENCE])
    reference = references.reindex(curves.index.get_level_values("seed")).set_axis(curves.index)
    reached = curves.ge(reference, axis=0)
    to_reach = reached.idxmax(axis=1).where(reached.any(axis=1), math.inf)
    table = pd.DataFrame(
        {
            "early": curves[min(EARLY, curves.shape[1])],
            "halfway": curves[halfway(curves.shape[1])],
            "final": final,
            "checked": runs["checked"].first() / 1e6,
            "reference": reference,
            "to_reach": to_reach.where(reference.notna()),
            "transfers": runs["origin"].agg(lambda origin: (origin == "transfer").sum()),
            "failed": runs["value"].size() - runs["value"].count(),
        }
    )
    ended = [method for method in METHODS if method in table.index]
    return table.loc[ended]


def gains(runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """For each pair, the difference in `column` over the seeds on which both have ended."""
    values = runs[column].unstack("method")
    rows = []
    for method, against in PAIRS:
        if method in values and against in values:
            gain = (values[method] - values[against]).dropna()
            if len(gain):
                wins = int((gain > 0).sum())
                rows.append((method, against, len(gain), wins, gain.mean(), student_margin(gain)))
    return pd.DataFrame(rows, columns=["method", "against", "seeds", "wins", "gain", "margin"])


def step_table(steps: pd.DataFrame) -> pd.DataFrame:
    """For each time step, how the same designs' values differ from those at the shortest, in %."""
    values = steps.pivot(index="design", columns="step", values="value")
    errors = 100 * (values.div(values[values.columns.min()], axis=0) - 1)
    means = steps.groupby("step")[["seconds", "limited"]].mean()
    table = means.assign(mean=errors.mean(), least=errors.min(), most=errors.max())
    return table.sort_index(ascending=False)
