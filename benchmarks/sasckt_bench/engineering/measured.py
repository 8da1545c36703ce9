"""Public measurements with conflicting outcomes or constraints, as tables of designs."""

import json
import math
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from sasckt.arrays import Array, Indices, Rng, squared_distances
from sasckt.errors import InputError
from sasckt.problem.parameters import Choice, Float, Int, Parameter
from sasckt.problem.space import Space
from sasckt_bench.engineering.families import MAX, MIN
from sasckt_bench.engineering.instance import Instance, features, stream


@dataclass(frozen=True)
class Table:
    """A task's limit on a metric is the value that about the share in `limits` of its rows meet."""

    objectives: dict[str, str]
    limits: dict[str, float] = field(default_factory=dict)


TABLES = {
    "x264": Table({"encode_seconds": MIN, "bitrate_kbs": MIN}),
    "nas201": Table({"error": MIN}, {"params_mb": 0.5, "latency": 0.3}),
    "reizman_suzuki": Table({"yield": MAX, "turnover": MAX}),
    "oer_plates": Table({"overpotential": MIN}),
    "imagemagick": Table({"time": MIN, "size": MIN}),
    "gpu_convolution": Table({"time_ms": MIN}),
}
TEST_ONLY = ("imagemagick", "gpu_convolution")


def task_count(data: str, name: str) -> int:
    return len(_read(data, name)[1])


def measured_instance(data: str, name: str, task: int, key: object) -> Instance:
    """`key` sets the limits, and the order of the rows, so that the file's own reveals nothing."""
    table, rng = TABLES[name], stream(name, task, key)
    space, tasks = _read(data, name)
    order = rng.permutation(len(tasks[task][0]))
    rows, frame = tasks[task][0][order], tasks[task][1].iloc[order]
    limits = {
        metric: (-math.inf, float(f"{frame[metric].quantile(share * rng.uniform(0.7, 1.3)):.3g}"))
        for metric, share in table.limits.items()
    }
    outcomes, known = frame[[*table.objectives, *limits]].to_numpy(float), features(space, rows)

    def measure(points: Array) -> Array:
        if points is rows:
            return outcomes
        return outcomes[_nearest(space, points, known)]

    return Instance(space, table.objectives, limits, measure, rows)


def reassigned(instance: Instance, rng: Rng) -> Instance:
    """A stranger with the same outcomes, dealt out in the order of a random quadratic."""
    assert instance.rows is not None
    known, outcomes = features(instance.space, instance.rows), instance.measure(instance.rows)
    axes = (known - known.mean(axis=0)) @ rng.normal(size=(known.shape[1], 3))
    height = axes[:, 0] + axes[:, 1] * axes[:, 2] / axes.std()
    dealt = outcomes[outcomes[:, 0].argsort(kind="stable")[height.argsort().argsort()]]

    def measure(points: Array) -> Array:
        found: Array = dealt[_nearest(instance.space, points, known)]
        return found

    return replace(instance, measure=measure)


def _nearest(space: Space, points: Array, known: Array) -> Indices:
    rows: Indices = squared_distances(features(space, points), known).argmin(axis=1)
    return rows


@cache
def _read(data: str, name: str) -> tuple[Space, list[tuple[Array, pd.DataFrame]]]:
    """The space, and each task's points and outcomes. Repeats of a design are averaged."""
    index, path = Path(data, "families", "families.json"), Path(data, "families", f"{name}.csv.gz")
    for needed in (index, path):
        if not needed.is_file():
            raise InputError(
                f"--data: {needed} is missing. docs/benchmarks-real.md says where to get it."
            )
    kinds = json.loads(index.read_text(encoding="utf-8"))[name]["parameters"]
    frame = pd.read_csv(path, dtype={key: str for key, kind in kinds.items() if kind == "choice"})
    space = Space({key: _parameter(kind, frame[key]) for key, kind in kinds.items()})
    means = frame.groupby(["task", *kinds], as_index=False).mean()
    return space, [
        (np.column_stack([p._encode(rows[key].tolist()) for key, p in space.items()]), rows)
        for _, rows in means.groupby("task")
    ]


def _parameter(kind: str, column: "pd.Series[float]") -> Parameter:
    if kind == "choice":
        return Choice(sorted(set(column)))
    if kind == "int":
        return Int(int(column.min()), int(column.max()))
    return Float(float(column.min()), float(column.max()), log=kind == "log")
