"""The keys of `[guidance]` for `law = "bandit"`. The defaults are Neubauer's."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...core.section import NonNegative, Section
from ..law import Guidance

Size = Annotated[float, Field(ge=1e-12, le=1e12)]
"""Positive, and safe to square."""
SizeOrZero = Annotated[float, Field(ge=0, le=1e12)]
_Coordinate = Annotated[float, Field(ge=-1e12, le=1e12)]


class Goal(Section):
    """What a design starts from, beside the vehicle. The host's gain k_H is 1."""

    pulse_s: Annotated[float, Field(ge=1e-4, le=1e3)] = 0.01
    """T_s: the width of a pulse, and the period of the onboard loop."""
    host_speed_m_s: Size = 0.05
    """mu_H"""
    turn_rate_rad_s: Size = 0.1
    """mu_w"""
    range_error_m: Size = 0.5
    pointing_error_deg: Annotated[float, Field(ge=1e-12, le=180)] = 10.0
    attitude_gain: Size | None = None
    """k_w. With `pulse_cost`, it is solved from the two errors unless given."""
    pulse_cost: SizeOrZero | None = None
    """sigma"""

    @model_validator(mode="after")
    def _both_gains_or_neither(self) -> Self:
        if (self.attitude_gain is None) != (self.pulse_cost is None):
            raise ValueError("give both attitude_gain and pulse_cost, or neither to have them solved")
        return self


class Berth(Section):
    """`[guidance.dock.ID]`: where and when one inspector docks."""

    port_m: tuple[_Coordinate, _Coordinate, _Coordinate]
    """Where its centre is when docked, in the host's axes."""
    start_s: NonNegative = 0.0
    tolerance_m: Size = 0.03
    """The offset that the port forgives."""


class BanditSettings(Goal, Guidance):
    range_m: Size = 5.0
    """r_d, from the host's centre."""
    potential: Literal["distance", "risk"] = "distance"
    separation_speed_m_s: SizeOrZero = 0.05
    """mu_I"""
    distance_gain_m: SizeOrZero = 0.1
    """k_I"""
    risk_gain: SizeOrZero = 1.0
    clearance_m: Size = 0.6
    """A predicted miss by more than this is no risk."""
    lookahead_s: Size = 30.0
    settled_s: NonNegative = 540.0
    """Where the summary's figures divide the approach from station-keeping."""
    dock: dict[str, Berth] = Field(default_factory=dict)
