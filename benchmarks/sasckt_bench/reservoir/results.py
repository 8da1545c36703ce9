"""The runs on one grid, as they are published and read back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from sasckt_bench.reservoir import tables
from sasckt_bench.reservoir.runs import METHODS, PAPER_METHODS

_INDEX = ["method", "seed"]
_EVERY = 5  # A stored curve has the value after each this many simulations.


@dataclass(frozen=True)
class Results:
    """The `run_table` and the `best_so_far` of the same runs."""

    runs: pd.DataFrame
    curves: pd.DataFrame

    @classmethod
    def of(cls, trials: pd.DataFrame, kept: Self | None = None) -> Self | None:
        """The runs that have ended, and those `kept` of the methods that have none."""
        if trials.empty:
            return None
        runs, curves = tables.run_table(trials, kept.runs if kept else None), _thinned(trials)
        if kept is not None:
            others = kept.runs.index.unique("method").difference(runs.index.unique("method"))
            runs = pd.concat([runs, kept.runs.loc[others]])
            curves = pd.concat([curves, kept.curves.loc[others]])
        return cls(runs.loc[[method for method in METHODS if method in runs.index]], curves)

    @classmethod
    def kept(cls, folder: Path, grid: int, seeds: int, budget: int) -> Self | None:
        """The published runs of the paper's methods, which do not change with the defaults."""
        paths = _paths(folder, grid)
        if not all(path.is_file() for path in paths):
            return None
        runs, curves = (pd.read_csv(path) for path in paths)
        runs, curves = (
            table[table["method"].isin(PAPER_METHODS) & (table["seed"] < seeds)].set_index(_INDEX)
            for table in (runs, curves)
        )
        return cls(runs, curves.rename(columns=int)) if curves.columns[-1] == str(budget) else None

    def write(self, folder: Path, grid: int) -> None:
        runs, curves = _paths(folder, grid)
        self.runs.round(3).to_csv(runs)
        self.curves.sort_index().round(2).to_csv(curves)


def _thinned(trials: pd.DataFrame) -> pd.DataFrame:
    curves = tables.best_so_far(trials)
    return curves.loc[:, (curves.columns % _EVERY == 0) | (curves.columns == curves.columns[-1])]


def _paths(folder: Path, grid: int) -> tuple[Path, Path]:
    return folder / f"runs-{grid}.csv", folder / f"curves-{grid}.csv"
