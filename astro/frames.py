"""The inertial frame, and the RTN frame of a reference orbit.

RTN: x radial, y along-track, z along the angular momentum. Velocities are as seen in that rotating frame.
The inertial z axis is the Earth's pole. States are rows of position in m and velocity in m/s.
"""

import numpy as np

from ..core.arrays import Matrix, Vector
from .constants import K_J2


def rotation_inertial_to_rtn(chief: Vector) -> Matrix:
    """The RTN axes as rows, for the reference orbit's inertial state."""
    radial = chief[:3] / np.linalg.norm(chief[:3])
    normal = np.cross(chief[:3], chief[3:])
    normal /= np.linalg.norm(normal)
    return np.array([radial, np.cross(normal, radial), normal])


def rtn_rate(chief: Vector, *, j2: bool = True) -> Vector:
    """The frame's angular rate in its own axes, in rad/s. J2 rolls it about the radial (Morgan, Eq. 41)."""
    radius, momentum = np.linalg.norm(chief[:3]), np.linalg.norm(np.cross(chief[:3], chief[3:]))
    pole = rotation_inertial_to_rtn(chief)[:, 2]
    roll = -2 * K_J2 * pole[0] * pole[2] / (momentum * radius**3) if j2 else 0.0
    return np.array([roll, 0.0, momentum / radius**2])


def states_rtn_to_inertial(chief: Vector, states: Matrix, *, j2: bool = True) -> Matrix:
    axes = rotation_inertial_to_rtn(chief)
    velocities = states[:, 3:] + np.cross(rtn_rate(chief, j2=j2), states[:, :3])
    return chief + np.hstack([states[:, :3] @ axes, velocities @ axes])


def states_inertial_to_rtn(chief: Vector, states: Matrix, *, j2: bool = True) -> Matrix:
    axes = rotation_inertial_to_rtn(chief)
    positions, velocities = (states[:, :3] - chief[:3]) @ axes.T, (states[:, 3:] - chief[3:]) @ axes.T
    return np.hstack([positions, velocities - np.cross(rtn_rate(chief, j2=j2), positions)])
