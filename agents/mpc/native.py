"""The compiled solver. A fuel-optimal plan burns at a handful of steps, so it solves for a few at a time.

The prices of one solution give Lawden's primer vector at every step. Where its length exceeds one, a burn
would pay, and that step joins the next solve. When none does, the dual bound certifies the answer.
"""

import numpy as np

from ...astro.arrays import Flags, Matrix, Vector
from ...astro.compiled import helper, kernel
from .interior_point import minimise
from .problem import TERMINAL_ROWS, bound_of, cost_of, norm3

CERTIFIED_GAP = 3e-4
"""Relative to the objective. At a larger gap the answer is not used."""
NEGLIGIBLE_M_S = 1e-9
_GAP_FLOOR_M_S = 1e-3
_SETTLED_GAP = 5e-5
_FIRST_STEPS = 12
_PASSES = 6


@kernel
def solve_native(
    rows: Matrix, goals: Vector, penalties: Vector, caps: Vector, balls: Vector, hint: Matrix
) -> tuple[Matrix, float]:
    """The burns, and their certified relative gap. `hint` is any earlier plan: it only affects the speed."""
    steps = len(caps)
    chosen, best, best_cost, bound = _first_choice(rows, hint), np.zeros(3 * steps), np.inf, -np.inf
    for attempt in range(_PASSES):
        if attempt == _PASSES - 1:
            chosen[:] = True
        u, prices = _solve_for(chosen, rows, goals, penalties, caps, balls)
        cost = cost_of(rows, goals, penalties, caps, balls, u)
        bound = max(bound, bound_of(rows, goals, penalties, caps, balls, prices))
        if cost < best_cost:
            best, best_cost = u, cost
        if best_cost - bound <= _SETTLED_GAP * (best_cost + _GAP_FLOOR_M_S) or chosen.all():
            break
        _widen(chosen, rows, prices)
    return best.reshape((steps, 3)), (best_cost - bound) / (best_cost + _GAP_FLOOR_M_S)


@helper
def _first_choice(rows: Matrix, hint: Matrix) -> Flags:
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
def _widen(chosen: Flags, rows: Matrix, prices: Vector) -> None:
    """Add the steps at which a burn would pay."""
    for k in range(len(chosen)):
        px = py = pz = 0.0
        for i in range(len(rows)):
            px, py = px + prices[i] * rows[i, 3 * k], py + prices[i] * rows[i, 3 * k + 1]
            pz += prices[i] * rows[i, 3 * k + 2]
        chosen[k] |= px * px + py * py + pz * pz > 1


@helper
def _solve_for(
    chosen: Flags, rows: Matrix, goals: Vector, penalties: Vector, caps: Vector, balls: Vector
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
    row_penalties = np.zeros(len(rows))
    for i in range(TERMINAL_ROWS, len(rows)):
        row_penalties[i] = penalties[i - 4]

    blocks, prices = minimise(a, goals, row_penalties, costs, limits, 1e-8)
    u, block = np.zeros(3 * len(caps)), 0
    for k in range(len(caps)):
        if chosen[k] and caps[k] > 0:
            if norm3(blocks, block) > NEGLIGIBLE_M_S:
                u[3 * k], u[3 * k + 1], u[3 * k + 2] = blocks[3 * block], blocks[3 * block + 1], blocks[3 * block + 2]
            block += 1
    return u, prices
