"""Feedback gains K in u = K e, for thrust that is held over each step. `n` is the mean motion in rad/s."""

import functools
from typing import Annotated

import numpy as np
from pydantic import Field

from ...astro import cw
from ...core.arrays import Matrix, Stack, frozen
from ...core.section import Section

_Size = Annotated[float, Field(ge=1e-7, le=1e5)]
_LONGEST_HORIZON = 1000
"""In steps."""


class LqrWeights(Section):
    """Q and R of Rahmani's Eq. 9 by Bryson's rule: an error or a thrust of each of these sizes costs the same."""

    position_m: _Size = 1.0
    velocity_m_s: _Size = 0.1
    accel_m_s2: _Size = 1e-4


@functools.lru_cache(maxsize=8)
def steady_gain(n: float, step_s: float, weights: LqrWeights) -> Matrix:
    """The linear quadratic regulator of Rahmani's Section 3.2, over an infinite horizon."""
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


def arrival_gain(n: float, step_s: float, settling_s: float, left_s: float = np.inf) -> Matrix:
    """The least control energy that nulls an error in `settling_s`, or in `left_s` if that is sooner.

    It takes at least two steps. This is the feedback of Robertson's Fig. 10.
    """
    gains = _arrival_gains(n, step_s, min(max(round(settling_s / step_s), 2), _LONGEST_HORIZON))
    return gains[max(int(min(left_s / step_s + 1e-6, len(gains) + 1)), 2) - 2]


@functools.lru_cache(maxsize=8)
def _arrival_gains(n: float, step_s: float, steps: int) -> Stack:
    transitions = cw.transition(n, step_s * np.arange(steps + 1))
    # Positions are counted in the speed that covers them in a step, to keep the Gramians well scaled.
    units = np.repeat([1 / step_s, 1.0], 3)[:, None]
    effects = units * (transitions[:-1] @ cw.discretise(n, step_s)[1])
    gramians = np.cumsum(effects @ effects.swapaxes(1, 2), axis=0)
    return frozen(-effects[1:].swapaxes(1, 2) @ np.linalg.solve(gramians[1:], units * transitions[2:]))


def _scaled(n: float, step_s: float, weights: LqrWeights) -> tuple[Matrix, Matrix, Matrix]:
    """A, B and Q, with thrust in the unit that makes R the identity."""
    a, b = cw.discretise(n, step_s)
    return a, b * weights.accel_m_s2, np.diag(np.repeat([weights.position_m, weights.velocity_m_s], 3) ** -2.0)


def _gain(a: Matrix, b: Matrix, cost_to_go: Matrix) -> Matrix:
    return -np.linalg.solve(np.eye(3) + b.T @ cost_to_go @ b, b.T @ cost_to_go @ a).astype(float)
