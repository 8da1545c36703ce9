"""What every transfer method does: hold a competition, and say how it went."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from sasckt.arrays import Array, Rng
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.storage.run_tables import CompetitionRow

LEADERS = 10  # Sources on record for each competition.


@dataclass(frozen=True)
class Entry:
    source: str
    similarity: float
    external: float  # The expected gain on the best value, in the objective's units.


@dataclass(frozen=True)
class Competition:
    """One competition. If a source won, `point` (d,) is its allowed, untried offer."""

    internal: float
    entries: tuple[Entry, ...]
    reason: str
    winner: str | None = None
    point: Array | None = None
    move: str = "transfer"

    def rows(self, number: int, evaluations: int) -> list[CompetitionRow]:
        """As it is stored for trial `number`, having seen that many results."""
        return [
            {
                "number": number,
                "evaluations": evaluations,
                "internal_improvement": self.internal,
                "source": entry.source,
                "similarity": entry.similarity,
                "external_improvement": entry.external,
                "won": entry.source == self.winner,
                "winner": self.winner,
                "reason": self.reason,
            }
            for entry in self.entries
        ]


class TransferMethod(Protocol):
    weighs_proposal: bool  # If not, the backbone is asked only for the trials that it wins.

    def compete(
        self, history: History, rival: Callable[[], Proposal], rng: Rng, *, opening: bool
    ) -> Competition | None:
        """Hold a competition for the next trial, if one is due.

        `rival` waits for the backbone's proposal. In the `opening`, it gives the next point of
        the initial design instead.
        """
