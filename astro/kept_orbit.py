"""Relative orbits that are kept: each revolution repeats the first, where J2 would slowly turn and shear them."""

import functools
import math

import numpy as np

from ..core.arrays import Matrix, Stack, Vector, frozen
from . import cw
from .constants import K_J2, MU_M3_S2
from .reference import Reference

MAX_ECCENTRICITY = 0.01
"""Beyond it the reference orbit's own perigee, which J2 turns too, shapes the motion as much as the slot does."""


def kept_paths(reference: Reference, states: Matrix, given_s: float, kept_from_s: float, times_s: Vector) -> Stack:
    """Where slots are at these times, none before `kept_from_s`: times x slots x 6.

    They have `states` at `given_s`, and coast until `kept_from_s`. The revolution that follows is then repeated,
    less the drift that it gathers. So a slot keeps J2's wobble within each orbit, which it would be dear to
    fight, and whoever follows it pays for the slow drift alone. Velocities are those of free flight.
    """
    n, period_s = reference.mean_motion_rad_s, nodal_period_s(reference)
    first, drift = _first_revolution(reference, np.asarray(states, float).tobytes(), given_s, kept_from_s)
    phases_s = (times_s - kept_from_s) % period_s
    order = np.argsort(phases_s, kind="stable")
    paths = np.empty((len(times_s), len(first), 6))
    paths[order] = reference.paths(first, kept_from_s + np.append(0.0, phases_s[order]))[1:]
    paths -= np.einsum("t,tij,sj->tsi", phases_s / period_s, cw.transition(n, phases_s - period_s), drift)
    return reference.drift_free(paths, times_s)


@functools.lru_cache(maxsize=4)
def nodal_period_s(reference: Reference) -> float:
    """From one ascending node to the next, on average, to first order in J2."""
    if not reference.has_j2:
        return 2 * math.pi / reference.mean_motion_rad_s
    state, sine2 = reference.orbit.inertial_state(), math.sin(math.radians(reference.orbit.inclination_deg)) ** 2
    radius_m = math.hypot(*state[:3])
    energy = state[3:] @ state[3:] / 2 - MU_M3_S2 / radius_m + K_J2 / radius_m**3 * ((state[2] / radius_m) ** 2 - 1 / 3)
    axis_m = -MU_M3_S2 / (2 * (energy - K_J2 / radius_m**3 * (sine2 / 2 - 1 / 3)))
    return 2 * math.pi / (cw.mean_motion(axis_m) * (1 + K_J2 / (MU_M3_S2 * axis_m**2) * (3 - 4 * sine2)))


def misalignment_rate_rad_s(reference: Reference) -> float:
    """The fastest that J2 turns a pair's relative eccentricity and inclination vectors out of line.

    The first turns with the perigee. The second shears, since orbits of other inclination precess at other rates.
    """
    if not reference.has_j2:
        return 0.0
    axis_m, sine2 = (
        reference.orbit.semi_major_axis_km * 1e3,
        math.sin(math.radians(reference.orbit.inclination_deg)) ** 2,
    )
    scale = reference.mean_motion_rad_s * K_J2 / (MU_M3_S2 * axis_m**2)
    perigee, shear = scale * (2 - 2.5 * sine2), scale * sine2
    return max(abs(perigee), abs(perigee - shear))


@functools.lru_cache(maxsize=4096)
def _first_revolution(reference: Reference, states: bytes, given_s: float, kept_from_s: float) -> tuple[Matrix, Matrix]:
    """The states at its start, and what it adds to them. Remembered, since the coast to there may take days."""
    times_s = [given_s, kept_from_s, kept_from_s + nodal_period_s(reference)]
    _, first, last = reference.paths(np.frombuffer(states).reshape(-1, 6), times_s)
    return frozen(first), frozen(last - first)
