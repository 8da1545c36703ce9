"""The default transfer for one objective: a competition at every trial.

The sources and the backbone each bid the gain that their own recent trials have brought, times a
random factor. Similarity beyond what chance gives among k sources raises the sources' bid.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit, softmax

from sasckt.arrays import Array, Indices, Rng
from sasckt.backbones.auto.bandit import Rewards
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.search.steps import discreteness
from sasckt.transfer.auto.constants import TransferDefaults
from sasckt.transfer.auto.offers import CLOSE, REASONS, Offers
from sasckt.transfer.auto.portfolio import Portfolio, Scores
from sasckt.transfer.auto.trust import confidence, is_untested_turn, log_belief
from sasckt.transfer.auto.versus_design import design_is_outdone, optima_beat_design
from sasckt.transfer.competition import LEADERS, Competition, Entry
from sasckt.transfer.sources.pool import Sources


class AutoTransfer:
    """`prior` (k,) is the log of each source's weight before any result."""

    weighs_proposal = False

    def __init__(self, sources: Sources, prior: Array, constants: TransferDefaults) -> None:
        self._names, self._prior, self._constants = sources.names, prior, constants
        self._portfolio = Portfolio(sources)
        self._offers = Offers(sources, self._portfolio, prior, constants)

    def compete(
        self, history: History, rival: Callable[[], Proposal], rng: Rng, *, opening: bool
    ) -> Competition | None:
        if opening and history.count == 1 and history.domain.listing is None:
            return None  # The design's first point is the safest one if the past is of no use.
        scores = self._portfolio.scores(history)
        evidence = log_belief(scores.similarity, len(history.y), self._constants.most_evidence)
        weights = softmax(self._prior + evidence)
        close, blend, internal = self._bids(history, scores, weights, opening, rng)
        external, offer = max(close, blend), None
        if external > internal:
            offer = self._offers.make(history, scores, weights, close > blend, rng)
        elif opening and self._constants.optima_as_design and optima_beat_design(history):
            offer = self._offers.far_optimum(history, rng)
            external = external if offer is None else internal  # It takes over the design's bid.
        leaders = np.argsort(-weights, kind="stable")[:LEADERS].tolist()
        if offer is not None:
            leaders = [offer.source, *(i for i in leaders if i != offer.source)][:LEADERS]
        unit = _gain_unit(history.y)
        bids = unit * external * np.minimum(weights[leaders] / weights[leaders[0]], 1)
        entries = tuple(
            Entry(self._names[i], float(scores.similarity[i]), float(bid))
            for i, bid in zip(leaders, bids, strict=True)
        )
        if offer is not None:
            winner, reason = entries[0].source, REASONS[offer.move]
            return Competition(unit * internal, entries, reason, winner, offer.point, offer.move)
        reason = "had no untried offer" if external > internal else "bid less than the backbone"
        return Competition(unit * internal, entries, f"the sources {reason}")

    def _bids(
        self, history: History, scores: Scores, weights: Array, opening: bool, rng: Rng
    ) -> tuple[float, float, float]:
        """The bids of close relatives' offers, of the blend and of the backbone, as rewards."""
        count, constants, domain = len(history.y), self._constants, history.domain
        # Where every point can be scored, or there is no curvature, the blend does it all.
        is_free = domain.listing is None and bool(domain.numeric.any())
        if count < constants.free_trials:
            is_due = float(is_untested_turn(history, constants.free_trials))
            # Past optima and the blend suit different families, so both get some early trials.
            is_close = is_free and not (
                constants.blend and 0 < history.count < constants.free_trials
            )
            return is_due * is_close, is_due * (not is_close), 0.0
        rewards = Rewards(history, discount=0.93, patience=0.1)
        fading = min(1, (20 + 4 * domain.freedom) / count)  # Own results come to matter more.
        failures = sum(move in REASONS for move in history.failed_moves[-10:])

        def bid(moves: list[str], trust: float) -> float:
            trust = trust if constants.distrust else 1.0
            prior = constants.sources_prior * trust * fading
            return rewards.rate(np.isin(rewards.moves, moves), prior) * trust / (1 + failures / 4)

        trust = confidence(scores.similarity, count)
        # A relative's optimum and shape help only near that optimum.
        near = 1 / (1 + (float(weights @ scores.at_best) / constants.strange_regret) ** 2)
        close = bid(CLOSE, trust * near) * is_free
        # Sources that are a family are trusted as such, unless the results speak against them.
        # With no slope to follow, the backbone's main model is the blend's without the sources.
        members, panel = self._offers.panel(history)
        agreement = self._agreement(members, scores, count)
        discrete = discreteness(domain) * fading * constants.stands_in
        family = max(math.sqrt(panel.shared), discrete) * agreement
        blend = bid(["blend"], family if is_free else max(family, trust)) * constants.blend
        external = max(close, blend)
        if opening:
            internal = constants.design_prior
            if design_is_outdone(history, constants.outdone):
                internal = min(internal, external / 2)
        else:
            ours = ~np.isin(rewards.moves, [*REASONS, "initial", "user"])
            internal = rewards.rate(ours, constants.backbone_prior) * (1 - discrete * agreement)
            internal = max(internal, external / 2)  # So it keeps at least one trial in five.
        # With these factors, each side wins in proportion to the square of its rate.
        luck = rng.exponential(size=3) ** -0.5
        return close * luck[0], blend * luck[2], internal * luck[1]

    def _agreement(self, members: Indices, scores: Scores, count: int) -> float:
        """From 0 to 1: how sure it is that these sources on the whole rank the results rightly."""
        similarity = softmax(self._prior[members]) @ scores.similarity[members]
        return float(expit(2 * similarity * math.sqrt(min(count, self._constants.most_evidence))))


def _gain_unit(y: Array) -> float:
    """What a reward of 1 is in the objective's units: the recent gain, or the lead of the best."""
    if len(y) < 2:
        return math.nan
    best = y.min()
    return float(
        y[: max(len(y) - 15, 1)].min() - best or np.min(y[y > best] - best, initial=np.ptp(y))
    )
