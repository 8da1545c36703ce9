"""From the runs that have ended to compact tables. Every text and plot is made from those."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from sasckt.storage.files import Folder
from sasckt_bench.grid import read_grid
from sasckt_bench.paper.protocol import Experiment, Protocol
from sasckt_bench.paper.runs import subfolder
from sasckt_bench.statistics import holm, rank_sum, verdicts

_CHECKPOINTS = (100, 200)  # Reported besides the end of a run.
_CURVE_STEP = 20
_RUN = ["system", "problem", "seed", "budget", "knowledge"]


class Tables(NamedTuple):
    """`docs/paper.md` describes the columns."""

    summary: pd.DataFrame
    comparisons: pd.DataFrame
    curves: pd.DataFrame
    steps: pd.DataFrame
    speed: pd.DataFrame


def make_tables(experiments: Sequence[Experiment], protocol: Protocol, folder: Folder) -> Tables:
    speed = read_grid([{"budget": protocol.budget}], subfolder(folder, "speed"))
    summaries, comparisons, curves, steps = [], [], [], []
    for experiment in experiments:
        rows = read_grid(protocol.cells([experiment]), subfolder(folder, "runs"))
        if rows.empty:
            continue
        length = protocol.length(experiment)
        rows = rows[rows["evaluations"] <= length].assign(experiment=experiment.name)
        rows["best"] = rows.groupby(_RUN)["value"].cummin()
        finals = rows[rows["evaluations"].isin([*_CHECKPOINTS, length])]
        summaries.append(_summary(finals))
        comparisons.append(pd.DataFrame(_comparisons(experiment, finals)))
        curves.append(_curves(rows, length))
        by_system = rows[rows["origin"] != "initial"].groupby(["experiment", "system"], sort=False)
        steps.append((1000 * by_system["seconds"].mean()).reset_index(name="milliseconds"))
    return Tables(_joined(summaries), _joined(comparisons), _joined(curves), _joined(steps), speed)


def _summary(finals: pd.DataFrame) -> pd.DataFrame:
    groups = finals.groupby(["experiment", "system", "problem", "evaluations"], sort=False)
    return groups["best"].agg(seeds="size", mean="mean", std="std", median="median").reset_index()


def _comparisons(experiment: Experiment, finals: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """The pairs on one problem, after one number of evaluations, are one family for Holm."""
    for (problem, evaluations), group in finals.groupby(["problem", "evaluations"]):
        best = {system: runs["best"] for system, runs in group.groupby("system")}
        pairs = [pair for pair in experiment.pairs if set(pair) <= set(best)]
        samples = [(best[ours], best[theirs]) for ours, theirs in pairs]
        p_values = [rank_sum(*sample)[0] for sample in samples]
        adjusted, results = holm(p_values), verdicts(samples)
        for index, (ours, theirs) in enumerate(pairs):
            yield {
                "experiment": experiment.name,
                "system": ours,
                "rival": theirs,
                "problem": problem,
                "evaluations": evaluations,
                "seeds": min(map(len, samples[index])),
                "p": p_values[index],
                "p_holm": adjusted[index],
                "verdict": results[index],
                "uncorrected": verdicts([samples[index]])[0],
            }


def _curves(rows: pd.DataFrame, length: int) -> pd.DataFrame:
    """The mean best value, and the share of the competitions since the row before that were won."""
    ends = (-(-rows["evaluations"] // _CURVE_STEP) * _CURVE_STEP).clip(upper=length)
    stretches = rows.assign(
        evaluations=ends,
        mean=rows["best"].where(rows["evaluations"] == ends),
        transfer_rate=(rows["origin"] == "transfer").astype(float).where(rows["competition"]),
    ).groupby(["experiment", "system", "problem", "evaluations"], sort=False)
    return stretches[["mean", "transfer_rate"]].mean().reset_index()


def _joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
