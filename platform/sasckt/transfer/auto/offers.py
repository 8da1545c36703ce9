"""What the sources offer when they win a trial."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import softmax

from sasckt.arrays import Array, Indices, Rng
from sasckt.backbones.auto.bandit import Rewards
from sasckt.search.designs import farthest, squared_gaps
from sasckt.search.history import History
from sasckt.transfer.auto.blend import Panel, blend
from sasckt.transfer.auto.constants import TransferDefaults
from sasckt.transfer.auto.portfolio import Group, Portfolio, Scores, View
from sasckt.transfer.auto.shape import curvature, has_shape, shaped_search
from sasckt.transfer.auto.trust import log_belief
from sasckt.transfer.sources.allowed import best_allowed
from sasckt.transfer.sources.pool import Sources
from sasckt.transfer.sources.ranks import rank_correlation
from sasckt.transfer.sources.shard import Shard

_PROBES = 32
_TRIES = 5  # How many past optima are offered for one trial, in case some are not admissible.
_LAST_PANEL = 128  # The count of results after which the panel stays as it is.

REASONS = {
    "optimum": "its best point",
    "consensus": "the mean of its own and its relatives' best points",
    "probe": "a point near the mean of its own and its relatives' best points",
    "blend": "the best point on a mix of the similar sources, fitted to this run's results",
    "shape": "a promising point on a model of this run that has the similar sources' shape",
    "shape-minimum": "the lowest point of a model of this run that has the similar sources' shape",
}
CLOSE = [move for move in REASONS if move != "blend"]  # The offers that suit close relatives.


@dataclass(frozen=True)
class Offer:
    point: Array  # (d,)
    move: str  # A key of REASONS.
    source: int  # The one with the greatest part in it.


class Offers:
    """`prior` (k,) is the log of each source's weight before any result."""

    def __init__(
        self, sources: Sources, portfolio: Portfolio, prior: Array, constants: TransferDefaults
    ) -> None:
        self._sources, self._portfolio = sources, portfolio
        self._prior, self._constants = prior, constants
        self._curvatures: dict[str, Array] = {}
        self._panel: tuple[bytes, Indices, Panel] | None = None

    def make(
        self, history: History, scores: Scores, weights: Array, close: bool, rng: Rng
    ) -> Offer | None:
        """The first offer that is untried and not likely to fail.

        With `close`, the offers that suit close relatives come before the blend.
        """
        return _first_admissible(self._in_order(history, scores, weights, close, rng), history)

    def far_optimum(self, history: History, rng: Rng) -> Offer | None:
        """The past optimum that fills the widest gap, as the next design point would.

        Parameters that its source lacks are drawn at random, so that they are explored too.
        """
        offers = self._sources.offers
        points = np.where(np.isnan(offers), rng.random(offers.shape), offers)
        order = np.argsort(-squared_gaps(history, points), kind="stable")[:_TRIES].tolist()
        optima = (self._optimum(source, points[source], history) for source in order)
        return _first_admissible((o for o in optima if _is_apart(o.point, history)), history)

    def _in_order(
        self, history: History, scores: Scores, weights: Array, close: bool, rng: Rng
    ) -> Iterator[Offer]:
        constants = self._constants
        if close:
            view = self._portfolio.view(weights, history)
            group = view.group(view.likeliest())
            is_late_in_plate = len(history.y) == 0 and history.count >= constants.free_trials
            if is_late_in_plate and group.kin > constants.least_kin:
                yield self._probe(group, history, rng)
            yield from self._optima(view, history, scores)
            is_tested = len(history.y) >= constants.free_trials
            members = self._sources.borrow(group.members.tolist()) if is_tested else []
            if members and constants.shape and all(map(has_shape, members)):
                move = Rewards(history).draw({"shape": 1.0, "shape-minimum": 1.0}, rng)
                if len(history.pending):  # A batch needs the model's minimum once, and no more.
                    move = "shape" if "shape-minimum" in history.pending_moves else "shape-minimum"
                yield self._shape(move, group, history, rng)
        if constants.blend:
            yield self._blend(history, weights, rng)

    def _optima(self, view: View, history: History, scores: Scores) -> Iterator[Offer]:
        gains, constants = view.gains(scores.served), self._constants
        least = 0 if len(history.y) < constants.free_trials else constants.worthwhile
        for player in np.argsort(-gains, kind="stable")[:_TRIES].tolist():
            if gains[player] > least:
                kin, source = view.group(player), int(view.playing[player])
                if constants.consensus and len(kin.members) > 1 and _is_apart(kin.centre, history):
                    yield Offer(kin.centre, "consensus", int(kin.members[0]))
                yield self._optimum(source, view.offer(player), history)

    def _optimum(self, source: int, point: Array, history: History) -> Offer:
        if not history.domain.is_box:
            point = best_allowed(self._sources.borrow([source])[0], point, history.domain)
        return Offer(point, "optimum", source)

    def _probe(self, group: Group, history: History, rng: Rng) -> Offer:
        """On a sphere around the group's centre, so that the next batch knows the slope there."""
        domain = history.domain
        steps = rng.normal(size=(_PROBES, domain.dim)) * ~domain.unordered
        steps *= self._constants.probe / np.sqrt((steps**2).mean(axis=1, keepdims=True))
        points = domain.snap(group.centre + steps)
        return Offer(farthest(history, points), "probe", int(group.members[0]))

    def _shape(self, move: str, group: Group, history: History, rng: Rng) -> Offer:
        known = self._curvatures
        self._curvatures = {
            s.name: known[s.name] if s.name in known else curvature(s, history.domain)
            for s in self._sources.borrow(group.members.tolist())
        }
        search = shaped_search(list(self._curvatures.values()), group.shares, history)
        reach = self._constants.reach * math.exp(0.5 * rng.normal())
        found = search.within(reach, rng, greedy=move == "shape-minimum")
        return Offer(found.point, move, int(group.members[0]))

    def _blend(self, history: History, weights: Array, rng: Rng) -> Offer:
        members, panel = self.panel(history)
        prior = self._prior[members]
        evidence = np.log(weights[members] + 1e-300) - prior
        shares = softmax(prior + self._constants.evidence * evidence)
        point = blend(panel, shares, history, self._constants, rng)
        liking = panel.predict(history.domain.features(point[None]))[0]
        return Offer(point, "blend", int(members[(shares * softmax(-liking)).argmax()]))

    def panel(self, history: History) -> tuple[Indices, Panel]:
        """All sources, or the likeliest as of the last power of two in the count of results."""
        constants, count = self._constants, min(len(history.y), _LAST_PANEL)
        fits = len(self._sources) <= constants.panel
        count = 0 if fits or count < constants.free_trials else 2 ** (count.bit_length() - 1)
        key = history.x[:count].tobytes() + history.y[:count].argsort(kind="stable").tobytes()
        if self._panel is None or self._panel[0] != key:
            logs = self._prior + 1e-9 * np.random.default_rng(0).random(len(self._prior))
            if count:
                similarity = self._sources.gather(
                    partial(_similarity, history.x, history.y[:count])
                )
                logs = logs + log_belief(similarity, count, constants.most_evidence)
            members = np.argsort(-logs, kind="stable")[: constants.panel]
            sources = self._sources.borrow(members.tolist())
            self._panel = key, members, Panel(sources, self._sources.spec.domain, constants.pooling)
        return self._panel[1:]


def _first_admissible(offers: Iterable[Offer], history: History) -> Offer | None:
    for offer in offers:
        points = history.domain.snap(offer.point[None])
        if history.is_admissible(points)[0]:
            return Offer(points[0], offer.move, offer.source)
    return None


def _similarity(x: Array, first: Array, shard: Shard) -> Array:
    """SSRC with the first of the results."""
    return rank_correlation(shard.observe(x).predictions[:, : len(first)], first)


def _is_apart(point: Array, history: History) -> bool:
    """A point that is all but tried says nothing new, like a centre that a result has shifted."""
    return bool(squared_gaps(history, point[None])[0] > history.domain.dim * 0.015**2)
