"""A study's options, checked once and then carried as plain data."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sasckt.backbones import make_backbone
from sasckt.backbones.base import Backbone, SourceBackbone
from sasckt.checks import whole_number
from sasckt.errors import InputError, unknown
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.problem.goal import sign_of
from sasckt.problem.space import Params, Space
from sasckt.storage.files import Folder, Location
from sasckt.study.candidates import read_candidates
from sasckt.transfer.options import Transfer, make_transfer

MAX_BUDGET = 1_000_000


@dataclass(frozen=True, eq=False)
class Settings:
    """Made by `check_settings`. The fields are the options of `Study`."""

    space: Space
    budget: int
    knowledge: KnowledgeBase | None
    direction: str
    backbone: Backbone
    backbone_name: str
    transfer: Transfer
    seed: int
    out: str | None
    candidates: tuple[Params, ...] | None
    metric: str | None
    align: str

    @property
    def uses_sources(self) -> bool:
        return self.transfer.method != "none" or isinstance(self.backbone, SourceBackbone)


def check_settings(
    space: Mapping[str, Any],
    budget: int,
    *,
    knowledge: KnowledgeBase | Location | None = None,
    direction: str = "minimize",
    backbone: str | Backbone = "auto",
    transfer: str | Transfer = "auto",
    seed: int | None = 0,
    out: Location | None = None,
    candidates: Any = None,
    metric: str | None = None,
    align: str = "value",
) -> Settings:
    checked_space = Space(space)
    sign_of(direction)
    if align not in ("value", "unit"):
        raise unknown("align", align, ("value", "unit"))
    if metric is not None and not isinstance(metric, str):
        raise InputError(f"metric must be the name of one of the metrics, not {metric!r}.")
    if knowledge is not None and not isinstance(knowledge, KnowledgeBase):
        knowledge = KnowledgeBase(_location("knowledge", knowledge))
    out = None if out is None else _location("out", out)
    if knowledge is not None and out == knowledge._folder.location:
        raise InputError("out and knowledge are the same folder. Give the run one of its own.")
    return Settings(
        space=checked_space,
        budget=whole_number("budget", budget, 1, MAX_BUDGET),
        knowledge=knowledge,
        direction=direction,
        backbone=make_backbone(backbone),
        backbone_name=backbone if isinstance(backbone, str) else type(backbone).__name__,
        transfer=make_transfer(transfer),
        seed=secrets.randbits(32) if seed is None else whole_number("seed", seed, 0, 2**63 - 1),
        out=out,
        candidates=None if candidates is None else read_candidates(candidates, checked_space),
        metric=metric,
        align=align,
    )


def _location(option: str, location: Location) -> str:
    try:
        folder = Folder(location)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    if folder.local is not None and folder.local.is_file():
        raise InputError(f"{option}: {folder} is a file. Give a folder.")
    return folder.location
