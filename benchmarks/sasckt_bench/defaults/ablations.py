"""The defaults with one part taken out, to show what that part is worth."""

from typing import NamedTuple

from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.study.defaults import Defaults
from sasckt.transfer.auto.constants import TransferDefaults


class Ablation(NamedTuple):
    scenario: str  # Where the part should matter.
    defaults: Defaults


def _without_move(move: str) -> Ablation:
    return Ablation("cold", Defaults(backbone=BackboneDefaults().without(move)))


ABLATIONS = {
    "no coarse move": _without_move("coarse"),
    "no local model": _without_move("local"),
    "no coordinate move": _without_move("few"),
    "no consensus": Ablation("related", Defaults(transfer=TransferDefaults(consensus=False))),
    "no shape": Ablation("related", Defaults(transfer=TransferDefaults(shape=False))),
    "no blend": Ablation("related", Defaults(transfer=TransferDefaults(blend=False))),
    "no pooling": Ablation("related", Defaults(transfer=TransferDefaults(pooling=False))),
    "no distrust": Ablation("strangers", Defaults(transfer=TransferDefaults(distrust=False))),
}
