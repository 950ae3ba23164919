"""The delta-v from each start to each slot under CW, for the mean motion `n` in rad/s."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...astro import cw
from ...core.arrays import Matrix, Out, Stack, Vector
from ...core.kernels import kernel
from .lqr import dv_of_errors
from .min_fuel import min_fuel_costs
from .settings import Cost, LqrWeights

SINGULAR_GAIN = 15.0
"""Reached 1% of an orbit either side of a whole or half orbit."""


def cost_matrix(
    cost: Cost, n: float, duration_s: float, starts: Matrix, slots: Matrix, lqr: LqrWeights, *, at_rest: bool
) -> Matrix:
    """Rahmani, Eq. 10. `slots` are states at arrival, and `at_rest` says that they stay put."""
    match usable_cost(cost, n, duration_s):
        case "two-burn":
            return two_burn_costs(n, duration_s, starts, slots)
        case "min-fuel":
            return min_fuel_costs(n, duration_s, starts, slots)
        case "lqr":
            return lqr_costs(n, duration_s, starts, slots, lqr, at_rest=at_rest)


def usable_cost(cost: Cost, n: float, duration_s: float) -> Cost:
    return "min-fuel" if cost == "two-burn" and is_singular(n, duration_s) else cost


def two_burn_gain(n: float, duration_s: ArrayLike) -> Vector:
    """How many times more than usual it costs two burns to move a spacecraft in the worst direction."""
    weakest_s = np.linalg.svd(cw.transition(n, duration_s)[..., :3, 3:], compute_uv=False)[..., -1]
    return 1 / np.maximum(weakest_s * np.maximum(n, np.divide(1, duration_s)), 1e-16)


def is_singular(n: float, duration_s: float) -> bool:
    """Near each half orbit, and where tan(nt / 2) = 3nt / 8, the first burn cannot steer in some direction."""
    return bool(two_burn_gain(n, duration_s) > SINGULAR_GAIN)


def burns_of_miss(phi: Matrix) -> Stack:
    """Rahmani, Eqs. 5-7: the two 3 x 6 matrices from what coasting misses the slot by to each burn.

    `phi` is the transfer's transition matrix, or several of them.
    """
    first = np.linalg.inv(phi[..., :3, 3:]) @ np.eye(3, 6)
    return np.stack([first, np.eye(3, 6, k=3) - phi[..., 3:, 3:] @ first], axis=-3)


def two_burn_costs(n: float, duration_s: float, starts: Matrix, slots: Matrix) -> Matrix:
    """Rahmani, Eq. 8. Each burn is a part that depends on the slot, less one that depends on the start."""
    phi = cw.transition(n, duration_s)
    burns = burns_of_miss(phi)
    return _total_dv(burns @ phi @ starts.T, burns @ slots.T)


def lqr_costs(
    n: float, duration_s: float, starts: Matrix, slots: Matrix, weights: LqrWeights, *, at_rest: bool
) -> Matrix:
    """The integral of |u| under the finite-horizon regulator (Rahmani, Section 4), feed-forward included."""
    burns = dv_of_errors(n, duration_s, weights)
    if not at_rest:
        return _total_dv(burns @ starts.T, burns @ cw.transition(n, -duration_s) @ slots.T)
    pull = cw.system_matrix(n)[3:] * duration_s / len(burns)
    return _total_dv(burns @ starts.T, (burns + pull) @ slots.T)


def _total_dv(of_starts: Stack, of_slots: Stack) -> Matrix:
    costs = np.zeros((of_starts.shape[2], of_slots.shape[2]))
    _add_distances(np.ascontiguousarray(of_starts), np.ascontiguousarray(of_slots), costs)
    return costs


@kernel
def _add_distances(of_starts: Stack, of_slots: Stack, costs: Out[Matrix]) -> None:
    """Both are burns x 3 x n."""
    for i in range(len(costs)):
        row = costs[i]
        for k in range(len(of_starts)):
            x, y, z = of_starts[k, 0, i], of_starts[k, 1, i], of_starts[k, 2, i]
            xs, ys, zs = of_slots[k, 0], of_slots[k, 1], of_slots[k, 2]
            for j in range(len(row)):
                row[j] += math.sqrt((xs[j] - x) ** 2 + (ys[j] - y) ** 2 + (zs[j] - z) ** 2)
