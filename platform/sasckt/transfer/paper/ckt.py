"""Competitive knowledge transfer, as published (Algorithm 1 of the paper)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sasckt.arrays import Array, Rng
from sasckt.backbones.paper.step import representative
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.transfer.competition import LEADERS, Competition, Entry
from sasckt.transfer.options import Transfer
from sasckt.transfer.paper.adaptation import Adaptation, adaptations
from sasckt.transfer.paper.similarities import SIMILARITIES, population
from sasckt.transfer.sources.allowed import best_allowed
from sasckt.transfer.sources.decay import external_improvement, fit_decay
from sasckt.transfer.sources.pool import Sources
from sasckt.transfer.sources.ranks import rank_correlation
from sasckt.transfer.sources.shard import Shard
from sasckt.transfer.sources.source import Source

_INTERVAL = 20  # The paper's δ.


class Ckt:
    weighs_proposal = True

    def __init__(self, settings: Transfer, sources: Sources) -> None:
        self._settings = settings
        self._sources = sources

    def compete(
        self, history: History, rival: Callable[[], Proposal], rng: Rng, *, opening: bool
    ) -> Competition | None:
        interval = self._settings.interval or min(_INTERVAL, max(1, history.budget // 5))
        if opening or history.count % interval:
            return None
        similarity, time_left, offers = self._assess(history)
        best = history.y.argmin()
        external = external_improvement(
            similarity, time_left, fit_decay(history.y), history.y[best]
        )
        offers = self._allowed(
            np.where(np.isnan(offers), history.x[best], offers), external, history
        )
        external[~history.is_new(offers)] = np.nan  # A tried point leaves the competition.
        leaders = np.lexsort((-similarity, -external))[:LEADERS]
        entries = tuple(Entry(self._sources.names[i], similarity[i], external[i]) for i in leaders)
        internal = rival().improvement
        if entries[0].external > max(internal, 0):
            reason = "its best point promised more than the backbone's proposal"
            return Competition(internal, entries, reason, entries[0].source, offers[leaders[0]])
        return Competition(
            internal, entries, "no source promised more than the backbone's proposal"
        )

    def _allowed(self, offers: Array, external: Array, history: History) -> Array:
        """Only those of the leading sources are worth a search."""
        domain = history.domain
        allowed = domain.snap(offers)
        leaders = [] if domain.is_box else np.argsort(-external, kind="stable")[:LEADERS].tolist()
        for index, source in zip(leaders, self._sources.borrow(leaders), strict=True):
            allowed[index] = best_allowed(source, offers[index], domain)
        return allowed

    def _assess(self, history: History) -> tuple[Array, Array, Array]:
        """Each source's similarity s (k,), remaining time Δτ (k,) and offer (k, d)."""
        settings, x, y = self._settings, history.x, history.y
        if settings.method != "ckt-a" and settings.similarity == "ssrc":
            similarity, time_left = self._sources.gather(partial(_score, x, y)).T
            return similarity, time_left, self._sources.offers
        known = len(y) if settings.online else _opening_length(history.moves)
        adapter = settings.adapter if settings.method == "ckt-a" else None
        rows = self._sources.gather(partial(_score_each, settings.similarity, adapter, known, x, y))
        time_left, penalty, offers, measured = np.hsplit(rows, [1, 2, 2 + history.domain.dim])
        measure = SIMILARITIES.get(settings.similarity)
        similarity = measured[:, 0] if measure is None else measure.scale(measured)
        return penalty[:, 0] * similarity, time_left[:, 0], offers


def _opening_length(moves: tuple[str, ...]) -> int:
    """How many rows are the initial data: the design, and the user's own points before it ends."""
    leading = next((i for i, move in enumerate(moves) if move != "user"), len(moves))
    return max(2, leading, *(i + 1 for i, move in enumerate(moves) if move == "initial"))


def _time_left(source: Source, predictions: Array) -> float:
    return source.decay.time_left(float(source.warp.inverse(predictions.min())))


def _score(x: Array, y: Array, shard: Shard) -> Array:
    """Each source's SSRC and Δτ as (k, 2), from the predictions that the shard keeps."""
    table = shard.observe(x)
    time_left = list(map(_time_left, shard.sources, table.predictions))
    return np.column_stack([table.correlation(y), time_left])


def _score_each(
    similarity: str, adapter: str | None, known: int, x: Array, y: Array, shard: Shard
) -> Array:
    """A row for each source: Δτ, α, its offer (d,), and what its similarity is made from.

    An adapter is fitted to the first `known` rows.
    """
    features, measure = shard.domain.features, SIMILARITIES.get(similarity)
    fits = [Adaptation()] * len(shard.sources)
    if adapter is not None:
        fits = adaptations(shard, adapter, x[:known], y[:known])
    kept = representative(y)
    x, y, rows = x[kept], y[kept], []
    for source, fit in zip(shard.sources, fits, strict=True):
        seen = features(fit.to_source(x))
        predictions = source.mean.predict(seen)
        if measure is None:
            measured = rank_correlation(predictions[None], y)
        else:
            measured = measure.measure(
                features(population(source.x, source.y)), population(seen, y)
            )
        offer = fit.to_target(source.offer[None])[0]
        rows.append(np.r_[_time_left(source, predictions), fit.penalty, offer, measured])
    # A shard with no usable source must still give rows of the others' width.
    count = len(population(x, y)) if similarity == "mixture" else 1
    return np.array(rows).reshape(len(rows), 2 + shard.domain.dim + count)
