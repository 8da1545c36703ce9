"""How past tasks take part in a run."""

from dataclasses import dataclass
from typing import Any

from sasckt.errors import InputError, unknown

METHODS = ("auto", "ckt", "ckt-a", "none")
SIMILARITIES = ("ssrc", "mmd", "wasserstein", "mixture", "representation")
ADAPTERS = ("sda", "tca", "autoencoder", "affine", "subspace")


@dataclass(frozen=True)
class Transfer:
    """A transfer method with its settings.

    Args:
        method: "auto", "ckt" (the paper's), "ckt-a" (the same, with adaptation) or "none".
        interval: For the paper's methods, the trials between two competitions. By default it is
            20, or a fifth of a budget under 100.
        similarity: For the paper's methods, how a source is compared with the run: "ssrc" (rank
            correlation), "mmd", "wasserstein", "mixture" or "representation".
        adapter: For "ckt-a", how a source is mapped to the run: "sda" (a shift), "tca",
            "autoencoder", "affine" or "subspace".
        online: For "ckt-a", adapt again at each competition, and not just at the first.
        surrogate: A scikit-learn regressor to model each source, in place of a Gaussian process.
    """

    method: str = "auto"
    interval: int | None = None
    similarity: str = "ssrc"
    adapter: str = "sda"
    online: bool = False
    surrogate: Any = None

    def __post_init__(self) -> None:
        named = {"method": METHODS, "similarity": SIMILARITIES, "adapter": ADAPTERS}
        for field, known in named.items():
            if getattr(self, field) not in known:
                raise unknown(f"transfer.{field}", getattr(self, field), known)
        if self.interval is not None and (type(self.interval) is not int or self.interval < 1):
            raise InputError(f"transfer.interval must be 1 or more, not {self.interval!r}.")
        if not isinstance(self.online, bool):
            raise InputError(f"transfer.online must be true or false, not {self.online!r}.")
        if self.method not in ("ckt", "ckt-a") and (self.interval or self.similarity != "ssrc"):
            raise InputError("transfer: interval and similarity need the method 'ckt' or 'ckt-a'.")
        if self.method != "ckt-a" and (self.online or self.adapter != "sda"):
            raise InputError("transfer: adapter and online need the method 'ckt-a'.")
        if self.surrogate is not None and (
            isinstance(self.surrogate, type)
            or not all(hasattr(self.surrogate, name) for name in ("fit", "predict", "get_params"))
        ):
            raise InputError(
                "transfer.surrogate must be a scikit-learn regressor, such as "
                f"RandomForestRegressor(), not {self.surrogate!r}."
            )


def make_transfer(transfer: str | Transfer) -> Transfer:
    if isinstance(transfer, Transfer):
        return transfer
    if transfer not in METHODS:
        raise unknown("transfer", transfer, METHODS)
    return Transfer(transfer)
