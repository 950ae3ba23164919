"""States measured round the orbit."""

import numpy as np

from ...astro.reference import Reference
from ...core.arrays import Matrix


def unrolled(reference: Reference, t_s: float, states: Matrix) -> Matrix:
    """The states with y measured round the orbit and x as height above it.

    A formation that has drifted for kilometres then has the shape that it had at the origin.
    """
    if not reference.has_j2:
        return states
    r, climb = reference.frames(t_s)[0, :2]
    x, y, z, vx, vy, vz = states.T
    radius, angle = np.hypot(r + x, y), np.arctan2(y, r + x)
    rising = ((r + x) * (climb + vx) + y * vy) / radius
    turning = ((r + x) * vy - y * (climb + vx)) / radius**2
    return np.column_stack([radius - r, r * angle, z, rising - climb, r * turning + climb * angle, vz])
