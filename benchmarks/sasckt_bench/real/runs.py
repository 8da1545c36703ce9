"""Running the benchmark from Python.

bench = Bench("data", "runs/bench-real")
bench.run("an-idea", runs=6, defaults=changed)  # Any options of `check_settings`.
print(bench.report("an-idea"))
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from sasckt.errors import InputError, unknown
from sasckt.evaluation.outcome import Outcome
from sasckt.storage.columns import from_parquet
from sasckt.storage.files import Folder
from sasckt.study.engine import Engine
from sasckt.study.settings import check_settings
from sasckt.threads import one_thread
from sasckt_bench.defaults.ablations import ABLATIONS
from sasckt_bench.defaults.case import Recorder
from sasckt_bench.grid import Cell, Mapper, run_grid
from sasckt_bench.past import stored
from sasckt_bench.real.cases import FORMS, PASTS, RealCase, forms_of, real_case
from sasckt_bench.real.families import DEVELOPMENT, FAMILIES, HELD_OUT
from sasckt_bench.real.peers import PEERS
from sasckt_bench.real.ratios import CASE, MARKS, REGRETS, ratio_table, ratios

BUDGET = MARKS[-1]
RUNS = 12  # For each family, form and kind of past.
OURS, COLD, CONTEXT = "sasckt", "sasckt-cold", "sasckt-context"
METHODS = (OURS, COLD, CONTEXT, *PEERS)
# The name under which each ablation's runs are stored.
ABLATED = {
    name: f"{OURS}-{name.replace(' ', '-')}" + "-cold" * (ablation.scenario == "cold")
    for name, ablation in ABLATIONS.items()
}
COLUMNS = [*CASE, "method", *REGRETS, "cpu_start", "cpu_step"]
# In a checkout. The peers do not change with our code, so their results are kept.
PEERS_FILE = Path(__file__).parents[2] / "real" / "peers.csv"


def run_defaults(case: RealCase, budget: int, *, cold: bool = False, **options: Any) -> Recorder:
    """One run of ours, with any options of `check_settings`. If `cold`, without the past."""
    with stored([] if cold else case.sources()) as knowledge:
        recorder = Recorder(case)
        options = {"knowledge": knowledge, "seed": case.seed, "context": case.context, **options}
        engine = Engine(check_settings(case.space, budget, candidates=case.candidates, **options))
        while not engine.done:
            trial = engine.ask()
            engine.tell(trial.number, Outcome(value=recorder.evaluate(trial.params)[1]))
    return recorder


@dataclass(frozen=True)
class Bench:
    """The families in the folder `data`. Each run is stored under `out`, and is never repeated."""

    data: str
    out: str

    def run(
        self,
        method: str = OURS,
        *,
        families: Sequence[str] = DEVELOPMENT,
        forms: Collection[str] = FORMS,
        pasts: Sequence[str] = PASTS,
        runs: int = RUNS,
        context: bool = False,
        held_out: bool = False,
        mapper: Mapper = map,
        **options: Any,
    ) -> pd.DataFrame:
        """Make the runs that are missing, and return a row for each of these cases.

        `method` is a peer, or else the name under which to store our runs with the `options` of
        `check_settings`. A name that ends in "-cold" runs without the past. Our method runs on
        the families that are set aside only with `held_out`.
        """
        cells = _cells(method, families, forms, pasts, runs, held_out)
        run_cell = partial(_run_cell, self.data, context, options)
        run_grid(run_cell, self._missing(method, cells), self._folder(method), mapper)
        return self.results(method).merge(pd.DataFrame(cells, columns=[*CASE, "method"]))

    def is_complete(self, method: str, **which: Any) -> bool:
        """Whether `run` would have nothing to do for these families, forms, pasts and runs."""
        return not self._missing(method, _cells(method, **which))

    def results(self, *methods: str) -> pd.DataFrame:
        """A row for each stored run of these methods, with its regrets and CPU seconds."""
        kept = _kept_peers()
        rows = kept[kept["method"].isin(methods)].to_dict("records")
        for method in methods:
            folder = self._folder(method)
            for name in folder.names():
                if name.endswith(".parquet"):
                    rows += from_parquet(folder.read(name), folder.describe(name)).to_pylist()
        return pd.DataFrame(rows, columns=COLUMNS).drop_duplicates([*CASE, "method"])

    def report(self, method: str = OURS, *others: str, past: str | None = None) -> str:
        """The method's regret over that of the best peer, and over that of each of `others`."""
        others = others or (COLD,)
        results = self.results(method, *PEERS, *others)
        results = results if past is None else results[results["past"] == past]
        rivals = {"the best peer": list(PEERS), **{other: [other] for other in others}}
        return "\n\n".join(
            f"{method} over {name}\n\n{ratio_table(ratios(results, method, group))}"
            for name, group in rivals.items()
        )

    def _missing(self, method: str, cells: Sequence[Cell]) -> list[Cell]:
        stored = set(self.results(method)[CASE].itertuples(index=False, name=None))
        return [cell for cell in cells if tuple(cell[key] for key in CASE) not in stored]

    def _folder(self, method: str) -> Folder:
        return Folder(f"{self.out}/{method}")


def _cells(
    method: str,
    families: Sequence[str],
    forms: Collection[str],
    pasts: Sequence[str],
    runs: int,
    held_out: bool,
) -> list[Cell]:
    """With the run's number outermost, so that an interrupted batch covers every family."""
    for family in families:
        if family not in FAMILIES:
            raise unknown("family", family, FAMILIES)
        if family in HELD_OUT and method not in PEERS and not held_out:
            raise InputError(f"{family} is set aside for the final run, which has --held-out.")
    return [
        {"family": family, "form": form, "past": past, "run": run, "method": method}
        for run in range(runs)
        for family in families
        for form in forms_of(family)
        for past in pasts
        if form in forms and (method not in PEERS or form in PEERS[method].forms)
    ]


def _kept_peers() -> pd.DataFrame:
    return pd.read_csv(PEERS_FILE) if PEERS_FILE.is_file() else pd.DataFrame(columns=COLUMNS)


def _run_cell(
    data: str, context: bool, options: Mapping[str, Any], *, method: str, **which: Any
) -> pd.DataFrame:
    with one_thread():
        case = real_case(data, **which, context=context)
        if method in PEERS:
            recorder = PEERS[method].run(case, BUDGET)
        else:
            recorder = run_defaults(case, BUDGET, cold=method.endswith("-cold"), **options)
    steps = recorder.table()
    regrets = [steps["regret"].iloc[:mark].iloc[-1] for mark in MARKS]
    cpu = {"cpu_start": steps["cpu"].iloc[0], "cpu_step": steps["cpu"].iloc[1:].mean()}
    return pd.DataFrame([{**dict(zip(REGRETS, regrets, strict=True)), **cpu}])
