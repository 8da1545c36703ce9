"""Which runs make up the benchmark, and where each is stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from sasckt.storage.files import Folder
from sasckt_bench.grid import Cell, Mapper, read_grid, run_grid
from sasckt_bench.reservoir import runs

FINE_METHODS = ("defaults+sources", "defaults")
_STEPS = (120, 60, 30, 10, 5)
_DESIGNS = 10


@dataclass(frozen=True)
class Batch:
    """Each seed has a target reservoir of its own, on which every method runs once."""

    folder: Folder
    seeds: int = 5
    sources: int = 50
    budget: int = 200

    def run(self, methods: Sequence[str], grid: int, mapper: Mapper = map) -> None:
        """Solve the sources that are missing, and then the targets, seed by seed."""
        cells = [{"source": source, "budget": self.budget} for source in range(self.sources)]
        past = run_grid(runs.solve_source, cells, self.folder, mapper)
        run_grid(partial(runs.solve_target, past), self._cells(methods, grid), self.folder, mapper)

    def check_steps(self, mapper: Mapper = map) -> None:
        run_grid(runs.try_step, _step_cells(), self.folder, mapper)

    def trials(self, grid: int) -> pd.DataFrame:
        """The trials of every run on that grid that has ended."""
        return read_grid(self._cells(list(runs.METHODS), grid), self.folder)

    def steps(self) -> pd.DataFrame:
        return read_grid(_step_cells(), self.folder)

    def _cells(self, methods: Sequence[str], grid: int) -> list[Cell]:
        shared = {"grid": grid, "budget": self.budget, "sources": self.sources}
        seeds = range(self.seeds if grid == runs.COARSE else 1)
        return [{"method": method, "seed": seed, **shared} for seed in seeds for method in methods]


def _step_cells() -> list[Cell]:
    return [{"step": step, "designs": _DESIGNS} for step in _STEPS]
