"""The paper's experiments: which systems meet on which problems."""

from collections.abc import Sequence
from dataclasses import dataclass

from sasckt.transfer.options import ADAPTERS, SIMILARITIES, Transfer
from sasckt_bench.grid import Cell

SIX_BACKBONES = ("bo-lcb", "tlrbf", "gl-sade", "ddea-mess", "lsade", "autosaea")
ALL_PROBLEMS = tuple(range(1, 13))

_SIMILARITIES = {f"ckt-{name}": Transfer("ckt", similarity=name) for name in SIMILARITIES[1:]}
_ADAPTERS = {f"ckt-a-{name}": Transfer("ckt-a", adapter=name) for name in ADAPTERS[1:]}
_INTERVALS = {f"ckt-{delta}": Transfer("ckt", interval=delta) for delta in (10, 15, 25, 30)}
TRANSFERS = {
    **{method: Transfer(method) for method in ("none", "ckt", "ckt-a", "auto")},
    "ckt-a-online": Transfer("ckt-a", online=True),
    **_SIMILARITIES,
    **_ADAPTERS,
    **_INTERVALS,
}

# A system is named "backbone" or "backbone+transfer".
PLAIN, CKT, SDA = "bo-lcb", "bo-lcb+ckt", "bo-lcb+ckt-a"


def parts(system: str) -> tuple[str, str]:
    backbone, _, transfer = system.partition("+")
    return backbone, transfer or "none"


@dataclass(frozen=True)
class Experiment:
    """The `pairs` are tested on each problem, first against second. `short` saves evaluations."""

    name: str
    systems: tuple[str, ...]
    pairs: tuple[tuple[str, str], ...]
    problems: tuple[int, ...]
    short: bool = False


def crossed(
    name: str, backbones: Sequence[str], transfers: Sequence[str], problems: Sequence[int]
) -> Experiment:
    """Every backbone with every transfer, each against that backbone alone."""
    systems = tuple(b if t == "none" else f"{b}+{t}" for b in backbones for t in transfers)
    pairs = tuple((s, parts(s)[0]) for s in systems if "+" in s and "none" in transfers)
    return Experiment(name, systems, pairs, tuple(problems))


def _against(name: str, ours: str, rivals: Sequence[str], problems: tuple[int, ...]) -> Experiment:
    pairs = tuple((ours, rival) for rival in (*rivals, PLAIN))
    return Experiment(name, (ours, *rivals, PLAIN), pairs, problems, short=True)


EXPERIMENTS = {
    experiment.name: experiment
    for experiment in (
        crossed("backbones", SIX_BACKBONES, ("none", "ckt"), ALL_PROBLEMS),
        _against("similarity", CKT, [f"bo-lcb+{t}" for t in _SIMILARITIES], (5, 6, 7, 8)),
        _against("adaptation", SDA, [*(f"bo-lcb+{t}" for t in _ADAPTERS), CKT], (1, 5, 8, 9)),
        Experiment("mps", (CKT, "mps", PLAIN), ((CKT, "mps"), ("mps", PLAIN)), (5, 8), short=True),
        _against("interval", CKT, [f"bo-lcb+{t}" for t in _INTERVALS], (2, 8, 12)),
        crossed("ikaea", ("ikaea",), ("none", "ckt"), ALL_PROBLEMS),
    )
}


@dataclass(frozen=True)
class Protocol:
    """The sizes of a batch. Sources get the same `budget` as the target."""

    seeds: int = 30
    sources: int = 50
    budget: int = 500
    short_budget: int = 200

    def length(self, experiment: Experiment) -> int:
        return min(self.short_budget, self.budget) if experiment.short else self.budget

    def cell(self, experiment: Experiment, system: str, problem: int, seed: int) -> Cell:
        budget = self.length(experiment)
        if system in (PLAIN, CKT) and budget >= 100:
            budget = self.budget  # From 100 on, their budget changes none of their choices.
        knowledge = f"{self.sources}x{self.budget}" if "+" in system or system == "mps" else "none"
        return {
            "system": system,
            "problem": problem,
            "seed": seed,
            "budget": budget,
            "knowledge": knowledge,
        }

    def cells(self, experiments: Sequence[Experiment]) -> list[Cell]:
        """Each run once, seed by seed, so that an unfinished batch is still balanced."""
        cells = (
            self.cell(experiment, system, problem, seed)
            for seed in range(self.seeds)
            for experiment in experiments
            for problem in experiment.problems
            for system in experiment.systems
        )
        return list({tuple(cell.values()): cell for cell in cells}.values())
