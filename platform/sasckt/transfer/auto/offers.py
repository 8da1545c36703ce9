"""What the sources offer when they win a trial."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sasckt.arrays import Array, Rng
from sasckt.backbones.auto.bandit import Rewards
from sasckt.search.designs import squared_gaps
from sasckt.search.history import History
from sasckt.search.model_search import best_admissible, listed_points, log_uniform, perturb
from sasckt.transfer.auto.blend import blend_scores
from sasckt.transfer.auto.constants import TransferDefaults
from sasckt.transfer.auto.portfolio import Group, Portfolio, Standing
from sasckt.transfer.auto.shape import curvature, has_shape, shaped_search
from sasckt.transfer.sources.pool import Sources

FREE_TRIALS = 4  # Results that it takes before similarity says anything.
_WORTHWHILE = 0.35  # The expected fall in log regret for which another past optimum is tried.
_MOST_BLENDED = 16
_REACH = 0.1
_PRIORS = {"shape": 1.0, "shape-minimum": 1.0}

REASONS = {
    "optimum": "its best point",
    "consensus": "the mean of its own and its relatives' best points",
    "blend": "the best point on a mix of the similar sources, fitted to this run's ranks",
    "shape": "a promising point on a model of this run that has the similar sources' shape",
    "shape-minimum": "the lowest point of a model of this run that has the similar sources' shape",
}


@dataclass(frozen=True)
class Offer:
    point: Array  # (d,)
    move: str  # A key of REASONS.
    source: int  # The one with the greatest part in it.


class Offers:
    def __init__(self, sources: Sources, portfolio: Portfolio, constants: TransferDefaults) -> None:
        self._constants = constants
        self._sources, self._portfolio = sources, portfolio
        self._curvatures: dict[str, Array] = {}

    def make(self, history: History, standing: Standing, weights: Array, rng: Rng) -> Offer | None:
        """The first offer that is untried and not likely to fail."""
        for offer in self._in_order(history, standing, weights, rng):
            points = history.domain.snap(offer.point[None])
            if history.is_admissible(points)[0]:
                return Offer(points[0], offer.move, offer.source)
        return None

    def _in_order(
        self, history: History, standing: Standing, weights: Array, rng: Rng
    ) -> Iterator[Offer]:
        domain, count = history.domain, len(history.y)
        view = self._portfolio.view(weights, history)
        group = view.group(view.likeliest())
        best = history.x[history.y.argmin()] if count else group.centre
        if (listed := listed_points(history, best, rng)) is not None:
            # In a finite space every point can be scored, so the mix does all the work.
            order = np.lexsort((~np.isin(np.arange(len(weights)), group.members), -weights))
            members = order[:_MOST_BLENDED]
            shares = np.sqrt(weights[members])
            yield self._blend(Group(members, shares / shares.sum(), best), history, listed)
            return
        gains = view.gains(standing.served)
        for player in np.argsort(-gains, kind="stable")[:5].tolist():
            if gains[player] > (0 if count < FREE_TRIALS else _WORTHWHILE):
                kin = view.group(player)
                if (
                    self._constants.consensus
                    and len(kin.members) > 1
                    and _is_apart(kin.centre, history)
                ):
                    yield Offer(kin.centre, "consensus", int(kin.members[0]))
                yield Offer(view.offer(player), "optimum", int(view.playing[player]))
        if count < FREE_TRIALS:
            return
        sources = self._sources.borrow(group.members.tolist())
        if not (self._constants.shape and domain.numeric.any() and all(map(has_shape, sources))):
            yield self._blend(group, history, self._near(best, group, history, rng))
            return
        move, known = Rewards(history).draw(_PRIORS, rng), self._curvatures
        self._curvatures = {
            s.name: known[s.name] if s.name in known else curvature(s, domain) for s in sources
        }
        search = shaped_search(list(self._curvatures.values()), group.shares, history)
        reach = _REACH * math.exp(0.5 * rng.normal())
        found = search.within(reach, rng, greedy=move == "shape-minimum")
        yield Offer(found.point, move, int(group.members[0]))

    def _blend(self, group: Group, history: History, points: Array) -> Offer:
        scores = blend_scores(
            self._sources.borrow(group.members.tolist()), group.shares, history, points
        )
        return Offer(
            points[best_admissible(history, points, scores)[0]], "blend", int(group.members[0])
        )

    def _near(self, best: Array, group: Group, history: History, rng: Rng) -> Array:
        """The group's offers, and steps from the best trial: random, or as the offers differ."""
        domain, offers = history.domain, self._sources.offers[group.members]
        offers = np.where(np.isnan(offers), best, offers)
        mixes = rng.normal(size=(64, len(offers))) * 0.5 / math.sqrt(len(offers))
        along = best + mixes @ (offers - group.centre) * ~domain.unordered
        around = perturb(domain, best, log_uniform(-2, -1, 96, rng), 5 / domain.dim, rng)
        return domain.snap(np.vstack([group.centre, offers, along, around]))


def _is_apart(point: Array, history: History) -> bool:
    """A group's centre shifts a little with each result, which is no reason to try it again."""
    return bool(squared_gaps(history, point[None])[0] > history.domain.dim * 0.015**2)
