"""Tests and intervals for the benchmarks' tables. Lower values are better."""

import math
from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from sasckt.arrays import Array

Verdict = Literal["win", "tie", "loss"]

LEVEL = 0.05
_RESAMPLES = 2000


def rank_sum(ours: ArrayLike, theirs: ArrayLike) -> tuple[float, bool]:
    """The two-sided p-value of Wilcoxon's rank-sum test, and whether ours rank lower."""
    first, second = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    pooled = np.concatenate([first, second])
    if min(len(first), len(second)) == 0 or (pooled == pooled[0]).all():
        return 1.0, False
    test = stats.mannwhitneyu(first, second)
    return float(test.pvalue), bool(test.statistic < len(first) * len(second) / 2)


def holm(p_values: ArrayLike) -> Array:
    """The p-values of one family of tests, adjusted by Holm's step-down method."""
    plain = np.asarray(p_values, dtype=float)
    order = plain.argsort()
    adjusted = np.empty(len(plain))
    adjusted[order] = np.maximum.accumulate(plain[order] * np.arange(len(plain), 0, -1))
    return np.minimum(adjusted, 1)


def verdicts(pairs: Iterable[tuple[ArrayLike, ArrayLike]], level: float = LEVEL) -> list[Verdict]:
    """How the first sample of each pair does against the second. The pairs are one family."""
    tests = [rank_sum(ours, theirs) for ours, theirs in pairs]
    adjusted = holm([p for p, _ in tests])
    return [
        "tie" if p >= level else "win" if lower else "loss"
        for p, (_, lower) in zip(adjusted, tests, strict=True)
    ]


def tally(results: Iterable[str]) -> str:
    """Verdicts counted as "wins/ties/losses"."""
    listed = list(results)
    return "/".join(str(listed.count(verdict)) for verdict in ("win", "tie", "loss"))


def bootstrap_interval(
    values: ArrayLike, statistic: Callable[..., Any] = np.mean, confidence: float = 0.95
) -> tuple[float, float]:
    """A percentile interval, the same at each call. `statistic` must accept `axis`."""
    sample = np.asarray(values, dtype=float)
    draws = np.random.default_rng(0).choice(sample, (_RESAMPLES, len(sample)))
    low, high = np.quantile(statistic(draws, axis=1), [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(low), float(high)


def student_margin(values: ArrayLike) -> float:
    """Half the width of the 95% Student interval for the mean; NaN for one value."""
    sample = np.asarray(values, dtype=float)
    if len(sample) < 2:
        return math.nan
    return float(stats.t.ppf(1 - LEVEL / 2, len(sample) - 1) * stats.sem(sample))
