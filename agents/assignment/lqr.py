"""The linear quadratic regulator of Rahmani's Section 3.2, for thrust that is held over each step."""

import functools
import math

import numpy as np

from ...astro import cw
from ...core.arrays import Matrix, Stack, frozen
from .settings import LqrWeights


@functools.lru_cache(maxsize=8)
def steady_gain(n: float, step_s: float, weights: LqrWeights) -> Matrix:
    """K in u = K e, over an infinite horizon."""
    from scipy.linalg import solve_discrete_are

    a, b, q = _scaled(n, step_s, weights)
    return frozen(weights.accel_m_s2 * _gain(a, b, solve_discrete_are(a, b, q, np.eye(3))))


@functools.lru_cache(maxsize=8)
def horizon_gains(n: float, step_s: float, weights: LqrWeights, steps: int) -> Stack:
    """K with 1, 2, ... `steps` to go, from the Riccati equation. The list ends early once K is steady."""
    a, b, q = _scaled(n, step_s, weights)
    gains: list[Matrix] = []
    cost_to_go = q / 2  # half, as the trapezoid rule has it for Eq. 9
    while len(gains) < steps:
        gains.append(_gain(a, b, cost_to_go))
        closed = a + b @ gains[-1]
        later, cost_to_go = cost_to_go, q + gains[-1].T @ gains[-1] + closed.T @ cost_to_go @ closed
        if np.abs(cost_to_go - later).max() < 1e-11 * np.abs(later).max():
            break
    return frozen(weights.accel_m_s2 * np.array(gains))


def dv_of_errors(n: float, duration_s: float, weights: LqrWeights) -> Stack:
    """For each step of a finite horizon, the 3 x 6 matrix from the first error to that step's delta-v."""
    rate_rad_s = max(n, math.sqrt(weights.accel_m_s2 / weights.position_m))
    steps = min(max(math.ceil(4 * rate_rad_s * duration_s), 32), 400)
    step_s = duration_s / steps
    (a, b), gains = cw.discretise(n, step_s), horizon_gains(n, step_s, weights, steps)
    error, thrusts = np.eye(6), []
    for to_go in range(steps, 0, -1):
        thrusts.append(gains[min(to_go, len(gains)) - 1] @ error)
        error = a @ error + b @ thrusts[-1]
    return step_s * np.array(thrusts)


def _scaled(n: float, step_s: float, weights: LqrWeights) -> tuple[Matrix, Matrix, Matrix]:
    """A, B and Q, with thrust in the unit that makes R the identity."""
    a, b = cw.discretise(n, step_s)
    return a, b * weights.accel_m_s2, np.diag(np.repeat([weights.position_m, weights.velocity_m_s], 3) ** -2.0)


def _gain(a: Matrix, b: Matrix, cost_to_go: Matrix) -> Matrix:
    return -np.linalg.solve(np.eye(3) + b.T @ cost_to_go @ b, b.T @ cost_to_go @ a).astype(float)
