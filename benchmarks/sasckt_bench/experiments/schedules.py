"""How many evaluations run at once, and in which order their results arrive."""

import heapq
from collections.abc import Callable
from typing import Protocol

import numpy as np

from sasckt.problem.space import Params

# Name: how many evaluations run at once, and whether a free worker waits for the others.
SCHEDULES = {
    "single": (1, True),
    "batch-8": (8, True),
    "batch-16": (16, True),
    "async-8": (8, False),
}
_DURATION_SPREAD = 0.5  # The deviation of the log of an evaluation's duration.


class Optimizer(Protocol):
    def ask(self, count: int) -> dict[int, Params]:
        """That many designs, by trial number."""

    def tell(self, number: int, value: float) -> None: ...


def follow(
    schedule: str, optimizer: Optimizer, evaluate: Callable[[Params], float], budget: int, seed: int
) -> None:
    """Spend the budget. A trial's duration depends on the seed and its place, not on its design."""
    workers, waits = SCHEDULES[schedule]
    durations = np.random.default_rng(seed).lognormal(0, _DURATION_SPREAD, budget).tolist()
    running: list[tuple[float, int, Params]] = []
    now = 0.0
    while durations or running:
        free = min(workers - len(running), len(durations))
        if free and not (waits and running):
            for number, design in optimizer.ask(free).items():
                heapq.heappush(running, (now + durations.pop(), number, design))
        now, number, design = heapq.heappop(running)
        optimizer.tell(number, evaluate(design))
