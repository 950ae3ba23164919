"""The planner above the keeping laws (Robertson, Fig. 10): a distant slot is approached along a plan.

The laws are for small errors. Over hundreds of metres they would fight the orbit at ten times the fuel.
"""

import math

import numpy as np

from ....core.records import Observation
from ...gnc.firing import axis_accel_m_s2
from ...gnc.navigation import Navigator
from ...gnc.slots import Course, Slot
from ...spacecraft import Spacecraft
from ..planning.manoeuvre import manoeuvre_of, vehicle_of, with_reserve
from ..settings import KeepingSettings, LpSettings

_FAR_M = 100.0
_THRUST_SHARE = 0.0625
"""Of the thrust. An error is also far if it takes this much to move it in a radian of the orbit, or in time."""
_TIME_SHARE = 0.8
"""Of the time to arrival. The rest is for feedback to settle in."""
_NEAR_WHEN_UPSET = 0.05
"""Of the planning distance. One that was pushed off its course may lack the time for feedback to settle."""


def planning_distance_m(craft: Spacecraft, settings: KeepingSettings, left_s: float) -> float:
    """How large an error must be to be planned for, with this much time left."""
    if settings.plan_beyond_m is not None:
        return settings.plan_beyond_m
    if settings.is_weighted:
        return math.inf
    n = craft.reference.mean_motion_rad_s
    return min(_FAR_M, _THRUST_SHARE * axis_accel_m_s2(craft.hardware) / max(n, 1 / left_s) ** 2)


def transfer(
    craft: Spacecraft, settings: KeepingSettings, navigator: Navigator, slot: Slot, seen: Observation
) -> Course | None:
    """A course to the slot, in one orbit if that will do. None if the slot is near, or out of reach."""
    reference, n, arrive_s = craft.reference, craft.reference.mean_motion_rad_s, slot.target.arrive_s
    left_s = (arrive_s if arrive_s > seen.t_s else craft.clock.duration_s) - seen.t_s
    error, near_m = navigator.state - slot.at(reference, seen.t_s), planning_distance_m(craft, settings, left_s)
    if navigator.upset and arrive_s > seen.t_s and settings.plan_beyond_m is None:
        near_m *= _NEAR_WHEN_UPSET
    if math.hypot(*error[:3], *(error[3:] / n if n else ())) <= near_m:
        return None
    first_s = min(_TIME_SHARE * left_s, 2 * math.pi / n if n else math.inf)
    planning, efficiency = LpSettings(), navigator.thrusters.efficiency
    for span_s in sorted({min(first_s * 2**doublings, left_s) for doublings in range(6)}):
        end_s = seen.t_s + seen.step_s * max(math.floor(span_s / seen.step_s), 1)
        goal = slot.peek(reference, end_s)
        own = vehicle_of(craft, planning, navigator.state, goal, seen.propellant_used_m_s, efficiency)
        manoeuvre = manoeuvre_of(craft, planning, [own], np.zeros(1), (seen.t_s, end_s))
        if plan := with_reserve(manoeuvre, craft):
            return plan.course(0)
    return None
