"""Chooses each next point: from the initial design, the backbone or a source."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache

import numpy as np

from sasckt.arrays import Array, Rng
from sasckt.backbones.base import SourceBackbone
from sasckt.errors import InputError
from sasckt.problem.domain import Domain
from sasckt.problem.trial import Origin
from sasckt.search.designs import nearby_point, spread_point
from sasckt.search.history import SAME_POINT, History
from sasckt.search.proposal import Proposal
from sasckt.storage.run_tables import CompetitionRow
from sasckt.study.opening import Opening
from sasckt.study.runtime import Runtime
from sasckt.study.settings import Settings
from sasckt.threads import one_thread
from sasckt.transfer.auto.constants import TransferDefaults
from sasckt.transfer.competition import Competition
from sasckt.transfer.methods import make_transfer_method
from sasckt.transfer.sources.pool import Sources
from sasckt.transfer.sources.spec import SourceSpec


class _Stream(IntEnum):
    """Each part draws from its own stream, so that one part's draws never shift another's."""

    DESIGN = 0
    BACKBONE = 1
    TRANSFER = 2
    REPAIR = 3


@dataclass(frozen=True)
class Plan:
    """An allowed point (d,) and how it was chosen."""

    point: Array
    origin: Origin
    move: str
    source: str | None = None
    competition: Competition | None = None
    repeat: bool = False  # The point has been tried, and is to be evaluated again.

    def rows(self, number: int, evaluations: int) -> list[CompetitionRow]:
        """The competition for trial `number`, which saw that many results, as it is stored."""
        return [] if self.competition is None else self.competition.rows(number, evaluations)


class Planner:
    """Its choice depends on the settings and the history alone, so a resumed run repeats it."""

    def __init__(self, settings: Settings, domain: Domain, runtime: Runtime) -> None:
        self._seed = settings.seed
        self._backbone = backbone = settings.backbone
        self._proposer = runtime.host_backbone(backbone)
        self._opening = Opening(settings, domain, lambda: self._rng(0, _Stream.DESIGN))
        self.sources: Sources | None = None  # If any are usable.
        self.skipped: list[str] = []  # Why each of the others is not.
        if settings.uses_sources and (pool := runtime.host_sources(spec := source_spec(settings))):
            sources = Sources(pool, spec)
            sources.warn()
            self.sources, self.skipped = sources or None, sources.skipped
        constants = settings.defaults.transfer if settings.defaults else TransferDefaults()
        if settings.backbone_name != "auto":  # Only the default backbone shares the blend's model.
            constants = replace(constants, stands_in=False)
        self._transfer = make_transfer_method(settings.transfer, self.sources, constants)

    def plan(self, history: History, *, binding: bool = False) -> Plan | None:
        """The next point, or None if every point of the space has been tried.

        A `binding` point decides for a whole batch, so a model chooses it as soon as there is one.
        """
        with one_thread():
            opening = self._opening.lasts(history, binding)
            rival = self._start_rival(history, opening)
            competition = None
            if self._transfer is not None:
                rng = self._rng(history.count, _Stream.TRANSFER)
                competition = self._transfer.compete(history, rival, rng, opening=opening)
            if competition is not None and competition.point is not None:
                return Plan(
                    competition.point, "transfer", competition.move, competition.winner, competition
                )
            proposal = rival()
            if proposal.repeat and history.noisy is not False:
                point = history.domain.snap(proposal.point[None])[0]
                return Plan(point, "backbone", proposal.move, None, competition, repeat=True)
            point = self._repair(proposal, history, opening)
        if point is not None:
            origin: Origin = "initial" if opening else "backbone"
            return Plan(point, origin, proposal.move, None, competition)
        # Every design has been tried, so all that is left to learn comes from repeats.
        if not history.is_noisy or (point := _repeat(proposal, history, opening)) is None:
            return None
        return Plan(point, "backbone", "repeat", None, competition, repeat=True)

    def _start_rival(self, history: History, opening: bool) -> Callable[[], Proposal]:
        rng = self._rng(history.count, _Stream.BACKBONE)
        if opening:
            return cache(lambda: self._opening.propose(history))
        backbone, sources = self._backbone, self.sources
        if sources is not None and isinstance(backbone, SourceBackbone):
            return cache(lambda: backbone.propose_with(sources, history, rng))
        start = cache(lambda: self._proposer(history, rng))
        if self._transfer is not None and self._transfer.weighs_proposal:
            start()  # So that the backbone works while the sources are scored.
        return lambda: _checked(start()(), history.domain)

    def _repair(self, proposal: Proposal, history: History, opening: bool) -> Array | None:
        points = history.domain.snap(proposal.point[None])
        point: Array = points[0]
        if (history.is_admissible(points) if opening else history.is_new(points))[0]:
            return point
        rng = self._rng(history.count, _Stream.REPAIR)
        return spread_point(history, rng) if opening else nearby_point(history, point, rng)

    def _rng(self, number: int, stream: _Stream) -> Rng:
        return np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(number, stream)))


def source_spec(settings: Settings) -> SourceSpec:
    model = "auto" if settings.transfer.method == "auto" else "paper"
    by_metric = model == "auto" and not settings.goal.is_plain
    return SourceSpec(
        settings.space.storable,
        settings.align,
        model,
        settings.transfer.surrogate,
        settings.goal,
        settings.context,
        by_metric and not isinstance(settings.backbone, SourceBackbone),
    )


def _repeat(proposal: Proposal, history: History, opening: bool) -> Array | None:
    """The design that a model proposes, or else the least repeated. Never one that only failed."""
    sound = np.vstack([history.x, history.pending])
    points, counts = np.unique(sound[history.domain.allows(sound)], axis=0, return_counts=True)
    if len(points) == 0:
        return None
    same = np.abs(points - history.domain.snap(proposal.point[None])).max(axis=1) <= SAME_POINT
    point: Array = points[same.argmax() if same.any() and not opening else counts.argmin()]
    return point


def _checked(proposal: Proposal, domain: Domain) -> Proposal:
    if isinstance(proposal, Proposal):
        point = np.asarray(proposal.point, dtype=float)
        if point.shape == (domain.dim,) and np.isfinite(point).all():
            return Proposal(
                point, float(proposal.improvement), str(proposal.move), bool(proposal.repeat)
            )
    raise InputError(
        f"backbone: propose must return sasckt.Proposal(point) with {domain.dim} finite "
        f"coordinates, not {proposal!r}."
    )
