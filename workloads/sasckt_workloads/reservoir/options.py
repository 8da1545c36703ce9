"""The options of the reservoir workload."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from sasckt.errors import InputError, unknown


class Options(BaseModel):
    """Prices are in dollars for a cubic metre at the surface."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    grid: int = Field(default=25, ge=5, le=400)  # Cells along a side.
    field: Literal["lognormal", "channelled"] = "lognormal"
    seed: int = Field(default=0, ge=0)
    periods: int = Field(default=5, ge=1, le=100)
    period_days: float = Field(default=360, ge=1, le=36_500)
    max_step_days: float = Field(default=30, ge=0.1)
    oil_price: float = Field(default=315, gt=0)  # $50 a barrel.
    water_cost: float = Field(default=50, ge=0)  # To lift and treat produced water.
    injection_cost: float = Field(default=30, ge=0)
    discount_rate: float = Field(default=0, ge=0, le=1)  # A year; 0.1 is 10%.
    max_injection: float | None = Field(default=None, gt=0)  # m³ a day, of all injectors together.


def check_options(given: Mapping[str, Any]) -> Options:
    for key in given:
        if key not in Options.model_fields:
            raise unknown("option of the reservoir workload", key, Options.model_fields)
    try:
        return Options(**given)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"reservoir option {first['loc'][0]}: {first['msg']}, not {first['input']!r}."
        ) from None
