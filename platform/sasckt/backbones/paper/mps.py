"""MPS, multi-problem surrogates: BO-LCB on a weighted sum of source and target means."""

from functools import partial

import numpy as np
from scipy.optimize import nnls

from sasckt.arrays import Array, Rng
from sasckt.backbones.base import SourceModels
from sasckt.backbones.paper.bo_lcb import BoLcb
from sasckt.backbones.paper.evolution import evolve
from sasckt.backbones.paper.incremental_gp import with_pending
from sasckt.backbones.paper.infill import lower_confidence_bound
from sasckt.backbones.paper.step import Step
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.surrogates.gp import Posterior

_MOST_STACKED = 16  # Sources with a weight. It bounds the time of a search.
_FARTHEST = 1e12  # Deviations from the target's values. Such a source gets no weight anyway.


class Mps(BoLcb):
    """Without sources it is BO-LCB. Sources count by their values, not by their ranks."""

    def propose_with(self, sources: SourceModels, history: History, rng: Rng) -> Proposal:
        step = Step(history, rng)
        model, warp, rows, values = self._gp.fit(step)

        def on_target_scale(predictions: Array) -> Array:
            with np.errstate(over="ignore"):
                return warp.forward(predictions).clip(-_FARTHEST, _FARTHEST)

        known = on_target_scale(sources.predictions(history.x)[:, rows])
        errors = np.vstack([model.left_out(), known]) - values
        heaviest = np.argsort(-stacking_weights(errors)[1:], kind="stable")[:_MOST_STACKED]
        weights = stacking_weights(errors[np.append(0, heaviest + 1)])
        own, chosen, shares = weights[0], heaviest[weights[1:] > 0], weights[1:][weights[1:] > 0]
        stacked = sources.predictors(chosen.tolist())

        def bound(posterior: Posterior, features: Array) -> Array:
            total: Array = own * lower_confidence_bound(*posterior(features))
            for share, predict in zip(shares, stacked, strict=True):
                total += share * on_target_scale(predict(features))
            return total

        lowest = (
            own * lower_confidence_bound(*model.at_own_points()) + shares @ known[chosen]
        ).min()
        model = with_pending(model, step)
        single_precision = partial(bound, model.around(step.features[step.order[0]]))
        scored = evolve(step.score(single_precision), step.elite, step.box, rng)
        exact = partial(bound, model.predict_with_deviation)
        return step.propose("stack", scored, exact, lowest, warp)


def stacking_weights(errors: Array) -> Array:
    """The weights (k,), at least 0 and of sum 1, that give rows of errors (k, n) the least norm.

    Asking a non-negative least squares fit for a sum of 1 gives a multiple of that solution.
    """
    system = np.vstack([errors.T, np.ones(len(errors))])
    norms = np.linalg.norm(system, axis=0)
    wanted = np.append(np.zeros(errors.shape[1]), 1)
    weights: Array = nnls(system / norms, wanted, maxiter=30 * len(errors))[0] / norms
    weights /= weights.sum()
    return weights
