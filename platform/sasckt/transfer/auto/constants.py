"""The tuned constants of the default transfer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TransferDefaults:
    consensus: bool = True  # Offer the mean of related sources' best points.
    shape: bool = True  # Search in the related sources' curvature.
    distrust: bool = True  # Lower the sources' bid where their similarity may be chance.
