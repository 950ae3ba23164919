"""The propellant that a fallback can take."""

import math
from typing import NamedTuple, Self

from ...spacecraft import Spacecraft
from .fallback import spread_under
from .rules import Rules


class Reserve(NamedTuple):
    burn_cost: float
    """The most propellant that each m/s of a burn takes."""
    stop_cost: float
    """The same for each m/s that the fallback has to brake."""
    standing_m_s2: float
    """The fastest that standing still can use it."""
    duration_s: float

    @classmethod
    def of(cls, craft: Spacecraft, rules: Rules) -> Self:
        burn_cost = (1 + rules.thrust_error) * (3**0.5 if craft.hardware.per_axis else 1.0)
        if not rules.speed_limit_m_s:
            return cls(burn_cost, burn_cost, 0.0, craft.clock.duration_s)
        worst = spread_under(rules, rules.fence_m_s2, rules.speed_limit_m_s)
        braking_m_s2 = math.hypot(rules.brake_m_s2, 2 * rules.rate_rad_s * rules.speed_limit_m_s)
        holding_m_s2 = rules.fence_m_s2 + 1.5 * worst.hold_m / rules.settle_s**2 + rules.rounding_m_s / rules.step_s
        stop_cost = burn_cost * braking_m_s2 / worst.brake_m_s2
        return cls(burn_cost, stop_cost, burn_cost * holding_m_s2, craft.clock.duration_s)

    def standing_m_s(self, from_s: float) -> float:
        """To the end of the run."""
        return self.standing_m_s2 * (self.duration_s - from_s)

    def at_start_m_s(self, speed_m_s: float) -> float:
        return self.stop_cost * speed_m_s + self.standing_m_s(0.0)
