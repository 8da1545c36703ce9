"""`backbone="auto"`."""

from sasckt.arrays import Array, Rng
from sasckt.backbones.auto import Auto
from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.problem.domain import Domain
from sasckt.search.history import History
from sasckt.search.proposal import Proposal


class DefaultBackbone:
    def __init__(self, plain: BackboneDefaults | None = None) -> None:
        self._plain = Auto(plain or BackboneDefaults())

    def initial_design(self, domain: Domain, budget: int, rng: Rng) -> Array:
        return self._plain.initial_design(domain, budget, rng)

    def propose(self, history: History, rng: Rng) -> Proposal:
        return self._plain.propose(history, rng)
