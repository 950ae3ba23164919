"""Relative motion in RTN under J2, CW or in free space, for compiled code.

A `frame` holds what the equations need to know of the reference orbit at one instant. A `track` is the
reference orbit itself (`Reference.track`). Vectors are tuples, which compiled code keeps in registers.
"""

import math

import numpy as np

from ..core.arrays import Matrix, Stack, Vector
from ..core.kernels import helper, kernel
from .constants import K_J2, MU_M3_S2

Three = tuple[float, float, float]
Six = tuple[float, float, float, float, float, float]
Frame = tuple[float, float, float, float, float, float, float, float, float]
"""r, dr/dt, omega_x, omega_z, alpha_x, alpha_z and the Earth's pole in RTN. r = 0 marks CW motion."""

TRACK_STEP_S = 10.0
_TRACK_SUBSTEPS = 5
NO_THRUST = (0.0, 0.0, 0.0)


@helper
def six(row: Vector) -> Six:
    return row[0], row[1], row[2], row[3], row[4], row[5]


@helper
def store(row: Vector, x: Six) -> None:
    row[0], row[1], row[2], row[3], row[4], row[5] = x


@helper
def moved(x: Six, rate: Six, h: float) -> Six:
    """x + h * rate."""
    return (
        x[0] + h * rate[0],
        x[1] + h * rate[1],
        x[2] + h * rate[2],
        x[3] + h * rate[3],
        x[4] + h * rate[4],
        x[5] + h * rate[5],
    )


@helper
def runge_kutta_sum(x: Six, k1: Six, k2: Six, k3: Six, k4: Six, h: float) -> Six:
    return moved(x, moved(moved(k1, k4, 1.0), moved(k2, k3, 1.0), 2.0), h / 6)


@helper
def gravity(x: float, y: float, z: float, pole: Three) -> Three:
    """Point mass plus J2, in any axes: -eta^2 r - zeta pole (Morgan, Eq. 41, misprints mended)."""
    inverse2 = 1 / (x * x + y * y + z * z)
    inverse3 = inverse2 * math.sqrt(inverse2)
    height = x * pole[0] + y * pole[1] + z * pole[2]
    oblate = K_J2 * inverse3 * inverse2
    eta2 = MU_M3_S2 * inverse3 + oblate * (1 - 5 * height * height * inverse2)
    zeta = 2 * oblate * height
    return -eta2 * x - zeta * pole[0], -eta2 * y - zeta * pole[1], -eta2 * z - zeta * pole[2]


@helper
def _inertial_rate(x: Six) -> Six:
    ax, ay, az = gravity(x[0], x[1], x[2], (0.0, 0.0, 1.0))
    return x[3], x[4], x[5], ax, ay, az


@helper
def _inertial_step(x: Six, h: float) -> Six:
    k1 = _inertial_rate(x)
    k2 = _inertial_rate(moved(x, k1, h / 2))
    k3 = _inertial_rate(moved(x, k2, h / 2))
    return runge_kutta_sum(x, k1, k2, k3, _inertial_rate(moved(x, k3, h)), h)


@kernel
def fly_track(chief: Vector, nodes: int) -> Matrix:
    """The reference orbit's inertial state under J2, every TRACK_STEP_S."""
    track = np.empty((nodes, 6))
    x = six(chief)
    for node in range(nodes):
        store(track[node], x)
        for _ in range(_TRACK_SUBSTEPS):
            x = _inertial_step(x, TRACK_STEP_S / _TRACK_SUBSTEPS)
    return track


@helper
def chief_at(track: Matrix, t_s: float) -> Six:
    node = min(max(int(t_s / TRACK_STEP_S + 0.5), 0), len(track) - 1)
    left_s = t_s - node * TRACK_STEP_S
    steps = int(abs(left_s) / TRACK_STEP_S) + 1  # more than one only beyond the ends of the track
    x = six(track[node])
    for _ in range(steps):
        x = _inertial_step(x, left_s / steps)
    return x


@helper
def frame_at(track: Matrix, t_s: float) -> Frame:
    """Morgan, Eq. 41, from the inertial state. A track of one number is a mean motion: CW."""
    if track.shape[1] == 1:
        return 0.0, 0.0, 0.0, track[0, 0], 0.0, 0.0, 0.0, 0.0, 0.0
    x, y, z, vx, vy, vz = chief_at(track, t_s)
    hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    r, h = math.sqrt(x * x + y * y + z * z), math.sqrt(hx * hx + hy * hy + hz * hz)
    climb = (x * vx + y * vy + z * vz) / r
    px, py, pz = z / r, (hx * y - hy * x) / (h * r), hz / h
    roll = -2 * K_J2 / (h * r**3)
    wx, wz = roll * px * pz, h / r**2
    torque = -2 * K_J2 * px * py / r**3
    alpha_x = roll * py * (wz * pz - wx * px) - wx * (torque / h + 3 * climb / r)
    return r, climb, wx, wz, alpha_x, torque / r**2 - 2 * wz * climb / r, px, py, pz


@helper
def frame_row(row: Vector) -> Frame:
    return row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], row[8]


@helper
def frame_forces(f: Frame, x: Six) -> Three:
    """Coriolis, centrifugal and Euler accelerations: the terms of Morgan's Eqs. 39-40 without gravity."""
    wx, wz, alpha_x, alpha_z = f[2], f[3], f[4], f[5]
    return (
        2 * wz * x[4] + wz * wz * x[0] + alpha_z * x[1] - wx * wz * x[2],
        2 * (wx * x[5] - wz * x[3]) - alpha_z * x[0] + (wz * wz + wx * wx) * x[1] + alpha_x * x[2],
        -2 * wx * x[4] - wx * wz * x[0] - alpha_x * x[1] + wx * wx * x[2],
    )


@helper
def relative_rate(f: Frame, x: Six, u: Three) -> Six:
    """The equations of motion (Morgan, Eq. 39) under the thrust acceleration u."""
    ax, ay, az = frame_forces(f, x)
    if f[0] == 0.0:
        n2 = f[3] * f[3]
        gx, gy, gz = 2 * n2 * x[0], -n2 * x[1], -n2 * x[2]
    else:
        pole = (f[6], f[7], f[8])
        here, there = gravity(f[0] + x[0], x[1], x[2], pole), gravity(f[0], 0.0, 0.0, pole)
        gx, gy, gz = here[0] - there[0], here[1] - there[1], here[2] - there[2]
    return x[3], x[4], x[5], ax + gx + u[0], ay + gy + u[1], az + gz + u[2]


@helper
def relative_step(start: Frame, middle: Frame, end: Frame, x: Six, u: Three, h: float) -> Six:
    """One Runge-Kutta step of h seconds, given the frame at its start, middle and end."""
    k1 = relative_rate(start, x, u)
    k2 = relative_rate(middle, moved(x, k1, h / 2), u)
    k3 = relative_rate(middle, moved(x, k2, h / 2), u)
    return runge_kutta_sum(x, k1, k2, k3, relative_rate(end, moved(x, k3, h), u), h)


@helper
def gravity_gradient(f: Frame, x: Six) -> Six:
    """The symmetric derivative of gravity with position (Morgan, Eq. 45): xx, yy, zz, xy, xz, yz."""
    if f[0] == 0.0:
        n2 = f[3] * f[3]
        return 2 * n2, -n2, -n2, 0.0, 0.0, 0.0
    rx, ry, rz, px, py, pz = f[0] + x[0], x[1], x[2], f[6], f[7], f[8]
    inverse2 = 1 / (rx * rx + ry * ry + rz * rz)
    central = MU_M3_S2 * inverse2 * math.sqrt(inverse2)
    oblate = central * inverse2 * K_J2 / MU_M3_S2
    height = rx * px + ry * py + rz * pz
    sine2 = height * height * inverse2
    # The gradient is a I + b r r' + c (r p' + p r') + d p p', with p the pole.
    a = -central - oblate * (1 - 5 * sine2)
    b = (3 * central + oblate * (5 - 35 * sine2)) * inverse2
    c, d = 10 * oblate * height * inverse2, -2 * oblate
    return (
        a + b * rx * rx + 2 * c * rx * px + d * px * px,
        a + b * ry * ry + 2 * c * ry * py + d * py * py,
        a + b * rz * rz + 2 * c * rz * pz + d * pz * pz,
        b * rx * ry + c * (rx * py + ry * px) + d * px * py,
        b * rx * rz + c * (rx * pz + rz * px) + d * px * pz,
        b * ry * rz + c * (ry * pz + rz * py) + d * py * pz,
    )


@kernel
def frames_at(track: Matrix, times_s: Vector) -> Matrix:
    frames = np.empty((len(times_s), 9))
    for i in range(len(times_s)):
        frame = frame_at(track, times_s[i])
        for j in range(9):
            frames[i, j] = frame[j]
    return frames


@kernel
def chiefs_at(track: Matrix, times_s: Vector) -> Matrix:
    chiefs = np.empty((len(times_s), 6))
    for i in range(len(times_s)):
        store(chiefs[i], chief_at(track, times_s[i]))
    return chiefs


@helper
def advance(track: Matrix, states: Matrix, accels: Matrix, from_s: float, to_s: float) -> None:
    """Carry each state, in place, from one time to another under its own steady acceleration."""
    steps = int(abs(to_s - from_s) / TRACK_STEP_S) + 1
    h = (to_s - from_s) / steps
    for step in range(steps):
        t = from_s + step * h
        start, middle, end = frame_at(track, t), frame_at(track, t + h / 2), frame_at(track, t + h)
        for i in range(len(states)):
            u = (accels[i, 0], accels[i, 1], accels[i, 2])
            store(states[i], relative_step(start, middle, end, six(states[i]), u, h))


@kernel
def fly(track: Matrix, states: Matrix, times_s: Vector, accels: Stack) -> Stack:
    """The states at each time, from `states` at the first. accels[k, i] drives state i until the next time."""
    paths = np.empty((len(times_s), len(states), 6))
    for k in range(len(times_s)):
        for i in range(len(states)):
            store(paths[k, i], six(paths[k - 1, i]) if k else six(states[i]))
        if k:
            advance(track, paths[k], accels[k - 1], times_s[k - 1], times_s[k])
    return paths
