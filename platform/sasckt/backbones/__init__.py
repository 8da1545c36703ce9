"""The optimizers, by name. Private."""

from importlib import import_module

from sasckt.backbones.base import Backbone
from sasckt.errors import InputError, unknown

# Name: (module, class). A module is imported only when its backbone is chosen.
BACKBONES = {
    "auto": ("default", "DefaultBackbone"),
    "bo-lcb": ("paper.bo_lcb", "BoLcb"),
    "tlrbf": ("paper.tlrbf", "Tlrbf"),
    "gl-sade": ("paper.gl_sade", "GlSade"),
    "ddea-mess": ("paper.ddea_mess", "DdeaMess"),
    "lsade": ("paper.lsade", "Lsade"),
    "autosaea": ("paper.autosaea", "AutoSaea"),
    "ikaea": ("paper.ikaea", "Ikaea"),
    "mps": ("paper.mps", "Mps"),
}


def check_backbone(backbone: str | Backbone) -> str | Backbone:
    """A known name, or the user's own backbone. Nothing is imported."""
    if isinstance(backbone, str):
        if backbone not in BACKBONES:
            raise unknown("backbone", backbone, BACKBONES)
    elif isinstance(backbone, type) or not callable(getattr(backbone, "propose", None)):
        raise InputError(
            f"backbone must be a name or an object with propose(history, rng), not {backbone!r}."
        )
    return backbone


def make_backbone(backbone: str | Backbone) -> Backbone:
    """A new backbone of that name, or the user's own."""
    if not isinstance(checked := check_backbone(backbone), str):
        return checked
    module, name = BACKBONES[checked]
    made: Backbone = getattr(import_module(f"{__name__}.{module}"), name)()
    return made
