"""A velocity field that is fixed to the host and leads to a port on it, in place of Neubauer's Eq. 26.

It draws the inspector to a sphere at twice the port's distance from the host's centre, around that sphere
to the port's side, and down a funnel to the port. It never points at the hull.
"""

import math

from ...astro.motion import Three
from ...astro.rigid_body import cross, dot, length, plus, scaled
from ...core.kernels import helper
from .potentials import closing_speed, direction

GATE = 2.0
"""The radius of that sphere, in port distances."""
FIRMNESS = 4.0
"""What the translational potentials are multiplied by while docking, to follow the field more closely."""
_FUNNEL_RAD = math.radians(30)


@helper
def docking_velocity(up: Three, distance_m: float, port: Three, spin: Three, speed_m_s: float, knee_m: float) -> Three:
    """For an inspector `distance_m` along the unit vector `up` from the host's centre. All is in RTN."""
    port_m = length(port)
    sideways = plus(port, up, -dot(port, up))
    angle = math.atan2(length(sideways), dot(port, up))
    wanted_m = port_m * (1 + (GATE - 1) * min(angle / _FUNNEL_RAD, 1.0) ** 2)
    # Height and bearing saturate apart, so that a long way round never weakens the hold on height.
    climb = scaled(up, closing_speed(wanted_m - distance_m, speed_m_s, knee_m))
    around_m_s = closing_speed(angle * distance_m, speed_m_s, knee_m)
    any_way = direction(cross(up, (0.0, 0.0, 1.0)), (1.0, 0.0, 0.0))  # for exactly opposite the port
    carried = plus(scaled(cross(spin, up), distance_m), direction(sideways, any_way), around_m_s)
    # Far out, following the tumble would cost fuel and gain nothing.
    return plus(climb, carried, (GATE * port_m / max(distance_m, GATE * port_m)) ** 2)


@helper
def docking_rate(up: Three, distance_m: float, velocity: Three, spin: Three) -> Three:
    """The rate in RTN that keeps the camera on the host at this velocity, and rolls with the host."""
    return plus(scaled(up, dot(spin, up)), cross(up, velocity), 1 / distance_m if distance_m > 0 else 0.0)


@helper
def readiness_to_yield(distance_m: float, port_m: float) -> float:
    """From 1 at the gate to 0 at the port's height, so that no neighbour can push an inspector into the hull."""
    return min(max((distance_m / port_m - 1) / (GATE - 1), 0.0), 1.0)


def knee_for(tolerance_m: float, speed_m_s: float, deadband_m_s: float) -> float:
    """The knee at which the field outweighs the trigger's deadband half a tolerance from the port."""
    return tolerance_m / 2 * (FIRMNESS * speed_m_s / deadband_m_s - 1)
