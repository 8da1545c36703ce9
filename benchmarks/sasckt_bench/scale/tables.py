"""The scale benchmark's figures as Markdown. Each function takes one section's stored result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sasckt_bench.pages import figure, markdown_table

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
        (name, figure(ms[key]), figure(ms["loop"] / ms[key]), figure(ms[key] / ms["pass"]))
        for key, name in names.items()
        if key in ms
    ]
    head = f"{size['counts'][1]} sources × {size['rows']} rows × {size['dim']}-D"
    return markdown_table([head, "ms", "Times faster than the loop", "Time in passes"], rows)


def step(figures: Figures) -> str:
    rows = [
        (name, figure(ms["none"]), figure(ms["all"]), figure(ms["all"] / ms["none"]))
        for name, ms in figures.items()
        if name.startswith("`")
    ]
    sources = f"{figures['size']['counts'][1]} sources, ms"
    return markdown_table(["Backbone and transfer", "No source, ms", sources, "Ratio"], rows)


def sources(figures: Figures) -> str:
    fixed, middle = figures["fixed"], figures["rows"][1]
    rows = [
        (
            f"{row['count']:,}",
            figure(row["cold"]),
            figure(row["start"]),
            figure(row["cold"] / row["start"]),
            figure(row["round"]),
            figure(row["raw"] / _MIB),
            figure((row["memory"] - fixed["memory"]) / row["raw"]),
        )
        for row in figures["rows"]
    ]
    head = ["Sources", "Cold start, s", "Warm start, s", "Ratio", "Scoring, ms"]
    return (
        f"{markdown_table([*head, 'Raw data, MiB', 'Memory beyond the fixed cost / raw'], rows)}"
        f"\n\nTwo hosts with one source each take {figure(fixed['start'])} s to start, and "
        f"{figure(fixed['memory'] / _MIB)} MiB. One host fits {middle['count']} sources in "
        f"{figure(figures['one_host'])} s, so two are "
        f"{figure(figures['one_host'] / middle['cold'])} times as fast."
    )


def busy(figures: Figures) -> str:
    size, steady = figures["size"], figures["steady"]
    return markdown_table(
        [f"{size['workers']} workers, {size['workers'] * size['waves']} evaluations", "Busy"],
        [
            ("From the first evaluation", f"{figures['whole']:.1%}"),
            (
                f"Once all workers' processes have started, {figure(figures['ramp'])} s later",
                "too short to say" if steady is None else f"{steady:.1%}",
            ),
        ],
    )


def startup(figures: Figures) -> str:
    seconds = {name: np.array(times) for name, times in figures["seconds"].items()}
    names = {
        "ours": "`sasckt.optimize`, to its first evaluation",
        "ray": "`ray.init()`, to its first task",
        "ray_without_dashboard": "The same with `include_dashboard=False`",
    }
    rows = [
        (name, float(np.median(seconds[key])), float(np.median(seconds["ours"] / seconds[key])))
        for key, name in names.items()
    ]
    head = f"From starting Python, median of {len(seconds['ours'])}"
    return markdown_table([head, "Seconds", "sasckt's time over this"], rows)


def regret(figures: Figures) -> str:
    runs = pd.DataFrame(figures["runs"])
    runs["log"] = np.log(runs["regret"].clip(lower=1e-12))
    logs = runs.pivot_table("log", "function", "workers")
    times = runs.groupby("workers")["time"].mean()
    rows = [(str(name), *map(figure, np.exp(row))) for name, row in logs.iterrows()]
    rows.append(("Regret against one worker", *map(figure, np.exp(logs.mean() - logs[1].mean()))))
    rows.append(("Speed-up in time", *map(figure, times[1] / times)))
    size = figures["size"]
    head = f"Regret after {size['budget']} evaluations, geometric mean of {size['seeds']} seeds"
    return markdown_table(
        [head, *(f"{workers} worker{'s' * (workers != 1)}" for workers in logs)], rows
    )


def overhead(figures: Figures) -> str:
    names = {
        "tune": "Ray Tune with OptunaSearch",
        "tune_reuse": "The same with `reuse_actors=True`",
        "ours": "sasckt, with the default backbone",
        "ours_random": "sasckt, with random proposals",
    }
    rows = [
        (
            name,
            figure(figures[key]),
            *(figure(figures[key] / figures[p]) for p in ("tune", "tune_reuse")),
        )
        for key, name in names.items()
    ]
    return markdown_table(
        ["Optimizer", "ms for each evaluation", "Against Tune", "Against Tune with reuse"], rows
    )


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
            f"{figure(row['raw'] * in_all / _GIB)} GiB",
        ),
        (f"Memory of each of {_HOSTS} hosts", f"{figure(memory / _GIB)} GiB"),
        ("Fitting, once, on all hosts", f"{figure(row['cold'] * per_host)} s"),
        ("Every start, at the measured warm rate", f"at most {figure(row['start'] * in_all)} s"),
        ("Scoring, with the calls to the hosts sent one by one", f"{figure(round_ms)} ms"),
        ("A step: that scoring and the measured overhead", f"{figure(step_ms)} ms"),
        (
            f"Shortest evaluation that keeps {_NODES} nodes of 32 workers busy",
            f"{figure(32 * _NODES * step_ms / 1000)} s",
        ),
    ]
    return markdown_table([f"Estimate for {_NODES} nodes and {_SOURCES:,} sources", "Amount"], rows)
