"""Relative orbital elements: the quasi-nonsingular set of D'Amico's Autonomous Formation Flying in Low Earth Orbit.

With u the mean argument of latitude, and each difference taken as spacecraft less reference:

    da = (a' - a) / a                       dex = e' cos w' - e cos w       dix = i' - i
    dlambda = u' - u + (O' - O) cos i       dey = e' sin w' - e sin w       diy = (O' - O) sin i

Each is given times the reference's semi-major axis, in m. They are mean elements: da = 0 does not drift.
"""

import math

import numpy as np

from ..core.arrays import Matrix, Vector
from ..core.errors import InputError
from .constants import K_J2, MU_M3_S2
from .elements import osculating_elements
from .frames import states_inertial_to_rtn
from .inertial_anchor import Anchor

_MAX_NODE_SHIFT_RAD = 0.1
"""Near the equator a small diy takes a large shift of the node, and the elements lose their meaning."""
_KEPLER_STEPS = 12
_ENERGY_STEPS = 3


def states_from_relative_elements(elements_m: Matrix, anchor: Anchor, t_s: float) -> Matrix:
    """RTN states at `t_s` from rows of da, dlambda, dex, dey, dix and diy. Raises InputError, without a place."""
    reference = anchor.reference
    if not reference.in_orbit:
        raise InputError('relative orbital elements need an orbit, but world.dynamics is "free". Give x_m, y_m, z_m')
    chief = _nonsingular(anchor.inertial(t_s))
    if not reference.has_j2:
        return _linear(elements_m, reference.mean_motion_rad_s, chief[1])
    a, _, _, _, inclination, _ = chief
    da, dlambda, dex, dey, dix, diy = elements_m.T / a
    if (np.abs(diy) > _MAX_NODE_SHIFT_RAD * math.sin(inclination) + 1e-15).any():
        raise InputError("the reference orbit is too near the equator for a_diy_m. Give x_m, y_m, z_m and velocities")
    dnode = diy / (math.sin(inclination) or 1.0)
    orbits = chief + np.column_stack([a * da, dlambda - dnode * math.cos(inclination), dex, dey, dix, dnode])
    if (np.hypot(orbits[:, 2], orbits[:, 3]) >= 1).any():
        raise InputError("a_dex_m and a_dey_m give an open orbit. Check the values and their unit")
    # J2 makes the osculating da swing by metres, and each metre is a drift of 9 m an orbit. The energy does not swing.
    # What J2 adds to the other five, a few thousandths of the separation, does not build up and is left out.
    home = _inertial(chief[None])
    wanted = _energy(home) + _mean_energy(orbits) - _mean_energy(chief[None])
    for _ in range(_ENERGY_STEPS):
        orbits[:, 0] += (wanted - _energy(_inertial(orbits))) * 2 * orbits[:, 0] ** 2 / MU_M3_S2
    return states_inertial_to_rtn(home[0], _inertial(orbits))


def _linear(elements_m: Matrix, n: float, latitude: float) -> Matrix:
    """The solution of the Clohessy-Wiltshire equations, whose constants the elements are."""
    da, dlambda, dex, dey, dix, diy = elements_m.T
    sin, cos = math.sin(latitude), math.cos(latitude)
    along, across = dex * cos + dey * sin, dex * sin - dey * cos
    positions = [da - along, dlambda + 2 * across, dix * sin - diy * cos]
    return np.column_stack([*positions, n * across, n * (2 * along - 1.5 * da), n * (dix * cos + diy * sin)])


def _nonsingular(state: Vector) -> Vector:
    """a in m, u, e cos w, e sin w, i and O, in the order of the relative elements."""
    a_km, e, *angles_deg = osculating_elements(state).values()
    inclination, node, perigee, anomaly = map(math.radians, angles_deg)
    eccentric = math.atan2(math.sqrt(1 - e**2) * math.sin(anomaly), e + math.cos(anomaly))
    latitude = perigee + eccentric - e * math.sin(eccentric)
    return np.array([a_km * 1e3, latitude, e * math.cos(perigee), e * math.sin(perigee), inclination, node])


def _inertial(orbits: Matrix) -> Matrix:
    """The inverse of `_nonsingular`, for each row."""
    a, latitude, ex, ey, inclination, node = orbits.T[:, :, None]
    e, perigee = np.hypot(ex, ey), np.arctan2(ey, ex)
    mean = (latitude - perigee) % math.tau
    eccentric = np.full_like(mean, math.pi)  # from here Newton's method cannot fail
    for _ in range(_KEPLER_STEPS):
        eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
    to_node = np.hstack([np.cos(node), np.sin(node), 0 * node])
    tilted = np.hstack([-np.sin(node) * np.cos(inclination), np.cos(node) * np.cos(inclination), np.sin(inclination)])
    p = to_node * np.cos(perigee) + tilted * np.sin(perigee)
    q = (tilted * np.cos(perigee) - to_node * np.sin(perigee)) * np.sqrt(1 - e**2)
    sin, cos = np.sin(eccentric), np.cos(eccentric)
    return np.hstack([a * (p * (cos - e) + q * sin), np.sqrt(MU_M3_S2 / a) / (1 - e * cos) * (q * cos - p * sin)])


def _energy(states: Matrix) -> Vector:
    radii = np.linalg.norm(states[:, :3], axis=1)
    potential = -MU_M3_S2 / radii + K_J2 / radii**3 * ((states[:, 2] / radii) ** 2 - 1 / 3)
    return (states[:, 3:] ** 2).sum(axis=1) / 2 + potential


def _mean_energy(orbits: Matrix) -> Vector:
    """Of mean elements, with J2's potential averaged over the orbit."""
    a, _, ex, ey, inclination, _ = orbits.T
    return -MU_M3_S2 / (2 * a) + K_J2 / (a**3 * (1 - ex**2 - ey**2) ** 1.5) * (np.sin(inclination) ** 2 / 2 - 1 / 3)
