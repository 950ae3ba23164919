"""Learning from the propellant gauge what the thrusters really deliver."""

from ...core.arrays import Matrix
from ...core.records import Observation
from ..spacecraft import Spacecraft
from .firing import Firing, expected_firing

GAUGED_M_S = 1e-7
"""A smaller burn is lost in the gauge's rounding."""
_USELESS = 0.02
"""Thrusters that deliver less than this share count as dead."""
_SIGMAS = 5.0
"""Of the thrust error: honest thrusters stray further once in a million burns."""
_LEAST_CHANGE = 1e-3


class ThrusterHealth:
    """Tell it of each command with `order`, and call `read` at the start of every tick."""

    def __init__(self, craft: Spacecraft) -> None:
        self._hardware, self._step_s = craft.hardware, craft.clock.step_s
        self._band = _LEAST_CHANGE + _SIGMAS * craft.hardware.thrust_error
        self._expected: Firing | None = None
        self._gauge_m_s = 0.0
        self.efficiency = 1.0
        """The share of an order that is delivered: 1 unless it is clearly less, and 0 with an empty tank."""
        self.fired: Firing | None = None
        """What sound thrusters would have fired in the tick before, after any filter's change."""
        self.delivered = 1.0
        """The share of `fired` that the gauge bears out."""

    def order(self, burns: Matrix) -> Firing | None:
        """Returns what sound thrusters will make of these rows, if there are any."""
        self._expected = expected_firing(self._hardware, burns, self._step_s) if len(burns) else None
        return self._expected

    def read(self, seen: Observation) -> bool:
        """True if the last burn shows that the thrusters are not what they were."""
        self.fired = self._expected if seen.ordered is None else self.order(seen.ordered.burns)
        before_m_s, self._gauge_m_s, self._expected = self._gauge_m_s, seen.propellant_used_m_s, None
        if self.fired is None:
            return False
        self.delivered = before = self.efficiency
        if self.fired.propellant_m_s < GAUGED_M_S * (1 - _LEAST_CHANGE):
            return False
        share = (self._gauge_m_s - before_m_s) / self.fired.propellant_m_s
        if share >= 1 - self._band and share >= _USELESS:
            self.efficiency = 1.0
        elif abs(share - before) > before * self._band:
            self.efficiency = share if share >= _USELESS else 0.0
        # More than was ordered is a leak or a stuck valve, which says nothing of this burn.
        self.delivered = share if share <= 1 + self._band else 1.0
        return self.efficiency != before
