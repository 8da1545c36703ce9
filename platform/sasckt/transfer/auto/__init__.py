"""The default transfer: a competition at every trial, on rank similarity and realized gains.

The sources and the backbone each bid the gain that their own recent trials have brought, times a
random factor. Similarity beyond what chance gives among k sources raises the sources' bid.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit

from sasckt.arrays import Array, Rng
from sasckt.backbones.auto.bandit import Rewards
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.transfer.auto.constants import TransferDefaults
from sasckt.transfer.auto.offers import FREE_TRIALS, REASONS, Offers
from sasckt.transfer.auto.portfolio import Portfolio, Standing
from sasckt.transfer.competition import LEADERS, Competition, Entry
from sasckt.transfer.sources.pool import Sources

_MOST_EVIDENCE = 12  # Points cluster as a run goes on, so more of them count as this many.
# Rewards, as in `Rewards`, that are hoped of a side which has had no trial lately.
_SOURCES_PRIOR, _BACKBONE_PRIOR, _DESIGN_PRIOR = 0.4, 0.15, 0.05
_STRANGE_REGRET = 0.2  # Of the sources, at the best trial. It halves the trust in them.
_OUTDONE = 8  # Design points that a past optimum must beat before the design gives way.


class AutoTransfer:
    weighs_proposal = False

    def __init__(self, sources: Sources, constants: TransferDefaults) -> None:
        self._distrust = constants.distrust
        self._names = sources.names
        self._portfolio = Portfolio(sources)
        self._offers = Offers(sources, self._portfolio, constants)

    def compete(
        self, history: History, rival: Callable[[], Proposal], rng: Rng, *, opening: bool
    ) -> Competition | None:
        if opening and history.count == 1 and history.domain.listing is None:
            return None  # The design's first point is the safest one if the past is of no use.
        standing = self._portfolio.standing(history)
        weights = belief(standing.similarity, len(history.y))
        external, internal = _bids(history, standing, weights, opening, self._distrust, rng)
        offer = self._offers.make(history, standing, weights, rng) if external > internal else None
        leaders = np.argsort(-weights, kind="stable")[:LEADERS].tolist()
        if offer is not None:
            leaders = [offer.source, *(i for i in leaders if i != offer.source)][:LEADERS]
        unit = _gain_unit(history.y)
        bids = unit * external * np.minimum(weights[leaders] / weights[leaders[0]], 1)
        entries = tuple(
            Entry(self._names[i], float(standing.similarity[i]), float(bid))
            for i, bid in zip(leaders, bids, strict=True)
        )
        if offer is not None:
            winner, reason = entries[0].source, REASONS[offer.move]
            return Competition(unit * internal, entries, reason, winner, offer.point, offer.move)
        reason = "had no untried offer" if external > internal else "bid less than the backbone"
        return Competition(unit * internal, entries, f"the sources {reason}")


def belief(similarity: Array, count: int) -> Array:
    """How likely each source is to be the target's nearest relative, after `count` results."""
    evidence = -0.5 * min(max(count - 1, 0), _MOST_EVIDENCE) * np.log1p(-0.95 * similarity)
    weights: Array = np.exp(evidence - evidence.max())
    weights /= weights.sum()
    return weights


def confidence(similarity: Array, count: int) -> float:
    """From 0 to 1: how far the best correlation exceeds the best that k strangers would reach."""
    chance = math.sqrt(2 * math.log(len(similarity) + 1) / (count + 2))  # In Fisher's z.
    return float(expit(4 * (math.atanh(np.clip(similarity.max(), -0.98, 0.98)) - chance - 0.4)))


def _bids(
    history: History, standing: Standing, weights: Array, opening: bool, distrust: bool, rng: Rng
) -> tuple[float, float]:
    """The sources' bid and the backbone's, as rewards."""
    count = len(history.y)
    if count < FREE_TRIALS:
        # Past optima are as good a start as any design, unless they have just failed.
        return float(len(history.failed) <= 1 + count), 0.0
    rewards = Rewards(history, discount=0.93, patience=0.1)
    theirs = np.isin(rewards.moves, list(REASONS))
    trust = confidence(standing.similarity, count)
    if history.domain.listing is None:
        # A relative's shape helps only near its optimum. A finite space does not use shapes.
        trust /= 1 + (float(weights @ standing.at_best) / _STRANGE_REGRET) ** 2
    trust = trust if distrust else 1.0
    fading = min(1, (20 + 4 * history.domain.dim) / count)  # Own results come to matter more.
    failures = sum(move in REASONS for move in history.failed_moves[-10:])
    external = rewards.rate(theirs, _SOURCES_PRIOR * trust * fading) * trust
    external /= 1 + failures / 4
    if opening:
        internal = (
            min(_DESIGN_PRIOR, external / 2) if _design_is_outdone(history) else _DESIGN_PRIOR
        )
    else:
        own = rewards.rate(~theirs & ~np.isin(rewards.moves, ["initial", "user"]), _BACKBONE_PRIOR)
        internal = max(own, external / 2)  # The backbone keeps at least one trial in five.
    # With these factors, each side wins in proportion to the square of its rate.
    luck = rng.exponential(size=2) ** -0.5
    return external * luck[0], internal * luck[1]


def _design_is_outdone(history: History) -> bool:
    """Whether a past optimum has beaten every design point so far, and enough of them.

    Loose relatives earn little trust, yet in many dimensions they are far better than the design.
    """
    moves = np.array(history.moves)
    design = history.y[moves == "initial"]
    past = history.y[np.isin(moves, ["optimum", "consensus"])]
    return len(design) >= _OUTDONE and bool(past.min(initial=math.inf) < design.min())


def _gain_unit(y: Array) -> float:
    """What a reward of 1 is in the objective's units: the recent gain, or the lead of the best."""
    if len(y) < 2:
        return math.nan
    best = y.min()
    return float(
        y[: max(len(y) - 15, 1)].min() - best or np.min(y[y > best] - best, initial=np.ptp(y))
    )
