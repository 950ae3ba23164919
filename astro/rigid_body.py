"""Rigid bodies with body-fixed jets.

Quaternions are Hamilton's, scalar first, and turn body vectors into RTN. An attitude is seven numbers:
that quaternion, then the inertial angular rate in body axes in rad/s, which is what a gyro reads.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Matrix, Vector, frozen
from ..core.kernels import helper
from .motion import Three

Quaternion = tuple[float, float, float, float]
_MAX_TURN_RAD = 0.02


@dataclass(frozen=True)
class RigidBody:
    mass_kg: float
    inertia_kg_m2: Matrix
    jet_positions_m: Matrix
    jet_directions: Matrix
    """Unit vectors of the force on the vehicle, in body axes."""
    jet_thrust_n: float

    @functools.cached_property
    def inverse_inertia(self) -> Matrix:
        return frozen(np.ascontiguousarray(np.linalg.inv(self.inertia_kg_m2)))

    def jet_accelerations(self) -> Matrix:
        """For each jet, in body axes: its acceleration in m/s^2, then its angular acceleration in rad/s^2."""
        forces = self.jet_thrust_n * self.jet_directions
        spins = np.cross(self.jet_positions_m, forces) @ self.inverse_inertia
        return np.hstack([forces / self.mass_kg, spins])


@helper
def cross(a: Three, b: Three) -> Three:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def dot(a: Three, b: Three) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def plus(a: Three, b: Three, scale: float) -> Three:
    """a + scale * b."""
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


@helper
def scaled(a: Three, scale: float) -> Three:
    return scale * a[0], scale * a[1], scale * a[2]


@helper
def length(a: Three) -> float:
    return math.sqrt(dot(a, a))


@helper
def _times(matrix: Matrix, v: Three) -> Three:
    return (
        matrix[0, 0] * v[0] + matrix[0, 1] * v[1] + matrix[0, 2] * v[2],
        matrix[1, 0] * v[0] + matrix[1, 1] * v[1] + matrix[1, 2] * v[2],
        matrix[2, 0] * v[0] + matrix[2, 1] * v[1] + matrix[2, 2] * v[2],
    )


@helper
def multiply(p: Quaternion, q: Quaternion) -> Quaternion:
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


@helper
def from_rotation_vector(v: Three) -> Quaternion:
    angle = length(v)
    scale = math.sin(angle / 2) / angle if angle > 0 else 0.5
    return math.cos(angle / 2), scale * v[0], scale * v[1], scale * v[2]


@helper
def body_to_rtn(q: Quaternion, v: Three) -> Three:
    axis = (q[1], q[2], q[3])
    return plus(v, cross(axis, plus(cross(axis, v), v, q[0])), 2.0)


@helper
def rtn_to_body(q: Quaternion, v: Three) -> Three:
    return body_to_rtn((q[0], -q[1], -q[2], -q[3]), v)


@helper
def split_attitude(row: Vector) -> tuple[Quaternion, Three]:
    return (row[0], row[1], row[2], row[3]), (row[4], row[5], row[6])


@helper
def store_attitude(row: Vector, q: Quaternion, w: Three) -> None:
    row[0], row[1], row[2], row[3] = q
    row[4], row[5], row[6] = w


@helper
def _euler(w: Three, spin_up: Three, inertia: Matrix, inverse: Matrix) -> Three:
    return plus(spin_up, _times(inverse, cross(w, _times(inertia, w))), -1.0)


@helper
def turn(
    q: Quaternion,
    w: Three,
    spin_up: Three,
    inertia: Matrix,
    inverse: Matrix,
    frame_rate: Three,
    span_s: float,
) -> tuple[Quaternion, Three]:
    """Euler's equations over `span_s`, with `spin_up` = torque / inertia, while RTN turns at `frame_rate`.

    Runge-Kutta for the rate and a Magnus step for the quaternion, both of fourth order.
    """
    fastest = length(w) + length(spin_up) * span_s
    steps = int(fastest * span_s / _MAX_TURN_RAD) + 1
    h = span_s / steps
    for _ in range(steps):
        k1 = _euler(w, spin_up, inertia, inverse)
        k2 = _euler(plus(w, k1, h / 2), spin_up, inertia, inverse)
        k3 = _euler(plus(w, k2, h / 2), spin_up, inertia, inverse)
        k4 = _euler(plus(w, k3, h), spin_up, inertia, inverse)
        middle = plus(k2, k3, 1.0)
        after = plus(w, plus(plus(k1, k4, 1.0), middle, 2.0), h / 6)
        swept = plus(plus(w, plus(k1, middle, 1.0), h / 6), cross(w, after), h / 12)
        q, w = multiply(q, from_rotation_vector(scaled(swept, h))), after
    q = multiply(from_rotation_vector(scaled(frame_rate, -span_s)), q)
    norm = math.sqrt(q[0] ** 2 + q[1] ** 2 + q[2] ** 2 + q[3] ** 2)
    return (q[0] / norm, q[1] / norm, q[2] / norm, q[3] / norm), w
