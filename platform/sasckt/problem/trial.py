"""One evaluation of one design."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

State = Literal["running", "complete", "failed"]
Origin = Literal["initial", "backbone", "transfer", "user"]


@dataclass(frozen=True)
class Trial:
    """A design to evaluate, and later its result. Times are seconds since the epoch."""

    number: int
    params: dict[str, Any]
    origin: Origin
    move: str | None = None  # Which step of the backbone or of the transfer chose it.
    source: str | None = None
    state: State = "running"
    value: float | None = None  # In the user's sign.
    error: str | None = None
    metrics: Mapping[str, float] = field(default_factory=dict)
    finish_order: int | None = None
    asked: float | None = None
    started: float | None = None
    finished: float | None = None
    worker: str | None = None
