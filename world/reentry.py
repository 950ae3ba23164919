"""When a spacecraft has fallen out of orbit."""

from typing import NamedTuple

import numpy as np

from ..astro.constants import EARTH_FLATTENING, EARTH_RADIUS_M, MU_M3_S2
from ..core.arrays import Flags, Matrix, Stack, Vector

ENTRY_ALTITUDE_M = 120e3
"""The customary entry interface. Below it a spacecraft has less than an orbit left."""
FADING_M = 20e3
"""The reference must outlast the swarm, so its drag fades as its perigee comes within this of the entry altitude."""


class Reentry(NamedTuple):
    number: int
    t_s: float


def reentries_on(path: Stack, times_s: Vector, frames: Matrix, gone: Flags) -> list[Reentry]:
    """Who falls below the entry altitude, and when. `frames` are those of `astro.motion`."""
    if frames[:, 0].min() + path[:, :, 0].min() > EARTH_RADIUS_M + ENTRY_ALTITUDE_M:
        return []
    geocentric = path[:, :, :3] + frames[:, None, :1] * [1, 0, 0]
    radii_m = np.linalg.norm(geocentric, axis=2)
    sines = (geocentric * frames[:, None, 6:]).sum(axis=2) / radii_m
    depths_m = EARTH_RADIUS_M * (1 - EARTH_FLATTENING * sines**2) + ENTRY_ALTITUDE_M - radii_m
    return [
        Reentry(number, float(np.interp(0.0, np.maximum.accumulate(depths_m[:, number]), times_s)))
        for number in np.flatnonzero((depths_m > 0).any(axis=0) & ~gone).tolist()
    ]


def share_of_drag(states: Matrix) -> Vector:
    """How much of its drag the reference feels in each of these inertial states."""
    positions, velocities = states[:, :3], states[:, 3:]
    radii2, speeds2 = np.einsum("ni,ni->n", positions, positions), np.einsum("ni,ni->n", velocities, velocities)
    semi_latus = (radii2 * speeds2 - np.einsum("ni,ni->n", positions, velocities) ** 2) / MU_M3_S2
    eccentricities = np.sqrt(np.abs(1 + semi_latus * (speeds2 / MU_M3_S2 - 2 / np.sqrt(radii2))))
    return ((semi_latus / (1 + eccentricities) - EARTH_RADIUS_M - ENTRY_ALTITUDE_M) / FADING_M).clip(0, 1)
