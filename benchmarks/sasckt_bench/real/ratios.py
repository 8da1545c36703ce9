"""One method's mean regret over another's, by family and as a geometric mean over families."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sasckt.arrays import Array
from sasckt_bench.pages import markdown_table
from sasckt_bench.real.cases import FORMS
from sasckt_bench.real.families import FAMILIES

MARKS = (5, 10, 20, 30)
REGRETS = [f"regret_{mark}" for mark in MARKS]
CASE = ["family", "form", "past", "run"]
ALL = "geometric mean"
# Mean regrets under this count as this, since a method may find a table's best row in every run.
FLOOR = 0.001
_RESAMPLES = 2000


def ratios(results: pd.DataFrame, method: str, rivals: Sequence[str]) -> pd.DataFrame:
    """A row for each form, family and mark, and for the family `ALL`, with a 95% interval.

    `ratio` is the method's mean regret over the lowest of the rivals' mean regrets, on the cases
    that all of them ran. The interval resamples those cases within each family.
    """
    rng, rows = np.random.default_rng(0), []
    parts = dict(iter(results.groupby(["form", "family"])))
    for form in FORMS:
        logs, runs = [], 0
        for family in FAMILIES:
            if (part := parts.get((form, family))) is None:
                continue
            present = [rival for rival in rivals if (part["method"] == rival).any()]
            regrets = _paired(part, [method, *present])
            if not present or len(regrets) == 0:
                continue
            draws = rng.integers(len(regrets), size=(_RESAMPLES, len(regrets)))
            means = np.concatenate([regrets.mean(axis=0)[None], regrets[draws].mean(axis=1)])
            floored = np.maximum(means, FLOOR)  # (1 + resamples, methods, marks)
            logs.append(np.log(floored[:, 0] / floored[:, 1:].min(axis=1)))
            runs += len(regrets)
            summary = _summary(logs[-1], form, family, len(regrets))
            best = [present[i] for i in means[0, 1:].argmin(axis=0)]
            rows.append(summary.assign(regret=means[0, 0], rival=best))
        if logs:
            rows.append(_summary(np.mean(logs, axis=0), form, ALL, runs))
    return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()


def ratio_table(table: pd.DataFrame) -> str:
    """What `ratios` gives, in Markdown."""
    if table.empty:
        return "There are no runs to compare."
    lines = [
        [form, family, part["runs"].iloc[0], *(_cell(row) for _, row in part.iterrows())]
        for (form, family), part in table.groupby(["form", "family"], sort=False)
    ]
    return markdown_table(["Form", "Family", "Runs", *(f"after {m}" for m in MARKS)], lines)


def interval(row: "pd.Series[float]") -> str:
    return f"{row['ratio']:.2f} ({row['low']:.2f}–{row['high']:.2f})"


def _cell(row: "pd.Series[float]") -> str:
    return interval(row) if np.isnan(row["regret"]) else f"{row['ratio']:.2f}"


def _paired(part: pd.DataFrame, methods: Sequence[str]) -> Array:
    """Regrets (cases, methods, marks) on the cases that every one of the methods ran."""
    each = [part[part["method"] == name].set_index(CASE)[REGRETS] for name in methods]
    joined = pd.concat(each, axis=1, join="inner").sort_index()
    return joined.to_numpy(dtype=float).reshape(len(joined), len(methods), len(MARKS))


def _summary(logs: Array, form: str, family: str, runs: int) -> pd.DataFrame:
    """`logs` (1 + resamples, marks) has the measured log ratios first."""
    low, high = np.exp(np.quantile(logs[1:], [0.025, 0.975], axis=0))
    figures = {"mark": MARKS, "ratio": np.exp(logs[0]), "low": low, "high": high}
    return pd.DataFrame({"form": form, "family": family, "runs": runs, **figures})
