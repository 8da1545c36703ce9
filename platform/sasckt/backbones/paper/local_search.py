"""A few steps of a gradient solver on a local RBF model."""

import numpy as np
from scipy.optimize import Bounds, minimize

from sasckt.arrays import Array
from sasckt.backbones.paper.surrogate_search import SurrogateSearch
from sasckt.search.proposal import Proposal
from sasckt.surrogates.rbf import Rbf

_STEPS = 20
_MOST_FOR_SQP = 100  # Coordinates. A step of SQP takes time cubic in their number.


def local_search(move: str, search: SurrogateSearch[Rbf], start: Array, *, sqp: bool) -> Proposal:
    """Minimize from `start` (d,) within the model's box, by SQP or else L-BFGS-B.

    Integers move as real numbers and are rounded afterwards. Choices stay as they start.
    """
    step, (low, high) = search.step, search.box
    domain = step.history.domain
    free = np.flatnonzero(~domain.unordered & (high > low))
    columns = np.searchsorted(domain.owner, free)
    size = float((high - low).max())  # The solver works at the scale of the box, however small.
    visited = [start]

    def cost(shift: Array) -> tuple[float, Array]:
        point = start.copy()
        point[free] += size * shift
        visited.append(point)
        value, gradient = search.model.value_and_gradient(domain.features(point[None])[0])
        return value, size * gradient[columns]

    if len(free):
        minimize(
            cost,
            np.zeros(len(free)),
            jac=True,
            method="SLSQP" if sqp and len(free) <= _MOST_FOR_SQP else "L-BFGS-B",
            bounds=Bounds((low - start)[free] / size, (high - start)[free] / size),
            options={"maxiter": _STEPS},
        )
    return search.propose(move, step.prescreen(search.model.predict, np.array(visited)))
