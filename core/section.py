"""The base of every section of a scenario."""

from typing import Annotated, Any, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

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

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, coerce_numbers_to_str=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _no_flag_for_a_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool):
            annotation = cls.model_fields[info.field_name or ""].annotation
            if not {bool, Any} & {annotation, *get_args(annotation)}:
                raise ValueError(f"cannot be {str(value).lower()}: it is not a switch. Give it a value")
        return value
