"""What a backbone is: an optimizer that proposes the next point."""

from collections.abc import Callable, Sequence
from typing import Protocol, runtime_checkable

from sasckt.arrays import Array, Rng
from sasckt.search.history import History
from sasckt.search.proposal import Proposal


class Backbone(Protocol):
    """An optimizer. It never calls the objective, and sees neither storage nor Ray.

    `propose` is first called after the initial design, with at least two successful trials. The
    study snaps the point to an allowed one, and replaces it if it has been tried. For a resumed
    run to repeat an unbroken one, the result must depend on `history` and `rng` alone.

    An optional method `initial_design(domain, budget, rng)` returns the first points, (m, d).
    """

    def propose(self, history: History, rng: Rng) -> Proposal:
        """The point to evaluate next.

        Args:
            history: All trials so far, in the unit box and with lower values better.
            rng: A NumPy generator, from which every random number must be drawn.
        """


class SourceModels(Protocol):
    """The models of k sources, each in its own units."""

    def predictions(self, x: Array) -> Array:
        """Each source's predictions (k, n) at the run's successful points (n, d)."""

    def predictors(self, indices: Sequence[int]) -> list[Callable[[Array], Array]]:
        """For a few of the sources, a function from features (m, f) to predictions (m,)."""


@runtime_checkable
class SourceBackbone(Protocol):
    """The exception: a backbone such as MPS, whose own model is built from the sources."""

    def propose_with(self, sources: SourceModels, history: History, rng: Rng) -> Proposal: ...
