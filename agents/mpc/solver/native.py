"""The compiled solver. A fuel-optimal plan burns at a handful of steps, so it solves for a few at a time.

The prices of one solution give Lawden's primer vector at every step. Where its length exceeds one, a burn
would pay, and that step joins the next solve. When none does, the dual bound certifies the answer.
"""

import numpy as np

from ....core.arrays import Flags, Matrix, Vector
from ....core.kernels import helper, kernel
from .interior_point import minimise
from .problem import TERMINAL_ROWS, bound_of, cost_of, norm3

CERTIFIED_GAP = 5e-4
"""Relative to the objective. At a larger gap the answer is not used."""
NEGLIGIBLE_M_S = 1e-9
_GAP_FLOOR_M_S = 1e-2
_SETTLED_GAP = 1e-4
_ROUGH, _FINE = 5e-6, 1e-9
_SPARE_M_S = 1e-8
"""Inequalities are met with this to spare, so that rounding does not incur their large penalties."""
_FIRST_STEPS = 12
_SEARCHES = 6
"""The last of them takes in every step."""


@kernel
def solve_native(
    rows: Matrix, goals: Vector, penalties: Vector, caps: Vector, balls: Vector, hint: Matrix
) -> tuple[Matrix, float]:
    """The burns, and their certified relative gap. `hint` is any earlier plan, and guides the search."""
    steps = len(caps)
    chosen, best, best_cost, bound = _first_choice(hint), np.zeros(3 * steps), np.inf, -np.inf
    searches, polishes, effort = 0, 0, 0.0
    while True:
        u, prices = _solve_for(chosen, rows, goals, penalties, caps, balls, _FINE if polishes else _ROUGH, effort)
        cost = cost_of(rows, goals, penalties, caps, balls, u)
        if cost < best_cost * (1 + _SETTLED_GAP / 2 if polishes else 1):
            best, best_cost = u, cost
        bound, searches = max(bound, bound_of(rows, goals, penalties, caps, balls, prices, best_cost)), searches + 1
        primer, effort = _primer(rows, prices), best_cost
        if not polishes and searches < _SEARCHES and best_cost - bound > _SETTLED_GAP * (best_cost + _GAP_FLOOR_M_S):
            for k in range(steps):
                chosen[k] |= primer[k] > 1 or searches == _SEARCHES - 1
        # An interior point burns a little everywhere, so last come fine passes on the burns that matter.
        elif polishes < 2 and (_thin_out(chosen, primer, u, 1.0 if polishes else 0.03) or not polishes):
            polishes += 1
        else:
            break
    return best.reshape((steps, 3)), (best_cost - bound) / (best_cost + _GAP_FLOOR_M_S)


@helper
def _first_choice(hint: Matrix) -> Flags:
    """An even spread, the ends, and the steps about the earlier plan's burns."""
    steps = len(hint)
    chosen, stride = np.zeros(steps, np.bool_), max(1, steps // _FIRST_STEPS)
    for k in range(steps):
        chosen[k] |= k % stride == 0 or k == steps - 1
        if hint[k, 0] != 0 or hint[k, 1] != 0 or hint[k, 2] != 0:
            for near in range(max(k - 1, 0), min(k + 2, steps)):
                chosen[near] = True
    return chosen


@helper
def _primer(rows: Matrix, prices: Vector) -> Vector:
    """Its length at each step."""
    vectors, lengths = np.zeros(rows.shape[1]), np.empty(rows.shape[1] // 3)
    for i in range(len(rows)):
        for j in range(len(vectors)):
            vectors[j] += prices[i] * rows[i, j]
    for k in range(len(lengths)):
        lengths[k] = norm3(vectors, k)
    return lengths


@helper
def _thin_out(chosen: Flags, primer: Vector, u: Vector, strictness: float) -> bool:
    """Keep the steps whose burn is large against what the primer lacks of one. True if a burn was dropped."""
    largest, dropped = 0.0, False
    for k in range(len(chosen)):
        largest = max(largest, norm3(u, k))
    for k in range(len(chosen)):
        chosen[k] = norm3(u, k) > strictness * largest * max(1 - primer[k], 0.0)
        dropped |= norm3(u, k) > 0 and not chosen[k]
    return dropped


@helper
def _solve_for(
    chosen: Flags,
    rows: Matrix,
    goals: Vector,
    penalties: Vector,
    caps: Vector,
    balls: Vector,
    tolerance: float,
    effort: float,
) -> tuple[Vector, Vector]:
    """The best burns at the chosen steps alone, and the prices of the rows."""
    count = 0
    for k in range(len(caps)):
        count += chosen[k] and caps[k] > 0
    # A terminal miss is one more block: free up to the ball's radius, and penalised beyond.
    total = count + 2 + (balls[0] > 0) + (balls[1] > 0)
    a, costs, limits = np.zeros((len(rows), 3 * total)), np.ones(total), np.empty(total)
    block, ample = 0, 1e3
    for i in range(len(goals)):
        ample += 1e3 * abs(goals[i])
    for k in range(len(caps)):
        if chosen[k] and caps[k] > 0:
            for i in range(len(rows)):
                for axis in range(3):
                    a[i, 3 * block + axis] = rows[i, 3 * k + axis]
            limits[block], block = min(caps[k], ample), block + 1
    for part in range(2):
        for free in range(1 + (balls[part] > 0)):
            for axis in range(3):
                a[3 * part + axis, 3 * block + axis] = 1.0
            costs[block], limits[block] = (0.0, balls[part]) if free else (penalties[part], ample)
            block += 1
    b, row_penalties = goals.copy(), np.zeros(len(rows))
    for i in range(TERMINAL_ROWS, len(rows)):
        b[i], row_penalties[i] = b[i] + _SPARE_M_S, penalties[i - 4]

    blocks, prices = minimise(a, b, row_penalties, costs, limits, tolerance, effort)
    u, block = np.zeros(3 * len(caps)), 0
    for k in range(len(caps)):
        if chosen[k] and caps[k] > 0:
            if norm3(blocks, block) > NEGLIGIBLE_M_S:
                u[3 * k], u[3 * k + 1], u[3 * k + 2] = blocks[3 * block], blocks[3 * block + 1], blocks[3 * block + 2]
            block += 1
    return u, prices
