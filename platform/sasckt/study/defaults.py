"""Every tuned constant of the default backbone and transfer, in one object for the ablations."""

from dataclasses import dataclass, field

from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.backbones.base import Backbone
from sasckt.backbones.default import DefaultBackbone
from sasckt.backbones.goal.constants import GoalDefaults
from sasckt.transfer.auto.constants import TransferDefaults


@dataclass(frozen=True)
class Defaults:
    backbone: BackboneDefaults = field(default_factory=BackboneDefaults)
    goal: GoalDefaults = field(default_factory=GoalDefaults)
    transfer: TransferDefaults = field(default_factory=TransferDefaults)

    def make_backbone(self) -> Backbone:
        return DefaultBackbone(self.backbone, self.goal)
