"""The desired velocities and the jet trigger. Equation numbers are Neubauer's.

Every potential has the form k |v - v_d|^2 (Eq. 2), so the sum (Eq. 1) changes under a pulse by an amount
that depends only on the sum of the gains k and the sum of the weighted errors k (v - v_d).
"""

import math

from ...astro.camera import CAMERA
from ...astro.motion import Three
from ...astro.rigid_body import cross, dot, length, plus, scaled
from ...core.arrays import Matrix
from ...core.kernels import helper

NO_JET = -1
_NEAREST_M = 1e-3
"""Eq. 28 has no value at zero range, so nearer neighbours weigh what they would here."""


@helper
def direction(v: Three, otherwise: Three) -> Three:
    """The unit vector along v, or `otherwise` where v is too short to have one."""
    size = length(v)
    return scaled(v, 1 / size) if size > 1e-12 else otherwise


@helper
def pointing_rate(sight: Three, turn_rate_rad_s: float) -> Three:
    """Eq. 24, for the unit line of sight in body axes.

    With the camera exactly opposite the target every axis across it serves, and body z is taken.
    """
    size = turn_rate_rad_s * math.sqrt(max(1 - dot(CAMERA, sight), 0.0))
    return scaled(direction(cross(CAMERA, sight), (0.0, 0.0, 1.0)), size)


@helper
def closing_speed(error_m: float, speed_m_s: float, knee_m: float) -> float:
    """The size of Eq. 26, which reaches half of `speed_m_s` at `knee_m`. Neubauer's knee is at 1 m."""
    return speed_m_s * error_m / (knee_m + abs(error_m))


@helper
def standoff_velocity(sight: Three, distance_m: float, range_m: float, speed_m_s: float) -> Three:
    """Eqs. 26 and 27, for a host that lies `distance_m` along the unit vector `sight`."""
    return scaled(sight, closing_speed(distance_m - range_m, speed_m_s, 1.0))


@helper
def distance_term(r: Three, v: Three, apart: Three, gain_m: float, speed_m_s: float) -> tuple[float, Three]:
    """The gain and velocity error of Eqs. 28 and 29, for our state relative to one neighbour.

    `apart` is the way to go from zero range.
    """
    return gain_m / max(length(r), _NEAREST_M), plus(v, direction(r, apart), -speed_m_s)


@helper
def risk_term(
    r: Three, v: Three, apart: Three, gain: float, speed_m_s: float, clearance_m: float, lookahead_s: float
) -> tuple[float, Three]:
    """In place of `distance_term`: it weighs how near and how soon the pair will pass.

    The gap is the least distance through space and time, where `lookahead_s` counts as `clearance_m`. Only
    speed along the predicted miss is asked for, since that is the cheapest way to widen it.
    """
    pace2 = (clearance_m / lookahead_s) ** 2
    soon_s = max(-dot(r, v), 0.0) / (dot(v, v) + pace2)
    miss = plus(r, v, soon_s)
    gap2 = dot(miss, miss) + pace2 * soon_s**2
    if gap2 >= clearance_m**2:
        return 0.0, (0.0, 0.0, 0.0)
    risk, aside = clearance_m / max(math.sqrt(gap2), _NEAREST_M) - 1, direction(miss, apart)
    return gain * risk, scaled(aside, min(dot(v, aside) - speed_m_s, 0.0))


@helper
def potential_change(gain: float, weighted_error: Three, kick: Three) -> float:
    """Eq. 6, for the translational or for the rotational potentials."""
    return 2 * dot(weighted_error, kick) + gain * dot(kick, kick)


@helper
def best_jet(
    kicks: Matrix, gain: float, error: Three, attitude_gain: float, rate_error: Three, pulse_cost: float
) -> int:
    """The jet that satisfies and minimises the trigger (Eqs. 3 and 4). Errors are weighted, in body axes."""
    best, least = NO_JET, math.inf
    for jet in range(len(kicks)):
        change = potential_change(gain, error, (kicks[jet, 0], kicks[jet, 1], kicks[jet, 2]))
        change += potential_change(attitude_gain, rate_error, (kicks[jet, 3], kicks[jet, 4], kicks[jet, 5]))
        if change < least:
            best, least = jet, change
    return best if least + pulse_cost <= 0 else NO_JET
