"""A run's progress on stderr: a live bar on a terminal, and plain lines anywhere else."""

import logging
import math
import sys
import time
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Self

from rich import progress as bars
from rich.console import Console

from sasckt.evaluation.isolated import OUTPUT
from sasckt.evaluation.outcome import Outcome
from sasckt.problem.standing import Standing
from sasckt.problem.trial import Trial, in_finishing_order
from sasckt.report.run_status import Findings, stop_lines
from sasckt.report.text import one_line, significant
from sasckt.storage.files import shown as public
from sasckt.storage.run_folder import StoredRun
from sasckt.study.settings import Settings

_QUIET_SECONDS = 2.0  # Between plain lines that bring no news.
_MOST_ERRORS = 20


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def say_ending(run: StoredRun) -> None:
    """After `optimize`, what its `best_value` would not tell: an early stop, noise or no answer."""
    findings = Findings(run)
    lines = stop_lines(run, run.stop)
    if findings.recommendation is not None or run.standing.nearest_miss is not None:
        lines += findings.lines()
    for line in lines:
        print(line, file=sys.stderr)


class Progress:
    def __init__(self, settings: Settings, workers: int, *, shown: bool) -> None:
        self._budget, self._deadline = settings.budget, settings.deadline
        self._out = None if settings.out is None else public(settings.out)
        self._workers, self._shown = workers, shown
        self._done = self._failed = 0
        self._finishes: deque[float] = deque(maxlen=max(20, 3 * workers))
        self._took = 0.0
        self._standing = Standing(settings.goal)
        self._began = False
        self._last_line = -math.inf
        self._output_noticed = False
        self._bar: bars.Progress | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        if self._shown and sys.stderr.isatty():
            self._start_bar()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._stack.close()
        if kind in (KeyboardInterrupt, SystemExit):
            count = f" after {self._done} of {self._budget} evaluations" if self._began else ""
            if self._out is None:
                self.say(f"Stopped{count}. Give `out` to keep a run and resume it.")
            else:
                self.say(f"Stopped{count}. To resume {self._out}, run the same again.")

    def say(self, line: str) -> None:
        if self._shown:
            print(line, file=sys.stderr, flush=True)

    def opened(self, trials: Sequence[Trial], sources: int) -> None:
        for trial in in_finishing_order(list(trials)):
            self._count(trial)
        self._began = True
        start = f"Resuming at {self._done} of" if trials else "Starting"
        workers = f"{self._workers} worker{'s' * (self._workers != 1)}"
        past = f" and {sources} past task{'s' * (sources != 1)}" if sources else ""
        self.say(f"{start} {self._budget} evaluations, with {workers}{past}.")
        self._refresh()

    def started(self, trial: Trial) -> None:
        if trial.origin == "transfer":
            self.say(f"Trial {trial.number} is a transfer from {one_line(trial.source)}.")

    def finished(self, trial: Trial, outcome: Outcome) -> None:
        better = self._count(trial)
        self._finishes.append(time.monotonic())
        self._took = (trial.finished or 0) - (trial.started or 0)
        if printed := outcome.logs.get(OUTPUT):
            self._relay(printed)
        if trial.error is not None and self._failed <= _MOST_ERRORS:
            more = " Later failures are only counted." * (self._failed == _MOST_ERRORS)
            self.say(f"Trial {trial.number} failed: {one_line(trial.error)}{more}")
        self._refresh()
        due = time.monotonic() - self._last_line > _QUIET_SECONDS or self._done == self._budget
        if self._bar is None and (better or due):
            self._last_line = time.monotonic()
            self.say(f"{self._done}/{self._budget}  {self._summary()}")

    def _count(self, trial: Trial) -> bool:
        """Whether it is a gain."""
        self._done += 1
        self._failed += trial.value is None
        return self._standing.add(trial)

    def _best(self) -> str:
        standing = self._standing
        if (best := standing.best) is None:
            return "nothing feasible yet" if self._done > self._failed else "no result yet"
        if len(standing.goal.objectives) > 1:
            return f"{len(standing.front)} on the front"
        return f"best {significant(best.value)}{f' (mean of {best.count})' * (best.count > 1)}"

    def _summary(self) -> str:
        parts = [self._best()]
        if self._failed:
            parts.append(f"{self._failed} failed")
        if self._finishes and self._done < self._budget:
            left = self._pace() * (self._budget - self._done)
            if self._deadline is not None:
                left = min(left, max(0.0, self._deadline - time.time()))
            parts.append(f"{duration(left)} left")
        return "  ".join(parts)

    def _pace(self) -> float:
        """Seconds from one result to the next, lately. The first results come in one wave."""
        times = self._finishes
        if len(times) < 2 * self._workers:
            return self._took / self._workers
        return (times[-1] - times[self._workers - 1]) / (len(times) - self._workers)

    def _relay(self, printed: bytes) -> None:
        if self._out is None:
            print(printed.decode(errors="replace").rstrip("\n"), file=sys.stderr)
        elif not self._output_noticed:
            self._output_noticed = True
            self.say(f"What the objective prints is kept in {self._out}/work/<trial>/{OUTPUT}.")

    def _refresh(self) -> None:
        if self._bar is not None:
            [task] = self._bar.task_ids
            self._bar.update(task, completed=self._done, description=self._summary())

    def _start_bar(self) -> None:
        terminal = sys.stderr
        console = Console(file=terminal, markup=False, highlight=False, emoji=False, soft_wrap=True)
        if not console.is_interactive:
            return
        columns = (
            bars.SpinnerColumn(),
            bars.BarColumn(bar_width=24),
            bars.MofNCompleteColumn(),
            bars.TextColumn("{task.description}", markup=False),
        )
        self._bar = bars.Progress(
            *columns, console=console, refresh_per_second=5, redirect_stdout=False, transient=True
        )
        self._bar.add_task("starting", total=self._budget)
        self._stack.enter_context(self._bar)
        # The bar has replaced sys.stderr with a stream that prints above it.
        for handler in logging.getLogger("sasckt").handlers + logging.getLogger().handlers:
            if type(handler) is logging.StreamHandler and handler.stream is terminal:
                self._stack.callback(handler.setStream, handler.setStream(sys.stderr))
