"""The defaults with one part taken out, to show what that part is worth."""

from typing import Any, NamedTuple

from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.study.defaults import Defaults
from sasckt.transfer.auto.constants import TransferDefaults


class Ablation(NamedTuple):
    scenario: str  # Where the part should matter.
    defaults: Defaults


def _without_move(move: str) -> Ablation:
    return Ablation("cold", Defaults(backbone=BackboneDefaults().without(move)))


def _transfer(scenario: str = "related", **changes: Any) -> Ablation:
    return Ablation(scenario, Defaults(transfer=TransferDefaults(**changes)))


ABLATIONS = {
    "no broad move": _without_move("broad"),
    "no coarse move": _without_move("coarse"),
    "no local model": _without_move("local"),
    "no consensus": _transfer(consensus=False),
    "no optima in the design": _transfer(optima_as_design=False),
    "no shape": _transfer(shape=False),
    "no blend": _transfer(blend=False),
    "no pooling": _transfer(pooling=False),
    "no margin": _transfer(margin=0.0),
    "no distrust": _transfer("strangers", distrust=False),
}
