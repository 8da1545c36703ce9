"""Simulations that are run once, however many methods ask for them."""

import hashlib
import json
import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from sasckt.evaluation.outcome import Outcome
from sasckt.problem.space import Params
from sasckt.storage.cache import cache_folder
from sasckt_workloads.reservoir.options import Options
from sasckt_workloads.reservoir.waterflood import Waterflood


def scratch() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder, in memory where the system has such a place."""
    return tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None)


class Memo:
    """A waterflood whose values are kept in the cache, under its deck, options and design.

    Flow is deterministic, so a remembered value is the one that it would give again, and it counts
    as an evaluation like any other. Methods share their first designs, and an interrupted run
    catches up without simulating. Failures are not remembered.
    """

    def __init__(self, options: Options) -> None:
        self._waterflood = Waterflood(options)
        self.space = self._waterflood.space
        identity = hashlib.sha256(repr((options, self._waterflood.program)).encode()).hexdigest()
        self._path = cache_folder("reservoir", "values", f"{identity[:24]}.sqlite")
        self._path.parent.mkdir(parents=True, exist_ok=True)

    def __call__(self, params: Params) -> Outcome:
        key = hashlib.sha256(json.dumps(params, sort_keys=True).encode()).digest()
        with closing(sqlite3.connect(self._path, timeout=600, isolation_level=None)) as memo:
            memo.execute("CREATE TABLE IF NOT EXISTS npv (design BLOB PRIMARY KEY, value REAL)")
            if rows := memo.execute("SELECT value FROM npv WHERE design = ?", [key]).fetchall():
                return Outcome(rows[0][0])
            with scratch() as folder:
                outcome = self._waterflood.run(params, Path(folder))
            if outcome.value is not None:
                memo.execute("INSERT OR IGNORE INTO npv VALUES (?, ?)", [key, outcome.value])
        return outcome
