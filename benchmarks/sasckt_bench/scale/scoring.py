"""In one process, on one thread: a scoring round, and a whole step."""

import time
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import spearmanr
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF

from sasckt.arrays import Array
from sasckt.problem.domain import Domain
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.study.planner import source_spec
from sasckt.study.settings import check_settings
from sasckt.study.study import Study
from sasckt.threads import one_thread
from sasckt.transfer.methods import make_transfer_method
from sasckt.transfer.options import Transfer
from sasckt.transfer.sources.pool import LocalPool, Sources
from sasckt.transfer.sources.shard import Shard
from sasckt_bench.scale.problems import (
    Size,
    knowledge_base,
    median_ms,
    past_run,
    timed,
    unit_space,
)

_LOOP_SAMPLE = 25  # Sources that the slow loop is timed on.
_EVERY_STEP = Transfer("ckt", interval=1)


def scoring(scratch: Path, size: Size) -> dict[str, Any]:
    sources = size.counts[1]
    kb = knowledge_base(scratch, sources, size)
    x, y = past_run(0, size, size.rows + 2 * size.repeats + 1)
    with one_thread():
        memory, ones = np.random.default_rng(0).random((sources * size.rows, size.dim)), x[0]
        figures = {"loop": _loop_ms(size, x[: size.rows], y[: size.rows])}
        figures["pass"] = median_ms(partial(np.dot, memory, ones), size.repeats)
        del memory
        for name, transfer in (("ckt", _EVERY_STEP), ("auto", Transfer())):
            settings = check_settings(unit_space(size.dim), 10 * size.rows, transfer=transfer)
            shard = Shard(kb._files(), spec := source_spec(settings))
            histories = _growing(shard.domain, x, y, size.rows - 1)
            method = make_transfer_method(transfer, Sources(LocalPool(shard), spec))
            # The first predicts the earlier points too. A step without a competition is no round.
            held = filter(None, (_compete(method, histories) for _ in range(size.repeats + 1)))
            if seconds := list(held)[1:]:
                figures[name] = 1000 * float(np.median(seconds))
            if name == "ckt":
                figures["ssrc"] = median_ms(partial(_similarity, shard, histories), size.repeats)
    return {"milliseconds": figures}


def step(scratch: Path, size: Size) -> dict[str, Any]:
    kb = knowledge_base(scratch, size.counts[1], size)
    methods: dict[str, dict[str, Any]] = {
        "`auto` with `auto`": {},
        "`bo-lcb` with `ckt` at every step": {"backbone": "bo-lcb", "transfer": _EVERY_STEP},
    }
    return {
        name: {"none": _step_ms(size, **options), "all": _step_ms(size, knowledge=kb, **options)}
        for name, options in methods.items()
    }


def _loop_ms(size: Size, x: Array, y: Array) -> float:
    """Without the fits, and scaled from a sample to all the sources."""
    seconds = []
    for seed in range(1, 1 + min(_LOOP_SAMPLE, size.counts[1])):
        model = GaussianProcessRegressor(RBF(2.0), alpha=1e-4, optimizer=None, normalize_y=True)
        model.fit(*past_run(seed, size))
        seconds.append(timed(lambda: spearmanr(model.predict(x), y)))  # noqa: B023
    return 1000 * float(np.median(seconds)) * size.counts[1]


def _growing(domain: Domain, x: Array, y: Array, first: int) -> Iterator[History]:
    for n in count(first):
        yield History(domain, 10 * first, x[:n], y[:n], ("backbone",) * n, x[:0], (), x[:0], ())


def _compete(method: Any, histories: Iterator[History]) -> float | None:
    history, rng = next(histories), np.random.default_rng(0)
    rival = Proposal(np.full(history.domain.dim, 0.5), improvement=0.01)
    start = time.perf_counter()
    held = method.compete(history, lambda: rival, rng, opening=False)
    return None if held is None else time.perf_counter() - start


def _similarity(shard: Shard, histories: Iterator[History]) -> None:
    history = next(histories)
    shard.observe(history.x).correlation(history.y)


def _step_ms(size: Size, **options: Any) -> float:
    """The mean of `ask` and `tell`, so that occasional refits count."""
    space, (x, y) = unit_space(size.dim), past_run(0, size)
    study = Study(space, size.rows + size.repeats + 1, **options)
    for point, value in zip(x, y, strict=True):
        study.add(space.decode(point), value)

    def one_step() -> None:
        trial = study.ask()
        distance = space.encode([trial.params])[0] - x[y.argmin()]
        study.tell(trial, y.min() + distance @ distance)

    one_step()  # Fits the first model, and predicts the earlier points.
    return 1000 * float(np.mean([timed(one_step) for _ in range(size.repeats)]))
