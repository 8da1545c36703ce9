"""The public tables of measurements, each read as a family of tasks over one space."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sasckt.arrays import Array
from sasckt.errors import InputError
from sasckt.problem.parameters import Choice, Float, Int
from sasckt.problem.space import Params, Space
from sasckt_bench.defaults.measured import TABLES

DEVELOPMENT = (
    "xgboost",
    "deepar",
    "nas201",
    "x264",
    "lingeling",
    "aryl_halides",
    "direct_arylation",
    "reizman_suzuki",
    "oer_plates",
)
# Set aside before any method ran on them. No choice in the defaults may depend on these.
HELD_OUT = ("openml_forest", "imagemagick", "borylation", "gpu_convolution")
FAMILIES = (*DEVELOPMENT, *HELD_OUT)
# These have no free space: the table is the whole space (aryl_halides, borylation), covers too
# little of it (x264), or lies on a constraint that the peers cannot follow (oer_plates).
TABLE_ONLY = ("aryl_halides", "borylation", "x264", "oer_plates")


@dataclass(frozen=True)
class Column:
    """One parameter: its `choices`, or else its range.

    The forests and the peers encode designs with this, and not with the platform's own encoding,
    so that their stored results do not depend on the platform's version.
    """

    name: str
    choices: tuple[Any, ...] = ()
    low: float = 0.0
    high: float = 1.0
    log: bool = False
    whole: bool = False

    def parameter(self) -> Choice | Float | Int:
        if self.choices:
            return Choice(self.choices)
        if self.whole:
            return Int(int(self.low), int(self.high), log=self.log)
        return Float(self.low, self.high, log=self.log)

    def encode(self, values: Sequence[Any]) -> Array:
        """A choice's position, or a number's place between 0 and 1."""
        if self.choices:
            positions = {choice: i for i, choice in enumerate(self.choices)}
            return np.array([positions[value] for value in values], dtype=float)
        scale = np.log if self.log else np.asarray
        low, high = scale([self.low, self.high])
        return np.asarray((scale(np.asarray(values, dtype=float)) - low) / (high - low))

    def decode(self, codes: Array) -> list[Any]:
        if self.choices:
            return [self.choices[int(code)] for code in codes]
        if self.log:
            values = self.low * (self.high / self.low) ** codes
        else:
            values = self.low + (self.high - self.low) * codes
        values = np.clip(values, self.low, self.high)
        return list((np.rint(values).astype(int) if self.whole else values).tolist())

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        if self.choices:
            return rng.integers(len(self.choices), size=count).astype(float)
        if self.whole and not self.log:
            return rng.integers(int(self.high - self.low) + 1, size=count) / (self.high - self.low)
        return self.snap(rng.random(count))

    def snap(self, codes: Array) -> Array:
        return self.encode(self.decode(codes)) if self.whole else np.clip(codes, 0, 1)


@dataclass(frozen=True, eq=False)
class Family:
    """Each of `tasks` has a row for each design, with its mean `value`, to minimize.

    Arrays called codes (n, d) hold what `Column.encode` gives.
    """

    name: str
    columns: tuple[Column, ...]
    space: Space
    tasks: tuple[pd.DataFrame, ...]
    contexts: tuple[Mapping[str, Any], ...]

    def designs(self, rows: pd.DataFrame) -> list[Params]:
        return self._zipped([rows[column.name].tolist() for column in self.columns])

    def encode(self, designs: Sequence[Params]) -> Array:
        return np.column_stack([c.encode([d[c.name] for d in designs]) for c in self.columns])

    def decode(self, codes: Array) -> list[Params]:
        return self._zipped([c.decode(x) for c, x in zip(self.columns, codes.T, strict=True)])

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return np.column_stack([column.sample(count, rng) for column in self.columns])

    def neighbours(self, codes: Array, rng: np.random.Generator) -> Array:
        """Each row with about two of its parameters changed, by steps of many sizes."""
        moved = codes.copy()
        chosen = rng.random(codes.shape) < 1 / len(self.columns)
        chosen[np.arange(len(codes)), rng.integers(len(self.columns), size=len(codes))] = True
        for j, column in enumerate(self.columns):
            rows = np.flatnonzero(chosen[:, j])
            if column.choices or column.whole:
                moved[rows, j] = column.sample(len(rows), rng)
            else:
                steps = rng.normal(size=len(rows)) * 10 ** rng.uniform(-2, -0.3, len(rows))
                moved[rows, j] = column.snap(codes[rows, j] + steps)
        return moved

    def one_hot(self, codes: Array) -> Array:
        """Codes as a model's inputs (n, f), with a column for each choice."""
        parts = [
            x[:, None] == np.arange(len(c.choices)) if c.choices else x[:, None]
            for c, x in zip(self.columns, codes.T, strict=True)
        ]
        return np.hstack(parts).astype(float)

    def _zipped(self, columns: Sequence[Sequence[Any]]) -> list[Params]:
        names = [column.name for column in self.columns]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


@cache
def read_family(data: str, name: str) -> Family:
    """The family's first outcome, from the folder `data`. Rows without a result are left out."""
    rows, kinds, contexts = (_read_original if name in TABLES else _read_converted)(data, name)
    rows = rows.dropna().groupby(["task", *kinds], as_index=False)[["value"]].mean()
    columns = tuple(_column(key, kind, rows[key]) for key, kind in kinds.items())
    tasks = {task: part.reset_index(drop=True) for task, part in rows.groupby("task")}
    return Family(
        name,
        columns,
        Space({column.name: column.parameter() for column in columns}),
        tuple(tasks.values()),
        tuple(contexts.get(task, {}) for task in tasks),
    )


_Read = tuple[pd.DataFrame, dict[str, str], Mapping[Any, Any]]


def _read_original(data: str, name: str) -> _Read:
    table = TABLES[name]
    raw = pd.read_csv(_file(data, name, table.file))
    rows = raw[list(table.parameters)].assign(
        task=raw[table.task], value=table.sign * raw[table.objective]
    )
    numeric = pd.api.types.is_numeric_dtype
    return rows, {key: "float" if numeric(raw[key]) else "choice" for key in table.parameters}, {}


def _read_converted(data: str, name: str) -> _Read:
    listing = _file(data, "families", "families.json")
    if (about := json.loads(listing.read_text(encoding="utf-8")).get(name)) is None:
        raise InputError(f"--data: {listing} does not describe the family {name}.")
    raw = pd.read_csv(_file(data, "families", f"{name}.csv.gz"))
    outcome, direction = next(iter(about["outcomes"].items()))
    sign = 1 if direction == "minimize" else -1
    rows = raw[["task", *about["parameters"]]].assign(value=sign * raw[outcome])
    if "context" not in about:
        return rows, about["parameters"], {}
    described = pd.read_csv(_file(data, "families", about["context"]), index_col="task")
    return rows, about["parameters"], {t: r.dropna().to_dict() for t, r in described.iterrows()}


def _file(data: str, *parts: str) -> Path:
    path = Path(data, *parts)
    if not path.is_file():
        raise InputError(f"--data: {path} is missing. docs/benchmarks-real.md says what it holds.")
    return path


def _column(name: str, kind: str, values: "pd.Series[Any]") -> Column:
    if kind == "choice":
        return Column(name, choices=tuple(sorted(set(values.tolist()))))
    whole = kind != "float" and pd.api.types.is_integer_dtype(values)
    return Column(name, (), float(values.min()), float(values.max()), kind == "log", whole)
