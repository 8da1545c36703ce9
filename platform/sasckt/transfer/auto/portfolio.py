"""Which past optimum to try next, and which sources belong with it.

k sources, of which m are in play. Regrets are those of `RegretScale`.
"""

from dataclasses import astuple, dataclass
from functools import partial

import numpy as np

from sasckt.arrays import Array, Indices
from sasckt.problem.domain import Domain
from sasckt.search.history import History
from sasckt.surrogates.warp import unwarp
from sasckt.transfer.sources.pool import Sources
from sasckt.transfer.sources.shard import Shard

_ANCHORS = 200  # Sources that are always in play. The most similar others join them.
_JOINING = 8
_MOST_MEMBERS = 12
# A relative's optimum is still about this far from the target's, so less regret gains nothing.
_KIN_REGRET = 0.05
_KIN_SCALE = 0.2  # Two sources are kin if each has about this regret, or less, at the other's best.
_SELF = (
    0.7  # A source's kinship with itself: near that of close relatives, so it does not dominate.
)


@dataclass(frozen=True)
class Group:
    """Sources that agree on where the good designs are, from the greatest `shares` down."""

    members: Indices
    shares: Array  # They sum to 1.
    centre: Array  # (d,) the mean of their offers, and their commonest choices.
    kin: float  # About how many relatives its first member has.


@dataclass(frozen=True)
class Scores:
    """Each source's SSRC (k,), and its regret at the target's best point and at its own favourite
    among the target's points, pending ones included.
    """

    similarity: Array
    at_best: Array
    served: Array


class Portfolio:
    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._scales = sources.gather(_scales).T  # (6, k)
        self._anchors = np.unique(np.linspace(0, len(sources) - 1, _ANCHORS).astype(int))
        self._at_anchors = self._regrets_at(self._anchors)
        self._at_others: dict[int, Array] = {}

    def scores(self, history: History) -> Scores:
        job = partial(_scores, history.x, history.y, history.pending)
        similarity, at_best, lowest = self._sources.gather(job).T
        return Scores(similarity, self._regret(at_best), np.minimum(self._regret(lowest), 1))

    def view(self, weights: Array, history: History) -> "View":
        """The sources in play, given the belief (k,) that each is a relative."""
        leaders = np.argsort(-weights, kind="stable")[:_JOINING]
        others = np.setdiff1d(leaders, self._anchors).tolist()
        if missing := [index for index in others if index not in self._at_others]:
            if len(self._at_others) > _ANCHORS:
                self._at_others = {i: r for i, r in self._at_others.items() if i in others}
            self._at_others |= zip(missing, self._regrets_at(np.array(missing)), strict=True)
        playing = np.r_[self._anchors, others].astype(int)
        regrets = np.vstack([self._at_anchors, *(self._at_others[index] for index in others)])
        return View(playing, regrets, weights, self._sources.offers[playing], history)

    def _regrets_at(self, indices: Indices) -> Array:
        """Every source's regret at the offers of some, (m, k)."""
        return self._regret(
            self._sources.gather(partial(_at_offers, self._sources.offers[indices])).T
        )

    def _regret(self, warped: Array) -> Array:
        *warp, best, span = self._scales
        with np.errstate(over="ignore"):
            regret: Array = np.clip((unwarp(warped, *warp) - best) / span, 0, 10)
        return regret


class View:
    """`regrets` (m, k) holds every source's regret at each offer (m, d) that is in play."""

    def __init__(
        self, playing: Indices, regrets: Array, weights: Array, offers: Array, history: History
    ) -> None:
        self.playing, self._regrets, self._weights, self._offers = playing, regrets, weights, offers
        self._domain = history.domain
        # What a source has no say on is taken from the best trial so far.
        known = history.x[history.y.argmin()] if len(history.y) else np.full(self._domain.dim, 0.5)
        self._default: Array = known
        among = regrets[:, playing]
        self._kinship = np.exp(-(among + among.T) / (2 * _KIN_SCALE))
        np.fill_diagonal(self._kinship, _SELF)

    def gains(self, served: Array) -> Array:
        """For each offer, the expected fall in log regret if the target is like a source."""
        ratios = np.maximum((served + _KIN_REGRET) / (self._regrets + _KIN_REGRET), 1)
        gains: Array = np.log(ratios) @ self._weights
        return gains

    def offer(self, player: int) -> Array:
        return np.where(np.isnan(self._offers[player]), self._default, self._offers[player])

    def likeliest(self) -> int:
        """The player whose kin together have the most belief."""
        return int((self._kinship @ self._weights[self.playing]).argmax())

    def group(self, player: int) -> Group:
        pull = self._kinship[player] * np.sqrt(self._weights[self.playing])
        members = np.argsort(-pull, kind="stable")[:_MOST_MEMBERS]
        members = members[pull[members] >= 0.2 * pull.max()]
        shares = pull[members] / pull[members].sum()
        centre = _centre(self._offers[members], shares, self._domain)
        centre = np.where(np.isnan(centre), self._default, centre)
        return Group(self.playing[members], shares, centre, self._kinship[player].sum() - _SELF)


def _centre(offers: Array, shares: Array, domain: Domain) -> Array:
    """NaN where no offer has a say."""
    votes = shares[:, None] * ~np.isnan(offers)
    total = votes.sum(axis=0)
    centre: Array = (votes * np.nan_to_num(offers)).sum(axis=0) / np.where(total > 0, total, np.nan)
    for j in np.flatnonzero(domain.unordered):
        agreeing = (offers[:, j][:, None] == offers[:, j]) @ shares
        centre[j] = offers[agreeing.argmax(), j]
    return centre


def _scales(shard: Shard) -> Array:
    rows = [(*astuple(s.warp), s.regret_scale.best, s.regret_scale.span) for s in shard.sources]
    return np.array(rows).reshape(-1, 6)


def _at_offers(offers: Array, shard: Shard) -> Array:
    return shard.predict(shard.domain.fill_blanks(offers))


def _scores(x: Array, y: Array, pending: Array, shard: Shard) -> Array:
    """`Scores` as (k, 3), with warped predictions in place of regrets."""
    table = shard.observe(x)
    known = shard.memo.get("pending", {})
    shard.memo["pending"] = waiting = {
        key: known[key] if key in known else shard.predict(point[None])[:, 0]
        for key, point in ((point.tobytes(), point) for point in pending)
    }
    lowest = np.min([table.lowest, *waiting.values()], axis=0)
    at_best = table.predictions[:, y.argmin()] if len(y) else np.full(len(shard.sources), np.inf)
    return np.column_stack([table.correlation(y), at_best, lowest])
