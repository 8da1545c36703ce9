"""What a backbone answers with."""

from dataclasses import dataclass

from sasckt.arrays import Array


@dataclass(frozen=True)
class Proposal:
    """A point (d,) of the unit box, and the gain on the best value that it is expected to bring.

    `improvement` is the paper's internal improvement, in the objective's own units. `move` is a
    short label that is stored with the trial and comes back in `History.moves`.
    """

    point: Array
    improvement: float = 0.0
    move: str = "backbone"
