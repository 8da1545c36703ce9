"""The defaults with one part taken out, to show what that part is worth."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any, NamedTuple
from unittest.mock import patch

from sasckt.backbones import auto as backbone
from sasckt.transfer import auto as transfer
from sasckt.transfer.auto import offers


class Ablation(NamedTuple):
    scenario: str  # Where the part should matter.
    module: Any
    changes: Mapping[str, Any]

    def applied(self) -> AbstractContextManager[Any]:
        patched: AbstractContextManager[Any] = patch.multiple(self.module, **self.changes)
        return patched


def _without(module: Any, *names: str) -> dict[str, Any]:
    return {"_PRIORS": {name: p for name, p in module._PRIORS.items() if name not in names}}


ABLATIONS = {
    "no coarse move": Ablation("cold", backbone, {"_COARSE_SHARE": 0.0}),
    "no local model": Ablation("cold", backbone, _without(backbone, "local")),
    "no coordinate move": Ablation("cold", backbone, _without(backbone, "few")),
    "no consensus": Ablation("related", offers, {"_is_apart": lambda point, history: False}),
    "no shape": Ablation("related", offers, {"has_shape": lambda source: False}),
    "no distrust": Ablation(
        "strangers", transfer, {"confidence": lambda *_: 1.0, "_STRANGE_REGRET": 1e9}
    ),
}
