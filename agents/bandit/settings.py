"""The keys of `[guidance]` for `law = "bandit"`. The defaults are Neubauer's."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...astro.section import NonNegative, Positive, Section, Triple
from ..law import Guidance


class Goal(Section):
    """What a design starts from, beside the vehicle. The host's gain k_H is 1."""

    pulse_s: Annotated[float, Field(ge=1e-4)] = 0.01
    """T_s: the width of a pulse, and the period of the onboard loop."""
    host_speed_m_s: Positive = 0.05
    """mu_H"""
    turn_rate_rad_s: Positive = 0.1
    """mu_w"""
    range_error_m: Positive = 0.5
    pointing_error_deg: Annotated[float, Field(gt=0, le=180)] = 10.0
    attitude_gain: Positive | None = None
    """k_w. With `pulse_cost`, it is solved from the two errors unless given."""
    pulse_cost: NonNegative | None = None
    """sigma"""

    @model_validator(mode="after")
    def _both_gains_or_neither(self) -> Self:
        if (self.attitude_gain is None) != (self.pulse_cost is None):
            raise ValueError("give both attitude_gain and pulse_cost, or neither to have them solved")
        return self


class Berth(Section):
    """`[guidance.dock.ID]`: where and when one inspector docks."""

    port_m: Triple
    """Where its centre is when docked, in the host's axes."""
    start_s: NonNegative = 0.0
    tolerance_m: Positive = 0.03
    """The offset that the port forgives."""


class BanditSettings(Goal, Guidance):
    range_m: Positive = 5.0
    """r_d, from the host's centre."""
    potential: Literal["distance", "risk"] = "distance"
    separation_speed_m_s: NonNegative = 0.05
    """mu_I"""
    distance_gain_m: NonNegative = 0.1
    """k_I"""
    risk_gain: NonNegative = 1.0
    clearance_m: Positive = 0.6
    """A predicted miss by more than this is no risk."""
    lookahead_s: Positive = 30.0
    settled_s: NonNegative = 540.0
    """Where the summary's figures divide the approach from station-keeping."""
    dock: dict[str, Berth] = Field(default_factory=dict)
