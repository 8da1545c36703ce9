"""The runs, boiled down to compact tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sasckt_bench.defaults.runs import OURS

# Regret counts down to this share of the median design's. Lower would let the problems that can
# be solved exactly outweigh all the others.
FLOOR = 1e-4
MARKS = (10, 20, 40, 80)
TABLE_MARKS = (5, 10, 20)
STOP_MARKS = (50, 150, 500)
RUN = ["problem", "scenario", "method", "seed"]


def compact(parts: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """For each part that has ended runs: a row for each run, and the curves to plot."""
    tables, marks = {}, {"tables": TABLE_MARKS, "stop": STOP_MARKS}
    for name, rows in parts.items():
        if rows.empty:
            continue
        if name == "long":
            blocks = rows.assign(trials=np.ceil(rows["evaluations"] / 1000).astype(int) * 1000)
            tables[name] = (blocks.groupby(["scenario", "trials"])["cpu"].mean() * 1e3).reset_index(
                name="ms"
            )
        else:
            tables[name] = _by_run(rows, marks.get(name, MARKS))
        if name in ("suite", "tables", "stop"):
            tables[f"{name}-curves"] = _curves(name, rows)
    # Rounded as they are stored, so that the page can be made again from the files alone.
    return {name: table.map(_rounded) for name, table in tables.items()}


def _rounded(cell: Any) -> Any:
    return float(f"{cell:.4g}") if isinstance(cell, float) else cell


def _by_run(rows: pd.DataFrame, marks: tuple[int, ...]) -> pd.DataFrame:
    """The regret at each mark, the seconds to start, and the mean milliseconds of a later step."""
    at_marks = rows[rows["evaluations"].isin(marks)]
    table = at_marks.pivot_table(index=RUN, columns="evaluations", values="regret").add_prefix(
        "at_"
    )
    table["start"] = rows[rows["evaluations"] == 1].groupby(RUN)["cpu"].mean()
    table["ms"] = rows[rows["evaluations"] > 1].groupby(RUN)["cpu"].mean() * 1e3
    return table.rename_axis(columns=None).reset_index()


def _curves(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    keys = ["panel", "scenario", "method", "evaluations"]
    if name == "suite":
        logs = rows.assign(panel="suite", regret=log_regret(rows["regret"]))
        return (10 ** logs.groupby(keys)["regret"].mean()).reset_index()
    if name == "tables":
        rows = rows.assign(panel=rows["problem"].str.partition(":")[0])
    else:
        rows = rows[(rows["evaluations"] % 10 == 0) & (rows["method"] == OURS)]
        rows = rows.assign(panel=rows["problem"])
    return rows.groupby(keys)["regret"].mean().reset_index()


def log_regret(regret: "pd.Series[float]") -> "pd.Series[float]":
    return pd.Series(np.log10(regret.clip(lower=FLOOR)))
