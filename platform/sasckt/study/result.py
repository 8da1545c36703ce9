"""What a finished run returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class Result:
    """The best design and its value, and the same two tables that the run folder holds."""

    best_params: dict[str, Any]
    best_value: float
    stop_reason: str
    trials: pd.DataFrame = field(repr=False)
    competitions: pd.DataFrame = field(repr=False)
