"""What the search for a goal needs from the model of one metric."""

from typing import Protocol

from sasckt.arrays import Array


class Warping(Protocol):
    """An increasing map from a metric's outcomes to the units of its model, and back."""

    def forward(self, values: Array) -> Array: ...
    def inverse(self, warped: Array) -> Array: ...


class MetricModel(Protocol):
    """A model of one column of `History.outcomes`, such as a `FlexibleProcess`."""

    @property
    def warp(self) -> Warping: ...

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The warped mean and its deviation, (m,) each, at features (m, f)."""

    def believe(self, pending: Array) -> None:
        """Take the predictions at features (p, f) as results."""
