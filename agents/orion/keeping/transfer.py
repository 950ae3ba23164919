"""The planner above the keeping laws (Robertson, Fig. 10): a distant slot is approached along a plan.

The laws are for small errors. Over hundreds of metres they would fight the orbit at ten times the fuel.
"""

import math

import numpy as np

from ....core.arrays import Vector
from ....core.records import Observation
from ...spacecraft import Spacecraft, Target
from ..planning.course import Course
from ..planning.manoeuvre import manoeuvre_of, vehicle_of, with_reserve
from ..settings import KeepingSettings, LpSettings

_FAR_M = 100.0
_THRUST_SHARE = 0.0625
"""Of the thrust. An error is also far if it takes this much to move it in a radian of the orbit, or in time."""
_TIME_SHARE = 0.8
"""Of the time to arrival. The rest is for feedback to settle in."""


def planning_distance_m(craft: Spacecraft, settings: KeepingSettings, left_s: float) -> float:
    """How large an error must be to be planned for, with this much time left."""
    if settings.plan_beyond_m is not None:
        return settings.plan_beyond_m
    if settings.is_weighted:
        return math.inf
    n = craft.reference.mean_motion_rad_s
    return min(_FAR_M, _THRUST_SHARE * craft.hardware.max_accel_m_s2 / max(n, 1 / left_s) ** 2)


def transfer(
    craft: Spacecraft, settings: KeepingSettings, target: Target, seen: Observation, error: Vector
) -> Course | None:
    """A course to the slot, in one orbit if that will do. None if the slot is near, or out of reach."""
    reference, n = craft.reference, craft.reference.mean_motion_rad_s
    left_s = (target.arrive_s if target.arrive_s > seen.t_s else craft.clock.duration_s) - seen.t_s
    if math.hypot(*error[:3], *(error[3:] / n if n else ())) <= planning_distance_m(craft, settings, left_s):
        return None
    first_s = min(_TIME_SHARE * left_s, 2 * math.pi / n if n else math.inf)
    planning = LpSettings()
    for span_s in sorted({min(first_s * 2**doublings, left_s) for doublings in range(6)}):
        end_s = seen.t_s + seen.step_s * max(math.floor(span_s / seen.step_s), 1)
        slot = target.states_at(reference, end_s)[0]
        own = vehicle_of(craft, planning, seen.state, slot, seen.propellant_used_m_s)
        manoeuvre = manoeuvre_of(craft, planning, [own], np.zeros(1), (seen.t_s, end_s))
        if plan := with_reserve(manoeuvre, craft.hardware):
            return Course.of(plan, 0)
    return None
