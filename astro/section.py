"""The base of every section of a scenario."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
Limit = Annotated[float, Field(gt=0, allow_inf_nan=True)]
"""A positive bound, where `inf` means that there is none."""
Reach = Annotated[float, Field(ge=0, allow_inf_nan=True)]
"""A range or a time, from 0 to `inf`."""
Triple = tuple[float, float, float]


class Section(BaseModel):
    """Frozen and strict: unknown keys, NaN and infinity are refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
