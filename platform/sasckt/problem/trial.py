"""One evaluation of one design."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

State = Literal["running", "complete", "failed", "withdrawn"]
Origin = Literal["initial", "backbone", "transfer", "user"]


@dataclass(frozen=True)
class Trial:
    """A design to evaluate, and later its result. Times are seconds since the epoch.

    Attributes:
        number: From 0, in the order of asking.
        params: The design. A parameter whose condition is not met is absent.
        origin: Who chose it: the "initial" design, the "backbone", a "transfer" or the "user".
        move: Which step of the backbone or of the transfer chose it.
        source: For a transfer, the past task that had the greatest part in it.
        state: "running", "complete", "failed" or "withdrawn".
        value: The result in your own sign, if it is complete. With several objectives, the first.
        error: Why it failed.
        metrics: The numbers in a dict that was given as its result.
        finish_order: From 0, in the order of finishing.
        asked: When it was proposed.
        started: When its evaluation began.
        finished: When its evaluation ended.
        worker: Where it ran.
        standard_error: That of `value`, if one was given.
        standard_errors: Those of `metrics`, where they were given.
        feasible: Whether its result meets the outcome constraints; None unless it is complete.
        amendments: What it held before each time that it was amended or withdrawn, oldest first.
    """

    number: int
    params: dict[str, Any]
    origin: Origin
    move: str | None = None
    source: str | None = None
    state: State = "running"
    value: float | None = None
    error: str | None = None
    metrics: Mapping[str, float] = field(default_factory=dict)
    finish_order: int | None = None
    asked: float | None = None
    started: float | None = None
    finished: float | None = None
    worker: str | None = None
    standard_error: float | None = None
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    feasible: bool | None = None
    amendments: tuple[Mapping[str, Any], ...] = ()


def in_finishing_order(trials: list[Trial]) -> list[Trial]:
    """The complete and the failed ones."""
    finished = (trial for trial in trials if trial.state in ("complete", "failed"))
    return sorted(finished, key=lambda trial: trial.finish_order or 0)
