"""A run's first trials, which are chosen without a model."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from sasckt.arrays import Array, Rng
from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.backbones.auto.design import batch_design
from sasckt.problem.domain import Domain
from sasckt.search.designs import allowed_design, farthest, latin_hypercube
from sasckt.search.history import SAME_POINT, History
from sasckt.search.proposal import Proposal
from sasckt.study.settings import Settings

_FEWEST_RESULTS = 4  # With which a batch may leave the design early.


class Opening:
    """`stream` gives the same new random generator at each call."""

    def __init__(self, settings: Settings, domain: Domain, stream: Callable[[], Rng]) -> None:
        self._settings, self._domain, self._stream = settings, domain, stream
        design, rng = getattr(settings.backbone, "initial_design", _default_design), stream()
        self._design = allowed_design(domain, design(domain, settings.budget, rng), rng)

    def lasts(self, history: History, binding: bool = False) -> bool:
        """Whether the next trial is one of the design's.

        Rounds of results are scarce in batches, so there the model takes over as soon as it has one
        for each parameter. A `binding` trial decides for a whole batch, so it waits even less.
        """
        results = len(history.y)
        if binding and results >= _FEWEST_RESULTS:
            return False
        if self._is_batch(history) and results >= max(self._domain.freedom, _FEWEST_RESULTS):
            return False
        return history.count < len(self._design) or results < 2

    def propose(self, history: History) -> Proposal:
        used = (history.moves + history.pending_moves + history.failed_moves).count("initial")
        if len(history.y) == 0 and len(history.failed) >= 3:
            # Nothing has worked yet, so try the usual default: mid-range, and first choices.
            domain = history.domain
            usual = domain.snap(np.where(domain.unordered, 0.0, 0.5)[None])
            if history.is_new(usual)[0]:
                return Proposal(usual[0], move="initial")
        if history.is_noisy and (point := _least_repeated(history)) is not None:
            return Proposal(point, move="repeat", repeat=True)
        design = self._design
        if self._is_batch(history) and self._suits_simplex(history):
            design = self._batch_design
        elif 0 < used < history.count:
            # Sources or the user have taken some of the design's trials, so fill the widest gap.
            return Proposal(farthest(history, design), move="initial")
        return Proposal(design[min(used, len(design) - 1)], move="initial")

    def _is_batch(self, history: History) -> bool:
        """Whether the default backbone for one objective has several trials open at once."""
        is_default = self._settings.backbone_name == "auto" and history.goal.is_plain
        return is_default and bool(history.upcoming or len(history.pending))

    def _suits_simplex(self, history: History) -> bool:
        """It needs room around the middle of the box, and results there."""
        domain = self._domain
        return not (domain.constrained.any() or domain.listing is not None or len(history.failed))

    @cached_property
    def _batch_design(self) -> Array:
        settings = self._settings
        defaults = settings.defaults.backbone if settings.defaults else BackboneDefaults()
        return self._domain.snap(
            batch_design(self._domain, settings.budget, defaults, self._stream())
        )


def _least_repeated(history: History) -> Array | None:
    """If every design has been asked for, the one with the fewest trials that has not failed."""
    listing = history.domain.listing
    if listing is None or len(listing) > history.count or history.is_new(listing).any():
        return None
    counts, failures = (
        (cdist(listing, points, "chebyshev") < SAME_POINT).sum(axis=1)
        for points in (history.tried, history.failed)
    )
    return None if failures.all() else np.asarray(listing[np.lexsort((counts, failures))[0]])


def _default_design(domain: Domain, budget: int, rng: Rng) -> Array:
    return latin_hypercube(max(2, min(2 * domain.freedom + 1, budget // 4)), domain.dim, rng)
