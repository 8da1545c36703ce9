"""The runs' rows as the blocks of docs/benchmarks-experiments.md."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sasckt_bench.experiments.runs import OURS, PLATE
from sasckt_bench.experiments.schedules import SCHEDULES
from sasckt_bench.pages import markdown_table
from sasckt_bench.statistics import bootstrap_interval

_FLOOR = 1e-4  # Of a regret, so that exactly solved problems do not outweigh the rest.
_PASTS = {"cold": "no sources", "related": "with relatives", "strangers": "only strangers"}
_SCHEDULES = ("One at a time", "Batches of 8", "Batches of 16", "8 asynchronous workers")


def describe(tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """The text of each block for which there are runs."""
    blocks: dict[str, str] = {}
    if "noise" in tables:
        blocks |= _noise(tables["noise"])
    if "batches" in tables:
        blocks |= _batches(pd.concat([tables[n] for n in ("batches", "peers") if n in tables]))
    if "plate" in tables:
        seconds = tables["plate"][["plate", "single"]].mean().tolist()
        header = ["", f"A plate of {PLATE}", f"{PLATE} single steps", "Ratio"]
        row = ["CPU seconds", *seconds, seconds[0] / seconds[1]]
        blocks["plate"] = markdown_table(header, [row])
    return blocks


def _noise(runs: pd.DataFrame) -> dict[str, str]:
    header = ["Runs", "Bias of the luckiest result", "Bias of the estimate", "Covered"]
    header += ["Regret of the luckiest trial", "Regret of the recommendation", "Ratio of regrets"]
    settings = {
        "Noise declared": runs[runs["declared"] & (runs["size"] == 1)],
        "Noise not declared": runs[~runs["declared"]],
        "Declared, in batches of 12": runs[runs["size"] > 1],
    }
    _, undeclared, batches = settings.values()
    floats = batches[~batches["problem"].str.endswith("-list")]
    notes = (
        f"Undeclared noise was recognized in {undeclared['found_noisy'].mean():.0%} "
        f"of the runs. In the last batch of 12, {floats['near_duplicates'].mean():.1f} designs on "
        "average lay within 1% of another, leaving out the list of designs."
    )
    overall = [[name, *_honesty(rows)] for name, rows in settings.items() if len(rows)]
    each = [[name, *_honesty(rows)] for name, rows in runs.groupby("problem")]
    return {
        "noise": f"{markdown_table(['', *header], overall)}\n\n{notes}",
        "noisy-problems": markdown_table(["Problem", *header], each),
    }


def _honesty(runs: pd.DataFrame) -> list[object]:
    errors = runs["estimate"] - runs["regret"]
    lucky, recommended = runs["luckiest_regret"].mean(), runs["regret"].mean()
    return [
        len(runs),
        f"{(runs['luckiest'] - runs['luckiest_regret']).mean():+.2f}",
        f"{errors.mean():+.2f}",
        f"{(errors.abs() <= 2 * runs['deviation']).mean():.0%}",
        f"{lucky:.2f}",
        f"{recommended:.2f}",
        f"{recommended / lucky:.2f}" if lucky else "–",
    ]


def _batches(runs: pd.DataFrame) -> dict[str, str]:
    # A column for each method, past and schedule, and a row for each problem and seed.
    logs = runs.assign(log=np.log(runs["regret"].clip(lower=_FLOOR))).pivot_table(
        "log", ["problem", "seed"], ["method", "scenario", "schedule"]
    )
    pasts = {past: label for past, label in _PASTS.items() if (OURS, past) in logs}
    peers = sorted(set(runs["method"]) - {OURS})

    def column(*key: str) -> "pd.Series[float]":
        return logs[key] if key in logs else pd.Series(np.nan, logs.index)

    def ratios(method: str, past: str, base: tuple[str, str], schedule: str = "") -> list[str]:
        return [_ratio(column(method, past, s) - column(*base, schedule or s)) for s in SCHEDULES]

    regrets = [
        [f"{OURS}, {label}", *(100 * np.exp(column(OURS, past, s).mean()) for s in SCHEDULES)]
        for past, label in pasts.items()
    ]
    rows = [
        [
            f"{label.capitalize()} ÷ one at a time",
            "1",
            *ratios(OURS, past, (OURS, past), "single")[1:],
        ]
        for past, label in pasts.items()
        if past != "strangers"
    ]
    if "strangers" in pasts:
        rows.append(["Only strangers ÷ no sources", *ratios(OURS, "strangers", (OURS, "cold"))])
    rows += [[f"No sources ÷ {peer}", *ratios(OURS, "cold", (peer, "cold"))] for peer in peers]
    return {
        "batches": markdown_table(["Regret, % of the median design", *_SCHEDULES], regrets),
        "batch-ratios": markdown_table(["Ratio (95% interval; pairs of runs)", *_SCHEDULES], rows),
    }


def _ratio(differences: "pd.Series[float]") -> str:
    paired = differences.dropna()
    if paired.empty:
        return "–"
    low, high = np.exp(bootstrap_interval(paired))
    return f"{np.exp(paired.mean()):.2f} ({low:.2f}–{high:.2f}; {len(paired)})"
