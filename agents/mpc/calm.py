"""Most ticks are a coast along the plan. In those a spacecraft minds its neighbours, and leaves its own path alone."""

import math

from ...core.records import Observation
from ..spacecraft import Spacecraft
from .model import Plan
from .navigation import JOLT_M_S

_LONGEST_S, _MOST_STEPS = 480.0, 16
"""A push that is too slight to be a jolt moves the spacecraft by a few decimetres in this time."""
_LAST_STEPS = 6
"""Before an arrival, or the next window. A miss grows dearer to mend with each of them."""


class Calm:
    """A spell of such ticks. It ends early if the spacecraft is jolted or loses propellant."""

    def __init__(self, craft: Spacecraft) -> None:
        self._steps = min(int(_LONGEST_S / craft.clock.step_s), _MOST_STEPS)
        self._gauge_m_s = 0.0
        self._velocities: list[list[float]] = []
        """To be expected in each of the ticks that are left, the last first."""

    def begin(self, seen: Observation, plan: Plan, step: int, steps_left: int, *, pushed: bool) -> None:
        """From the next tick until the next burn, at most. Call it only with exact sensors, in a tick of coasting.

        One that knows itself to be `pushed` looks twice as often.
        """
        end = step + min(self._steps // 2 if pushed else self._steps, steps_left - _LAST_STEPS)
        coasting = 0
        for x, y, z in plan.burns[step + 1 : max(end, 0)].tolist():
            if x or y or z:
                break
            coasting += 1
        velocities = plan.path[step : step + coasting + 1, 3:]
        self._velocities = (velocities[:0:-1] + (seen.state[3:] - velocities[0])).tolist()
        self._gauge_m_s = seen.propellant_used_m_s

    def end(self) -> None:
        self._velocities = []

    def lasts(self, state: list[float], gauge_m_s: float) -> bool:
        """Ask at the start of every tick, and again only if the answer was no."""
        expected = self._velocities
        if expected and gauge_m_s == self._gauge_m_s and math.dist(state[3:], expected.pop()) < JOLT_M_S:
            return True
        expected.clear()
        return False
