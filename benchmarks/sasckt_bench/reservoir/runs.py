"""The reservoirs, the methods, and one run of each kind."""

import hashlib
import resource
from pathlib import Path

import numpy as np
import pandas as pd

from sasckt.errors import SascktError
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.problem.space import Space
from sasckt.storage.cache import cache_folder
from sasckt.storage.task import Task
from sasckt.study.study import Study
from sasckt_bench.paper.protocol import SIX_BACKBONES
from sasckt_bench.reservoir.memo import Memo, scratch
from sasckt_workloads.reservoir import flow
from sasckt_workloads.reservoir.deck import PRESSURE_LIMITS, WELLS
from sasckt_workloads.reservoir.options import Options
from sasckt_workloads.reservoir.waterflood import Waterflood

# Name: (backbone, transfer).
METHODS = {
    **{
        name + suffix: (name, transfer)
        for name in SIX_BACKBONES
        for suffix, transfer in (("", "none"), ("+ckt", "ckt"))
    },
    "mps": ("mps", "none"),
    "defaults": ("auto", "none"),
    "defaults+sources": ("auto", "auto"),
    "by-hand": ("auto", "none"),
}
PAPER_METHODS = [method for method, (backbone, _) in METHODS.items() if backbone != "auto"]

COARSE, FINE = 25, 100
# Searches take long time steps, in days, and each run's best design is checked with short ones.
SEARCH_STEP, CHECK_STEP = 120, 10
FIRST_SOURCE = 1_000_000  # No source shares its field or its first designs with a target.


def reservoir(seed: int, grid: int = COARSE, step: float = SEARCH_STEP) -> Options:
    """Sources and targets are all drawn alike: even seeds log-normal, odd ones channelled."""
    return Options(
        field="channelled" if seed % 2 else "lognormal", seed=seed, grid=grid, max_step_days=step
    )


def solve_source(source: int, budget: int) -> pd.DataFrame:
    """The successful trials of BO-LCB on one source: `value`, and a column for each rate."""
    seed = FIRST_SOURCE + source
    simulate = Memo(reservoir(seed))
    study = Study(
        simulate.space, budget, direction="maximize", backbone="bo-lcb", transfer="none", seed=seed
    )
    trials = _finish(study, simulate, budget).dropna(subset="value")
    rates = {name: trials[f"params_{name}"] for name in simulate.space}
    return pd.DataFrame({"value": trials["value"], **rates})


def solve_target(
    past: pd.DataFrame, method: str, seed: int, grid: int, budget: int, sources: int
) -> pd.DataFrame:
    """Each trial's `number`, `value` and `origin`, and the best design's `checked` value."""
    simulate = Memo(reservoir(seed, grid))
    past = past[past["source"] < sources]
    backbone, transfer = METHODS[method]
    study = Study(
        simulate.space,
        budget,
        knowledge=_knowledge(past, simulate.space)
        if transfer != "none" or method == "mps"
        else None,
        direction="maximize",
        backbone=backbone,
        transfer=transfer,
        seed=seed,
    )
    if method == "by-hand":
        optima = past.loc[past.groupby("source")["value"].idxmax(), list(simulate.space)]
        for row in np.random.default_rng(seed).permutation(len(optima))[:budget]:
            study.add({str(name): rate for name, rate in optima.iloc[row].items()})
    trials = _finish(study, simulate, budget)
    assert study.best_params is not None
    checked = Memo(reservoir(seed, grid, CHECK_STEP))(study.best_params).value
    return trials[["number", "value", "origin"]].assign(
        checked=np.nan if checked is None else checked
    )


def try_step(step: int, designs: int) -> pd.DataFrame:
    """Random designs, each on a field of its own, at one time step.

    Gives each one's `value`, Flow's CPU `seconds`, and the share of wells and steps that are
    `limited` by pressure.
    """
    rows = []
    for design in range(designs):
        waterflood = Waterflood(reservoir(design, step=step), diagnostics=True)
        point = np.random.default_rng(design).random(len(waterflood.space))
        with scratch() as folder:
            before = _children_seconds()
            outcome = waterflood.run(waterflood.space.decode(point), Path(folder))
            seconds = _children_seconds() - before
            if outcome.value is None:
                raise SascktError(f"A simulation with steps of {step} days failed: {outcome.error}")
            summary = flow.read_summary(Path(folder))
        pressures = np.array([summary[f"WBHP:{well}"] for well in WELLS])
        limited = np.isclose(pressures[..., None], PRESSURE_LIMITS, atol=0.01).any(axis=-1).mean()
        rows.append((design, outcome.value, seconds, limited))
    return pd.DataFrame(rows, columns=["design", "value", "seconds", "limited"])


def _finish(study: Study, simulate: Memo, budget: int) -> pd.DataFrame:
    while not study.done:
        trial = study.ask()
        study.tell(trial, simulate(trial.params))
    trials = study.trials
    if len(trials) < budget or study.best_value is None:
        raise SascktError(f"A run on a reservoir ended early. {study.stop_reason}")
    return trials


def _knowledge(past: pd.DataFrame, space: Space) -> KnowledgeBase:
    """The sources as a knowledge base in this node's cache."""
    digest = hashlib.sha256(past[["value", *space]].to_numpy().tobytes()).hexdigest()
    knowledge = KnowledgeBase(cache_folder("reservoir", f"sources-{digest[:16]}"))
    for source, rows in past.groupby("source"):
        if (name := f"reservoir-{source:0>2}") not in knowledge:
            params = {rate: rows[rate].tolist() for rate in space}
            task = Task(name, space, "maximize", params, rows["value"].to_numpy(), "npv")
            knowledge._put(task, replace=True)
    return knowledge


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
