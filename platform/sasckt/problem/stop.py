"""Why a run asks for no more trials."""

from dataclasses import dataclass
from enum import StrEnum


class StopKind(StrEnum):
    BUDGET = "budget"
    EXHAUSTED = "exhausted"  # Every design has been tried.
    FAILURES = "failures"  # Too many evaluations in a row failed.
    TARGET = "target"
    PATIENCE = "patience"
    TIME = "time"


@dataclass(frozen=True)
class Stop:
    """Code acts on `kind`. `message` is for the user."""

    kind: StopKind
    message: str

    @property
    def is_final(self) -> bool:
        """Whether starting the run again, with the same options, would ask for nothing more."""
        return self.kind not in (StopKind.FAILURES, StopKind.TIME)
