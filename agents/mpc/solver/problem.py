"""The convex problem of one SCP iteration: Morgan's Problems 7 and 8, with the states eliminated.

    minimise    sum_k |u_k|  +  a penalty on whatever of the following is missed
    subject to  |u_k| <= cap_k                                      thrust (Eq. 20), never missed
                |rows[0:3] u - goals[0:3]| <= balls[0]              terminal position (Eqs. 21, 38)
                |rows[3:6] u - goals[3:6]| <= balls[1]              terminal velocity
                rows[i] u >= goals[i], for i >= 6                   collisions (Eq. 14) and speed (Eq. 22)

The penalties are exact: where the constraints can be met, they are. Where they cannot, the spacecraft still
has the least bad thing to fly. Everything is scaled to m/s.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Matrix, Vector
from ....core.kernels import helper, lean_helper

TERMINAL_ROWS = 6
_TERMINAL_PENALTIES = 2
"""One for the three rows of position, and one for those of velocity."""


class ConvexProblem(NamedTuple):
    rows: Matrix
    """Three columns for each step."""
    goals: Vector
    penalties: Vector
    """For the terminal position, the terminal velocity, and then each further row."""
    caps: Vector
    """The most delta-v of each step."""
    balls: Vector
    """The terminal tolerances in position and velocity."""

    def cost(self, burns: Matrix) -> float:
        return cost_of(self, burns.ravel())


@lean_helper
def penalty_of(penalties: Vector, row: int) -> float:
    """For a row that comes after the terminal ones."""
    return penalties[row - TERMINAL_ROWS + _TERMINAL_PENALTIES]


@lean_helper
def inner(a: Vector, b: Vector, count: int) -> float:
    """The dot product of the first `count` elements, in four lanes so that the additions overlap."""
    s0 = s1 = s2 = s3 = 0.0
    for i in range(count // 4):
        s0, s1 = s0 + a[4 * i] * b[4 * i], s1 + a[4 * i + 1] * b[4 * i + 1]
        s2, s3 = s2 + a[4 * i + 2] * b[4 * i + 2], s3 + a[4 * i + 3] * b[4 * i + 3]
    for i in range(count - count % 4, count):
        s0 += a[i] * b[i]
    return (s0 + s1) + (s2 + s3)


@lean_helper
def norm3(v: Vector, block: int) -> float:
    """The length of one of the vectors of three that lie end to end in `v`."""
    return np.sqrt(v[3 * block] ** 2 + v[3 * block + 1] ** 2 + v[3 * block + 2] ** 2)


@helper
def cost_of(problem: ConvexProblem, u: Vector) -> float:
    """The objective at any burns within the caps: an upper bound on the optimum."""
    rows, goals, penalties, caps, balls = problem
    short = np.zeros(len(goals))
    for i in range(len(goals)):
        short[i] = goals[i] - inner(rows[i], u, len(u))
    cost = 0.0
    for k in range(len(caps)):
        cost += norm3(u, k)
    for part in range(2):
        cost += penalties[part] * max(norm3(short, part) - balls[part], 0.0)
    for i in range(TERMINAL_ROWS, len(goals)):
        cost += penalty_of(penalties, i) * max(short[i], 0.0)
    return cost


@helper
def bound_of(problem: ConvexProblem, prices: Vector, ceiling: float) -> float:
    """The dual function at any prices, once they are brought into its domain: a lower bound on the optimum.

    `ceiling` is any upper bound on it, and so on every optimal burn.
    """
    rows, goals, penalties, caps, balls = problem
    y, primer = prices.copy(), np.zeros(rows.shape[1])
    bound = 0.0
    for part in range(2):
        shrink = min(1.0, penalties[part] / (norm3(y, part) + 1e-300))
        for i in range(3 * part, 3 * part + 3):
            y[i] *= shrink
        bound -= balls[part] * norm3(y, part)
    for i in range(len(y)):
        if i >= TERMINAL_ROWS:
            y[i] = min(max(y[i], 0.0), penalty_of(penalties, i))
        bound += goals[i] * y[i]
        for j in range(len(primer)):
            primer[j] += y[i] * rows[i, j]
    for k in range(len(caps)):
        bound -= min(caps[k], ceiling) * max(norm3(primer, k) - 1, 0.0)
    return bound
