"""The camera along each body's +x axis. Arrays are times x spacecraft x columns."""

import numpy as np

from ..core.arrays import Matrix, Stack
from .rigid_body import body_to_rtn

CAMERA = (1.0, 0.0, 0.0)
"""The look vector, in body axes."""


def look_directions(attitudes: Stack) -> Stack:
    """In RTN."""
    w, x, y, z = attitudes[..., :4].T
    return np.array(body_to_rtn((w, x, y, z), CAMERA)).T


def pointing_errors_deg(looks: Stack, positions: Stack) -> Matrix:
    """The angle between each camera and its line of sight to the host at the origin."""
    sines, cosines = np.linalg.norm(np.cross(looks, positions), axis=2), -(looks * positions).sum(axis=2)
    return np.degrees(np.arctan2(sines, cosines))
