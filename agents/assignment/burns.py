"""The two burns of Rahmani's Section 3.1 as a real engine flies them: at full thrust, under the real dynamics."""

from typing import NamedTuple

import numpy as np

from ...astro import cw
from ...core.arrays import Vector
from ..gnc.slots import Course
from ..spacecraft import Spacecraft
from .costs import SINGULAR_GAIN, burns_of_miss, two_burn_gain

_SHORTEST_S, _SHORTEST_ON_OFF_S = 0.01, 1e-6
"""A smaller burn is throttled, if the engine allows."""
_NUDGE_M_S = 1e-3
_CLOSE_ENOUGH_M = 1e-3
_DEPARTURES = 40


class Burns(NamedTuple):
    course: Course
    """A burn, a coast and a burn."""
    coasted: Vector
    """Where the first burn alone leads by the time of arrival."""


def plan_burns(
    craft: Spacecraft, limit_m_s2: float, state: Vector, goal: Vector, window_s: tuple[float, float]
) -> Burns | None:
    """One burn that opens the window and one that closes it, by Newton's method. None if they do not fit."""
    (now_s, arrive_s), norm = window_s, np.inf if craft.hardware.per_axis else None
    shortest_s = max(craft.hardware.min_pulse_s, _SHORTEST_ON_OFF_S if craft.hardware.on_off else _SHORTEST_S)
    dvs, nudges = np.zeros((2, 3)), _NUDGE_M_S * np.eye(7, 6, k=-1).reshape(7, 2, 3)
    for _ in range(40):
        lengths_s = np.maximum(np.linalg.norm(dvs, norm, axis=1) / limit_m_s2, shortest_s)
        if not lengths_s.sum() <= arrive_s - now_s:
            return None
        times_s = (now_s, now_s + lengths_s[0], arrive_s - lengths_s[1], arrive_s)
        accels = (dvs + nudges) / lengths_s[:, None]
        legs = [accels[:, 0], np.zeros((7, 3)), accels[:, 1]]
        *_, (before, *_), states = craft.reference.paths(np.tile(state, (7, 1)), times_s, legs)
        miss = goal - states[0]
        if np.abs(miss * (1, 1, 1, 1e3, 1e3, 1e3)).max() < _CLOSE_ENOUGH_M:
            course = Course(np.array(times_s), np.array([each[0] for each in legs]), state)
            return Burns(course, craft.reference.coast(before, times_s[2], arrive_s))
        if not np.isfinite(states).all():
            return None
        dvs += np.linalg.lstsq((states[1:] - states[0]).T / _NUDGE_M_S, miss)[0].reshape(2, 3)
    return None


def cheapest_departure_s(craft: Spacecraft, state: Vector, now_s: float, goal: Vector, arrive_s: float) -> float:
    """The tick, from now on, at which two burns cost least. Waiting steps aside from a singular time."""
    n, step_s = craft.reference.mean_motion_rad_s, craft.clock.step_s
    waits_s = step_s * np.unique(np.linspace(0, 0.75 * (arrive_s - now_s), _DEPARTURES) // step_s)
    waits_s = waits_s[two_burn_gain(n, arrive_s - now_s - waits_s) <= SINGULAR_GAIN]
    miss = goal - cw.transition(n, arrive_s - now_s) @ state
    dvs = np.linalg.norm(burns_of_miss(cw.transition(n, arrive_s - now_s - waits_s)) @ miss, axis=2).sum(axis=1)
    return now_s + float(waits_s[dvs.argmin()]) if len(dvs) else now_s
