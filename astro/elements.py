"""Keplerian elements of an inertial state, in m and m/s."""

import math

import numpy as np

from ..core.arrays import Vector
from .constants import MU_M3_S2


def osculating_elements(state: Vector) -> dict[str, float]:
    """The inverse of `Orbit.inertial_state`. It stays accurate on circular and equatorial orbits."""
    position, velocity = state[:3], state[3:]
    momentum, radius = np.cross(position, velocity), math.hypot(*position)
    semi_latus = float(momentum @ momentum) / MU_M3_S2
    e_cos = semi_latus / radius - 1
    e_sin = math.sqrt(semi_latus / MU_M3_S2) * float(position @ velocity) / radius
    eccentricity, anomaly = math.hypot(e_cos, e_sin), math.atan2(e_sin, e_cos)
    raan = math.atan2(momentum[0], -momentum[1]) if momentum[:2].any() else 0.0
    node = np.array([math.cos(raan), math.sin(raan), 0.0])
    latitude = math.atan2(position @ np.cross(momentum, node), position @ node * math.hypot(*momentum))
    return {
        "semi_major_axis_km": semi_latus / (1 - eccentricity**2) / 1e3 if eccentricity < 1 else math.inf,
        "eccentricity": eccentricity,
        "inclination_deg": math.degrees(math.atan2(math.hypot(*momentum[:2]), momentum[2])),
        "raan_deg": math.degrees(raan) % 360,
        "arg_perigee_deg": math.degrees(latitude - anomaly) % 360,
        "true_anomaly_deg": math.degrees(anomaly) % 360,
    }


def perigee_radius_m(state: Vector) -> float:
    """Infinite for a state that escapes."""
    radius, speed = math.hypot(*state[:3]), math.hypot(*state[3:])
    if not speed < math.sqrt(2 * MU_M3_S2 / radius):
        return math.inf
    semi_latus = math.hypot(*np.cross(state[:3], state[3:])) ** 2 / MU_M3_S2
    return semi_latus / (1 + math.sqrt(max(0.0, 1 - semi_latus * (2 / radius - speed**2 / MU_M3_S2))))
