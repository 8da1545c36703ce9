"""Cases from public tables of real measurements: one task is the target, the others its past."""

import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from sasckt.errors import InputError
from sasckt.problem.parameters import Choice, Float
from sasckt.problem.space import Params, Space
from sasckt.storage.task import Task
from sasckt_bench.defaults.case import Case, make_task

SOURCE_ROWS = 50  # A random sample of each past task, about what one campaign would have run.


@dataclass(frozen=True)
class Table:
    file: str
    task: str
    parameters: tuple[str, ...]
    objective: str
    sign: int


_DEEPAR = (
    "hp_num_layers",
    "hp_num_cells",
    "hp_dropout_rate_log",
    "hp_learning_rate_log",
    "hp_num_batches_per_epoch_log",
    "hp_context_length_ratio_log",
)
_REAGENTS = ("Base_SMILES", "Ligand_SMILES", "Solvent_SMILES", "Concentration")
TABLES = {
    "deepar": Table("DeepAR.csv.zip", "task", _DEEPAR, "metric_CRPS", 1),
    "aryl_halides": Table(
        "data_table.csv", "aryl_halide", ("base", "ligand", "additive"), "yield", -1
    ),
    "direct_arylation": Table("experiment_index.csv", "Temp_C", _REAGENTS, "yield", -1),
}


@cache
def _read(data: str, name: str) -> tuple[Space, list[pd.DataFrame]]:
    table = TABLES[name]
    path = Path(data, name, table.file)
    if not path.is_file():
        raise InputError(
            f"--data: {path} is missing. docs/benchmarks-real.md says where to get it."
        )
    keys = [table.task, *table.parameters]
    rows = pd.read_csv(path)[[*keys, table.objective]].dropna().drop_duplicates(keys)
    rows["value"] = table.sign * rows[table.objective]
    space = {
        key: Float(rows[key].min(), rows[key].max())
        if pd.api.types.is_numeric_dtype(rows[key])
        else Choice(sorted(set(rows[key])))
        for key in table.parameters
    }
    return Space(space), [task for _, task in rows.groupby(table.task)]


def task_count(data: str, name: str) -> int:
    return len(_read(data, name)[1])


def measured_case(data: str, name: str, target: int, scenario: str, seed: int) -> Case:
    space, tasks = _read(data, name)
    rng = np.random.default_rng([zlib.crc32(name.encode()), target, seed])
    rows = tasks[target].sample(frac=1, random_state=rng)  # The file's order reveals nothing.
    designs = _designs(rows, space)
    values = dict(zip((tuple(design.values()) for design in designs), rows["value"], strict=True))
    best, typical = rows["value"].min(), rows["value"].median()

    def measure(design: Params) -> tuple[float, float]:
        value = values[tuple(design[key] for key in space)]
        return value, (value - best) / (typical - best)

    def sources() -> list[Task]:
        others = [i for i in rng.permutation(len(tasks)) if i != target and scenario != "cold"]
        samples = [tasks[i].sample(SOURCE_ROWS, random_state=rng) for i in others]
        return [
            make_task(f"past-{i:02d}", space, _designs(sample, space), sample["value"].to_numpy())
            for i, sample in enumerate(samples)
        ]

    return Case(space, measure, sources, designs)


def _designs(rows: pd.DataFrame, space: Space) -> list[Params]:
    columns = rows[list(space)].itertuples(index=False)
    return [space.check(dict(zip(space, values, strict=True))) for values in columns]
