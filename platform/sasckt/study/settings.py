"""A study's options, checked once and then carried as plain data."""

import hashlib
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sasckt.backbones import check_backbone, make_backbone
from sasckt.backbones.base import Backbone, SourceBackbone
from sasckt.checks import Context, check_context, is_finite, seconds, whole_number
from sasckt.errors import InputError, unknown
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.problem.domain import Domain
from sasckt.problem.goal import Goal
from sasckt.problem.space import Params, Space
from sasckt.storage.files import Folder, Location
from sasckt.transfer.options import Transfer, make_transfer

if TYPE_CHECKING:
    from sasckt.study.defaults import Defaults

MAX_BUDGET = 1_000_000


@dataclass(frozen=True, eq=False)
class Settings:
    """Made by `check_settings`. The fields are the options of `Study`.

    `deadline` is when `max_time` runs out, in seconds since the epoch. Only the ablations give
    `defaults`.
    """

    space: Space
    goal: Goal
    budget: int
    knowledge: KnowledgeBase | None
    backbone_option: str | Backbone
    transfer: Transfer
    seed: int
    out: str | None
    candidates: tuple[Params, ...] | None
    align: str
    context: Context
    noisy: bool | None
    target: float | None
    patience: int | None
    deadline: float | None
    defaults: "Defaults | None"

    @property
    def direction(self) -> str:
        return self.goal.direction

    @property
    def metric(self) -> str | None:
        return self.goal.metric

    @property
    def backbone_name(self) -> str:
        option = self.backbone_option
        return option if isinstance(option, str) else type(option).__name__

    @cached_property
    def backbone(self) -> Backbone:
        """Made on first use, since that imports SciPy."""
        if self.defaults is not None and self.backbone_name == "auto":
            return self.defaults.make_backbone()
        return make_backbone(self.backbone_option)

    @cached_property
    def domain(self) -> Domain:
        return Domain(self.space, self.space.encode(self.candidates) if self.candidates else None)

    @property
    def uses_sources(self) -> bool:
        return self.transfer.method != "none" or isinstance(self.backbone, SourceBackbone)

    def to_json(self) -> dict[str, Any]:
        """The options as `run.json` holds them."""
        return {
            "space": self.space.to_json(),
            "constraints": list(self.space.constraint_texts),
            "constraint_functions": len(self.space.constraints) - len(self.space.constraint_texts),
            **self.goal.to_json(),
            "budget": self.budget,
            "seed": self.seed,
            "backbone": self.backbone_name,
            "transfer": self.transfer.method,
            "candidates": None if self.candidates is None else len(self.candidates),
            "context": dict(self.context),
            "noisy": self.noisy,
            "target": self.target,
            "patience": self.patience,
        }

    @property
    def candidates_digest(self) -> str | None:
        points = self.domain.candidates
        return None if points is None else hashlib.sha256(points.tobytes()).hexdigest()[:16]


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
    constraints: Any = (),
    objectives: Mapping[str, str] | None = None,
    outcome_constraints: Any = (),
    context: Mapping[str, Any] | None = None,
    noisy: bool | None = None,
    target: float | None = None,
    patience: int | None = None,
    max_time: Any = None,
    defaults: "Defaults | None" = None,
) -> Settings:
    deadline = None if max_time is None else time.time() + seconds("max_time", max_time)
    checked_space = space if isinstance(space, Space) and not constraints else None
    checked_space = checked_space or Space(space, constraints)
    goal = Goal.of(direction, metric, objectives, outcome_constraints)
    if align not in ("value", "unit"):
        raise unknown("align", align, ("value", "unit"))
    if not isinstance(noisy, bool | np.bool_ | None):
        raise InputError(f"noisy must be true or false, or be left out, not {noisy!r}.")
    if target is not None and not is_finite(target):
        raise InputError(f"target must be the value at which to stop, not {target!r}.")
    if target is not None and len(goal.objectives) > 1:
        raise InputError("target needs a single objective. With several, stop by `patience`.")
    if knowledge is not None and not isinstance(knowledge, KnowledgeBase):
        knowledge = KnowledgeBase(_location("knowledge", knowledge))
    out = None if out is None else _location("out", out)
    if knowledge is not None and out == knowledge._folder.location:
        raise InputError("out and knowledge are the same folder. Give the run one of its own.")
    settings = Settings(
        space=checked_space,
        goal=goal,
        budget=whole_number("budget", budget, 1, MAX_BUDGET),
        knowledge=knowledge,
        backbone_option=check_backbone(backbone),
        transfer=make_transfer(transfer),
        seed=secrets.randbits(32) if seed is None else whole_number("seed", seed, 0, 2**63 - 1),
        out=out,
        candidates=None if candidates is None else _candidates(candidates, checked_space),
        align=align,
        context=check_context(context),
        noisy=None if noisy is None else bool(noisy),
        target=None if target is None else float(target),
        patience=None if patience is None else whole_number("patience", patience, 1, MAX_BUDGET),
        deadline=deadline,
        defaults=defaults,
    )
    _ = settings.domain  # It refuses impossible constraints, before anything has been started.
    return settings


def _candidates(given: Any, space: Space) -> tuple[Params, ...]:
    from sasckt.study.candidates import read_candidates  # It imports pandas.

    return read_candidates(given, space)


def _location(option: str, location: Location) -> str:
    try:
        folder = Folder(location)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    if folder.local is not None and folder.local.is_file():
        raise InputError(f"{option}: {folder} is a file. Give a folder.")
    return folder.location
