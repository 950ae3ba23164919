"""When a spacecraft has fallen out of orbit."""

from typing import NamedTuple

import numpy as np

from ..astro.constants import EARTH_FLATTENING, EARTH_RADIUS_M
from ..core.arrays import Flags, Matrix, Stack, Vector

ENTRY_ALTITUDE_M = 120e3
"""The customary entry interface. Below it a spacecraft has less than an orbit left."""


class Reentry(NamedTuple):
    number: int
    t_s: float


def may_reenter(path: Stack, origin_radius_m: float) -> bool:
    """A quick look at the end of the path, where the origin is this far from the Earth's centre."""
    return bool(origin_radius_m + path[-1, :, 0].min() < EARTH_RADIUS_M + ENTRY_ALTITUDE_M)


def reentries_on(path: Stack, times_s: Vector, frames: Matrix, gone: Flags) -> list[Reentry]:
    """Who ends the path below the entry altitude, and when they crossed it. `frames` are those of `astro.motion`."""
    geocentric = path[:, :, :3] + frames[:, None, :1] * [1, 0, 0]
    radii_m = np.linalg.norm(geocentric, axis=2)
    sines = (geocentric * frames[:, None, 6:]).sum(axis=2) / radii_m
    depths_m = EARTH_RADIUS_M * (1 - EARTH_FLATTENING * sines**2) + ENTRY_ALTITUDE_M - radii_m
    return [
        Reentry(number, float(np.interp(0.0, np.maximum.accumulate(depths_m[:, number]), times_s)))
        for number in np.flatnonzero((depths_m[-1] > 0) & ~gone).tolist()
    ]
