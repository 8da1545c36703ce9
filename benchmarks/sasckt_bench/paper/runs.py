"""The runs of a batch. They carry their sources along, so workers need no shared disk."""

import time
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from sasckt.evaluation.outcome import interpret
from sasckt.storage.files import Folder
from sasckt.storage.task import TaskFile
from sasckt.study.engine import Engine
from sasckt.study.runtime import InProcess
from sasckt.study.settings import check_settings
from sasckt.transfer.sources.pool import LocalPool, SourcePool
from sasckt.transfer.sources.shard import Shard
from sasckt.transfer.sources.spec import SourceSpec
from sasckt_bench.grid import Mapper, run_grid
from sasckt_bench.paper.protocol import TRANSFERS, Experiment, Protocol, parts
from sasckt_workloads import stop


def subfolder(folder: Folder, name: str) -> Folder:
    if folder.local is not None:
        return Folder(folder.local / name)
    path, mark, query = folder.location.partition("?")
    return Folder(f"{path.rstrip('/')}/{name}{mark}{query}")


def run_experiments(
    experiments: Sequence[Experiment], protocol: Protocol, folder: Folder, mapper: Mapper
) -> None:
    """Build the knowledge bases and make the runs, as far as either is missing."""
    cells = protocol.cells(experiments)
    helped = sorted({int(cell["problem"]) for cell in cells if cell["knowledge"] != "none"})
    build = partial(
        stop.knowledge_base, sources=protocol.sources, evaluations=protocol.budget, mapper=mapper
    )
    files = {number: list(build(number)._files()) for number in helped}
    run_grid(partial(run, files), cells, subfolder(folder, "runs"), mapper)


def run_speed(protocol: Protocol, folder: Folder, mapper: Mapper) -> None:
    from sasckt_bench.paper.speed import compare_speed  # It imports scikit-learn.

    run_grid(compare_speed, [{"budget": protocol.budget}], subfolder(folder, "speed"), mapper)


def run(
    files: Mapping[int, Sequence[TaskFile]],
    *,
    system: str,
    problem: int,
    seed: int,
    budget: int,
    knowledge: str,
) -> pd.DataFrame:
    """A row for each evaluation: its value, how it was chosen, and the CPU time of choosing it."""
    backbone, transfer = parts(system)
    task = stop.problem(problem).target(seed)
    settings = check_settings(
        task.space, budget, backbone=backbone, transfer=TRANSFERS[transfer], seed=seed
    )
    engine = Engine(settings, _Carried(() if knowledge == "none" else files[problem])).start()
    rows = []
    while not engine.done:
        start = time.process_time()
        trial = engine.ask()
        seconds = time.process_time() - start
        rows.append((trial.number + 1, value := task(trial.params), trial.origin, seconds))
        engine.tell(trial.number, interpret(value))
    table = pd.DataFrame(rows, columns=["evaluations", "value", "origin", "seconds"])
    return table.assign(
        competition=np.isin(table.index, [row["number"] for row in engine.ledger.competitions])
    )


class _Carried(InProcess):
    def __init__(self, files: Sequence[TaskFile]) -> None:
        super().__init__(None)
        self._files = files

    def host_sources(self, spec: SourceSpec) -> SourcePool | None:
        return LocalPool(Shard(self._files, spec)) if self._files else None
