"""The public `KnowledgeBase`: the stored tasks, and the back-test, which needs the layers above."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sasckt.checks import whole_number
from sasckt.errors import InputError
from sasckt.knowledge import knowledge_base

if TYPE_CHECKING:
    import os

    import pandas as pd

    from sasckt.backtest.findings import Findings

# Like the built-in `map`, but free to work in parallel and to yield in any order.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

_MOST_WORKERS = 10_000


class KnowledgeBase(knowledge_base.KnowledgeBase):
    """Past tasks in a folder or at a URI, created on the first write.

    Any number of processes may read it and add to it at once.

    Args:
        location: A folder, or a URI such as `s3://bucket/kb`.
    """

    def backtest(
        self,
        budget: int = 20,
        *,
        seeds: int = 5,
        tasks: Sequence[str] | None = None,
        align: str = "value",
        workers: int | None = None,
        address: str | None = None,
        page: "str | os.PathLike[str] | None" = None,
        progress: bool = True,
    ) -> "pd.DataFrame":
        """Find out how many evaluations the other tasks would have saved each task.

        Each task is optimized again, without the others and with them, choosing only among the
        designs that it measured. So no evaluation is spent, and nothing is stored.

        Args:
            budget: The evaluations of each replayed run.
            seeds: How many times each task is replayed. More seeds narrow its interval.
            tasks: The names of the tasks to replay; by default all. The others are still sources.
            align: How a source's parameters are matched with the task's, as in `Study`.
            workers: Replays at once, on Ray; by default one for each CPU. With 0, and by default
                on Windows, they run in this process, without Ray.
            address: The Ray cluster to use, as in `optimize`.
            page: A file whose name ends in `.html`, to which a page about the back-test is written.
            progress: Whether to show the progress and the verdict on standard error.

        Returns:
            A row for each task. `evaluations_cold` and `evaluations_warm` are the mean numbers of
            evaluations that reached the same `result`, without and with the other tasks. `saved`
            is their difference, with the 95% interval `saved_low` to `saved_high`. `helped_by`
            lists the similar sources that won trials, and `cautions` the reasons to doubt the row.
            The frame's `attrs` hold the same figures for all the tasks together.
        """
        from sasckt.report.backtest_text import say

        findings = self._backtest(budget, seeds, tasks, align, workers, address, page, progress)
        if progress:
            say(findings.verdict)
        return findings.frame()

    def _backtest(
        self,
        budget: int,
        seeds: int,
        tasks: Sequence[str] | None,
        align: str,
        workers: int | None,
        address: str | None,
        page: "str | os.PathLike[str] | None",
        progress: bool,
    ) -> "Findings":
        from sasckt.backtest.findings import Backtest
        from sasckt.report.backtest_page import check_page, write_page
        from sasckt.report.backtest_text import with_progress

        path = None if page is None else check_page(page)
        backtest = Backtest(self, budget, seeds, tasks, align)
        with open_mapper(workers, address) as mapper:
            replays = mapper(backtest.replayer, backtest.jobs)
            if progress:
                replays = with_progress(replays, len(backtest.jobs))
            findings = backtest.findings(replays)
        if path is not None:
            write_page(findings, Path(self._folder.location).name, path)
        return findings


@contextmanager
def open_mapper(workers: int | None, address: str | None = None) -> Iterator[Mapper]:
    """A `map` with BLAS on one thread. On Ray, its results come in any order."""
    if workers is not None:
        workers = whole_number("workers", workers, 0, _MOST_WORKERS)
    if workers == 0 and address is not None:
        raise InputError("With 0 workers no Ray is used. Leave out address, or raise workers.")
    if workers == 0 or (workers is None and address is None and sys.platform == "win32"):
        from sasckt.threads import one_thread

        with one_thread():
            yield map
        return
    if sys.platform == "win32":
        raise InputError("Ray's workers need Linux or macOS. Set workers to 0, without an address.")

    from sasckt_actors.mapper import ray_map
    from sasckt_actors.resources import cluster_cpus
    from sasckt_cluster.connect import connect

    with connect(address, cpus=workers or 0):
        yield partial(ray_map, workers=workers or cluster_cpus())
