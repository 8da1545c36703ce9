"""The scale benchmark's figures as Markdown. Each function takes one section's stored result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

Figures = Mapping[str, Any]

_MIB, _GIB = 2**20, 2**30
_NODES, _SOURCES, _HOSTS = 100, 100_000, 64  # Of the estimate.


def scoring(figures: Figures) -> str:
    ms, size = figures["milliseconds"], figures["size"]
    names = {
        "loop": "A loop of scikit-learn's `predict` and SciPy's `spearmanr`",
        "pass": "One pass over the sources' points",
        "ssrc": "The same similarities, by sasckt",
        "ckt": "A whole competition, `ckt`",
        "auto": "A whole competition, `auto`",
    }
    rows = [
        (name, _n(ms[key]), _n(ms["loop"] / ms[key]), _n(ms[key] / ms["pass"]))
        for key, name in names.items()
        if key in ms
    ]
    head = f"{size['counts'][1]} sources × {size['rows']} rows × {size['dim']}-D"
    return _table([head, "ms", "Times faster than the loop (aim ≥ 100)", "Passes (aim ≤ 4)"], rows)


def step(figures: Figures) -> str:
    rows = [
        (name, _n(ms["none"]), _n(ms["all"]), _n(ms["all"] / ms["none"]))
        for name, ms in figures.items()
        if name.startswith("`")
    ]
    sources = f"{figures['size']['counts'][1]} sources, ms"
    return _table(["Backbone and transfer", "No source, ms", sources, "Ratio (aim ≤ 5)"], rows)


def sources(figures: Figures) -> str:
    fixed, middle = figures["fixed"], figures["rows"][1]
    rows = [
        (
            f"{row['count']:,}",
            _n(row["cold"]),
            _n(row["start"]),
            _n(row["cold"] / row["start"]),
            _n(row["round"]),
            _n(row["raw"] / _MIB),
            _n((row["memory"] - fixed["memory"]) / row["raw"]),
        )
        for row in figures["rows"]
    ]
    head = ["Sources", "Cold start, s", "Warm start, s", "Ratio (aim ≥ 10)", "Competition, ms"]
    return (
        f"{_table([*head, 'Raw data, MiB', 'Memory beyond the fixed cost / raw (aim ≤ 3)'], rows)}"
        f"\n\nTwo hosts with one source each take {_n(fixed['start'])} s to start, and "
        f"{_n(fixed['memory'] / _MIB)} MiB. One host fits {middle['count']} sources in "
        f"{_n(figures['one_host'])} s, so two are {_n(figures['one_host'] / middle['cold'])} times "
        "as fast (aim ≥ 1.6)."
    )


def busy(figures: Figures) -> str:
    size, steady = figures["size"], figures["steady"]
    return _table(
        [f"{size['workers']} workers, {size['workers'] * size['waves']} evaluations", "Busy"],
        [
            ("From the first evaluation (aim ≥ 90%)", f"{figures['whole']:.1%}"),
            (
                f"Once all workers' processes have started, {_n(figures['ramp'])} s later",
                "too short to say" if steady is None else f"{steady:.1%}",
            ),
        ],
    )


def regret(figures: Figures) -> str:
    runs = pd.DataFrame(figures["runs"])
    runs["log"] = np.log(runs["regret"].clip(lower=1e-12))
    logs = runs.pivot_table("log", "function", "workers")
    times = runs.groupby("workers")["time"].mean()
    rows = [(str(name), *map(_n, np.exp(row))) for name, row in logs.iterrows()]
    rows.append(("Regret against one worker", *map(_n, np.exp(logs.mean() - logs[1].mean()))))
    rows.append(("Speed-up in time", *map(_n, times[1] / times)))
    size = figures["size"]
    head = f"Regret after {size['budget']} evaluations, geometric mean of {size['seeds']} seed(s)"
    return _table([head, *(f"{workers} worker(s)" for workers in logs)], rows)


def overhead(figures: Figures) -> str:
    names = {
        "tune": "Ray Tune with OptunaSearch",
        "tune_reuse": "The same with `reuse_actors=True`",
        "ours": "sasckt, with the default backbone",
        "ours_random": "sasckt, with random proposals",
    }
    rows = [
        (name, _n(figures[key]), *(_n(figures[key] / figures[p]) for p in ("tune", "tune_reuse")))
        for key, name in names.items()
    ]
    return _table(["", "ms for each evaluation", "Against Tune (aim ≤ 0.2)", "With reuse"], rows)


def estimate(results: Mapping[str, Figures]) -> str:
    """Linear extrapolation from the largest measured size, which had two hosts."""
    row, fixed = results["sources"]["rows"][-1], results["sources"]["fixed"]
    in_all, per_host = _SOURCES / row["count"], _SOURCES / _HOSTS / (row["count"] / 2)
    memory = (row["memory"] - fixed["memory"]) * in_all / _HOSTS + fixed["memory"] / 2
    round_ms = max(row["round"] - fixed["round"], 0) * per_host + fixed["round"] * _HOSTS / 2
    step_ms = results["overhead"]["ours"] + round_ms
    rows = [
        (
            "Raw data, held once in the driver's object store",
            f"{_n(row['raw'] * in_all / _GIB)} GiB",
        ),
        (f"Memory of each of {_HOSTS} hosts", f"{_n(memory / _GIB)} GiB"),
        ("Fitting, once, on all hosts", f"{_n(row['cold'] * per_host)} s"),
        ("Every start, at the measured warm rate", f"at most {_n(row['start'] * in_all)} s"),
        ("A round, with the calls to the hosts sent one by one", f"{_n(round_ms)} ms"),
        ("A step: that round and the measured overhead", f"{_n(step_ms)} ms"),
        (
            f"Shortest evaluation that keeps {_NODES} nodes of 32 workers busy",
            f"{_n(32 * _NODES * step_ms / 1000)} s",
        ),
    ]
    return _table([f"Estimate for {_NODES} nodes and {_SOURCES:,} sources", ""], rows)


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(head) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *rows])


def _n(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"
