"""A row for each run, and the tables of geometric means that the docs show."""

from pathlib import Path

import numpy as np
import pandas as pd

from sasckt_bench.engineering.families import FAMILIES
from sasckt_bench.pages import markdown_table, rewrite_block

MARKS = (10, 25, 50)
CASE = ["split", "problem", "seed"]
RUN = [*CASE, "scenario", "method"]
BLOCKS = ("limits", "fronts", "measured", "ax", "problems")
# A run that hits the optimum would make a geometric mean 0, so regrets count from these percents.
_FLOOR, _MEASURED_FLOOR = 0.01, 1.0
_REGRETS = [f"regret_{mark}" for mark in MARKS]
_LABELS = {
    ("optuna-tpe", "cold"): "Optuna TPE",
    ("optuna-gp", "cold"): "Optuna GPSampler",
    ("optuna-gp-enqueued", "related"): "GPSampler, past optima first",
    ("ax", "cold"): "Ax",
    ("sasckt", "cold"): "sasckt, no sources",
    ("sasckt", "strangers"): "sasckt, ten strangers",
    ("sasckt", "related"): "sasckt, four relatives among ten",
}


def compact(rows: pd.DataFrame) -> pd.DataFrame:
    """Each run's regret at the marks, and its mean milliseconds a step after the first mark."""
    at_marks = rows[rows["evaluations"].isin(MARKS)]
    runs = at_marks.pivot_table(index=RUN, columns="evaluations", values="regret")
    runs.columns = pd.Index(_REGRETS)
    runs["step_ms"] = 1e3 * rows[rows["evaluations"] > MARKS[0]].groupby(RUN)["cpu"].mean()
    return runs.map(lambda value: float(f"{value:.4g}")).reset_index()


def results_file(checkout: Path) -> Path:
    return checkout / "benchmarks" / "engineering" / "runs.csv"


def merged(*tables: pd.DataFrame) -> pd.DataFrame:
    """Of the same run in several tables, the last is kept."""
    runs = pd.concat([table for table in tables if len(table)])
    return runs.drop_duplicates(RUN, keep="last").sort_values(RUN).reset_index(drop=True)


def describe(runs: pd.DataFrame) -> dict[str, str]:
    """The Markdown of each of `BLOCKS` for which there are runs."""
    measured = ~runs["problem"].isin(FAMILIES)
    floors = np.where(measured, _MEASURED_FLOOR, _FLOOR)[:, None]
    runs = runs.assign(
        label=[_LABELS[key] for key in zip(runs["method"], runs["scenario"], strict=True)]
    )
    runs[_REGRETS] = np.maximum(runs[_REGRETS].to_numpy(), floors)
    single = runs["problem"].isin([n for n, f in FAMILIES.items() if len(f.objectives) == 1])
    slow = runs["method"] == "ax"
    groups = {"limits": single, "fronts": ~single & ~measured, "measured": measured}
    texts = {name: _by_method(runs[rows & ~slow]) for name, rows in groups.items()}
    texts["ax"] = _by_method(runs[~measured]) if slow.any() else ""
    texts["problems"] = _by_problem(runs[~slow])
    return {name: text for name, text in texts.items() if text}


def publish(runs: pd.DataFrame, checkout: Path, page: Path) -> None:
    results_file(checkout).parent.mkdir(parents=True, exist_ok=True)
    runs.to_csv(results_file(checkout), index=False)
    for name, text in describe(runs[runs["split"] == "test"]).items():
        rewrite_block(page, name, text)


def _paired(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs on those cases that every method has."""
    return runs[runs.groupby(CASE)["label"].transform("size") == runs["label"].nunique()]


def _geometric_mean(values: "pd.Series[float]") -> float:
    return float(np.exp(np.log(values).mean()))


def _by_method(runs: pd.DataFrame) -> str:
    runs = _paired(runs)
    if runs.empty:
        return ""
    means = runs.groupby("label")[[*_REGRETS, "step_ms"]].agg(_geometric_mean)
    header = [f"{len(runs) // len(means)} runs each", *(f"After {m}" for m in MARKS), "A step, ms"]
    labels = [label for label in _LABELS.values() if label in means.index]
    return markdown_table(header, [[label, *means.loc[label]] for label in labels])


def _by_problem(runs: pd.DataFrame) -> str:
    runs = _paired(runs)
    if runs.empty:
        return ""
    means = runs.groupby(["problem", "label"])[_REGRETS[-1]].agg(_geometric_mean).unstack()
    means = means[[label for label in _LABELS.values() if label in means]]
    return markdown_table([f"After {MARKS[-1]}", *means], means.itertuples())
