"""On Ray: how start-up, rounds and memory grow with the number of sources."""

import math
import shutil
import time
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from sasckt.arrays import Array
from sasckt.storage.cache import cache_folder
from sasckt.study.planner import source_spec
from sasckt.study.settings import check_settings
from sasckt.transfer.sources.pool import Sources
from sasckt.transfer.sources.shard import Shard
from sasckt_actors.ray_runtime import RayRuntime
from sasckt_actors.workspace import capture
from sasckt_bench.scale.problems import Size, knowledge_base, median_ms, past_run, unit_space
from sasckt_cluster.connect import connect

_TARGET_POINTS = 20


def sources(scratch: Path, size: Size) -> dict[str, Any]:
    assert cache_folder().is_relative_to(scratch)  # It is about to be emptied.
    measure = partial(_measure, scratch, size)
    with connect():
        fixed = measure(2, hosts=2)
        rows = []
        for count in size.counts:
            shutil.rmtree(cache_folder(), ignore_errors=True)
            cold = measure(count, hosts=2, rounds=False)
            warm = measure(count, hosts=2)
            raw = count * size.rows * (size.dim + 1) * 8
            memory = max(cold["memory"], warm["memory"])
            rows.append(
                warm | {"count": count, "raw": raw, "cold": cold["start"], "memory": memory}
            )
        shutil.rmtree(cache_folder(), ignore_errors=True)
        alone = measure(size.counts[1], hosts=1, rounds=False)
    return {"fixed": fixed, "rows": rows, "one_host": alone["start"]}


def _measure(
    scratch: Path, size: Size, count: int, *, hosts: int, rounds: bool = True
) -> dict[str, float]:
    """`start` is all the time until the sources can be asked: reading, new actors and loading."""
    kb = knowledge_base(scratch, count, size)
    spec = source_spec(check_settings(unit_space(size.dim), size.rows))
    runtime, began = RayRuntime(), time.perf_counter()
    try:
        runtime.start_sources(capture(None, copy=False), kb, math.ceil(count / hosts))
        pool = runtime.host_sources(spec)
        assert pool is not None
        held = Sources(pool, spec)
        figures = {"start": time.perf_counter() - began}
        assert len(held) == count
        if rounds:
            x, y = past_run(0, size, _TARGET_POINTS + size.repeats)
            jobs = (partial(_ssrc, x[:n], y[:n]) for n in range(_TARGET_POINTS, len(y) + 1))
            held.gather(next(jobs))
            figures["round"] = median_ms(lambda: held.gather(next(jobs)), size.repeats)
        return figures | {"memory": sum(pool.run(_own_memory))}
    finally:
        runtime.stop()


def _ssrc(x: Array, y: Array, shard: Shard) -> Array:
    return shard.observe(x).correlation(y)


def _own_memory(shard: Shard) -> int:
    """Resident bytes, without the libraries and the object store, which processes share."""
    memory = psutil.Process().memory_info()
    return int(memory.rss - getattr(memory, "shared", 0))
