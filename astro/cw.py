"""Clohessy-Wiltshire motion in RTN. A mean motion of zero gives deep space."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arrays import Matrix
from .constants import MU_M3_S2


def mean_motion(semi_major_axis_m: float) -> float:
    """In rad/s."""
    return float(np.sqrt(MU_M3_S2 / semi_major_axis_m**3))


def system_matrix(n: float) -> Matrix:
    """A in dx/dt = A x + B u (Rahmani, Eq. 2), for the mean motion `n` in rad/s."""
    a = np.eye(6, k=3)
    a[3, 0], a[3, 4], a[4, 3], a[5, 2] = 3 * n**2, 2 * n, -2 * n, -(n**2)
    return a


def transition(n: float, t_s: ArrayLike) -> NDArray[np.float64]:
    """The state transition matrix (Rahmani, Eq. 4, misprint mended), 6 x 6 for each of the times."""
    t = np.asarray(t_s, float)
    sin, cos = np.sin(n * t), np.cos(n * t)
    # Written with sinc, so that they hold at n = 0.
    sin_n = t * np.sinc(n * t / np.pi)
    versine_n = n * t**2 / 2 * np.sinc(n * t / (2 * np.pi)) ** 2
    zero, one = np.zeros_like(t), np.ones_like(t)
    rows = [
        [4 - 3 * cos, zero, zero, sin_n, 2 * versine_n, zero],
        [6 * (sin - n * t), one, zero, -2 * versine_n, 4 * sin_n - 3 * t, zero],
        [zero, zero, cos, zero, zero, sin_n],
        [3 * n * sin, zero, zero, cos, 2 * sin, zero],
        [6 * n * (cos - 1), zero, zero, -2 * sin, 4 * cos - 3, zero],
        [zero, zero, -n * sin, zero, zero, cos],
    ]
    return np.ascontiguousarray(np.moveaxis(np.array(rows), (0, 1), (-2, -1)))


def discretise(n: float, step_s: float) -> tuple[Matrix, Matrix]:
    """Exact state (6 x 6) and input (6 x 3) matrices for an acceleration held over one step."""
    from scipy.linalg import expm

    block = np.eye(9, k=3)
    block[:6, :6] = system_matrix(n)
    both = expm(block * step_s)
    return np.ascontiguousarray(both[:6, :6]), np.ascontiguousarray(both[:6, 6:])
