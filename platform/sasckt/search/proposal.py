"""What a backbone answers with."""

from dataclasses import dataclass

from sasckt.arrays import Array


@dataclass(frozen=True)
class Proposal:
    """A point to evaluate next.

    Args:
        point: Its coordinates (d,) in the unit box.
        improvement: The gain on the best value that it is expected to bring, in the objective's
            own units. This is the paper's internal improvement.
        move: A short label that is stored with the trial, and comes back in `History.moves`.
        repeat: Evaluate it even if it has been tried, because results are noisy.
    """

    point: Array
    improvement: float = 0.0
    move: str = "backbone"
    repeat: bool = False
