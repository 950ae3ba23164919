"""The compiled solver. A fuel-optimal plan burns at a handful of steps, so it solves for a few at a time.

The prices of one solution give Lawden's primer vector at every step. Where its length exceeds one, a burn
would pay, and that step joins the next solve, which starts from those prices. When none does, the dual bound
certifies the answer.
"""

import numpy as np

from ....astro.rigid_body import length
from ....core.arrays import Flags, Matrix, Vector
from ....core.kernels import helper, kernel, lean_helper
from .interior_point import Guess, minimise
from .problem import TERMINAL_ROWS, ConvexProblem, bound_of, cost_of, norm3, penalty_of
from .program import Program, empty_program

CERTIFIED_GAP = 5e-4
"""Relative to the objective. At a larger gap the answer is not used."""
NEGLIGIBLE_M_S = 1e-9
"""A smaller burn is what an interior point leaves everywhere, and is not flown."""
_GAP_FLOOR_M_S = 1e-2
"""Gaps are judged against the objective plus this, since a share of almost no fuel is not worth a search."""
_SETTLED_GAP = 1e-4
"""The search ends here, which leaves room under `CERTIFIED_GAP` for what polishing may add."""
_TOLERANCES, _FINE = (1e-2, 3e-5, 5e-6), 1e-9
"""The interior point's, for the first searches and for a polish. A search needs only the prices, and at first
only to tell where to look. A polish needs the burns themselves."""
_SPARE_M_S = 1e-8
"""Inequalities are met with this to spare, so that rounding does not incur their large penalties."""
_AMPLE = 1e3
"""Every block needs a finite cap. This many times the sum of the goals and 1 m/s stands in for none."""
_FIRST_STEPS = 16
"""About how many evenly spread steps the search begins with: enough to reach any terminal state."""
_SEARCHES = 6
"""The last of them takes in every step."""
_POLISHES = 2
_THINNING_SEARCHES, _IDLE = 2, 0.01
"""After each of the first searches, steps whose primer vector is so far short of one are left out again."""
_PEAK_STEPS, _FINEST_GRID = 2, 24
"""Of a long stretch that would pay, only the steps about its peak join, and those on a grid of so many in all."""
_DOUBT_PER_EXCESS, _LEAST_DOUBT, _POLISH_DOUBT = 2.0, 1e-3, 1e-4
"""How far the next solve trusts the prices: the less, the further the primer vector exceeds one."""


@kernel
def solve_native(
    rows: Matrix, goals: Vector, penalties: Vector, caps: Vector, balls: Vector, hint: Matrix
) -> tuple[Matrix, float]:
    """The burns, and their certified relative gap. `hint` is any earlier plan, and guides the search."""
    problem, steps = ConvexProblem(rows, goals, penalties, caps, balls), len(caps)
    chosen, best, best_cost, bound = _first_choice(hint), np.zeros(3 * steps), np.inf, -np.inf
    searches, polishes, guess = 0, 0, Guess(0.0, np.zeros(len(goals)), 1.0)
    while True:
        tolerance = _FINE if polishes else _TOLERANCES[min(searches, len(_TOLERANCES) - 1)]
        blocks, prices, objective = minimise(_program(problem, chosen), tolerance, guess)
        u = _burns(blocks, chosen, caps)
        cost = cost_of(problem, u)
        if cost < best_cost * (1 + _SETTLED_GAP / 2 if polishes else 1):  # fewer burns are worth a little fuel
            best, best_cost = u, cost
        bound, searches = max(bound, bound_of(problem, prices, best_cost)), searches + 1
        primer, doubt = _primer(rows, prices), _POLISH_DOUBT
        if not polishes and searches < _SEARCHES and best_cost - bound > _SETTLED_GAP * (best_cost + _GAP_FLOOR_M_S):
            longest = _widen(chosen, primer, searches)
            doubt = min(max(_DOUBT_PER_EXCESS * (longest - 1), _LEAST_DOUBT), 1.0)
            for i in range(len(prices)):
                prices[i] /= longest
        # An interior point burns a little everywhere, so last come fine passes on the burns that matter.
        elif polishes < _POLISHES and (_thin_out(chosen, primer, u) or not polishes):
            polishes += 1
        else:
            break
        guess = Guess(min(best_cost, objective), prices, doubt)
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
    vectors, lengths = np.zeros(rows.shape[1]), np.zeros(rows.shape[1] // 3)
    for i in range(len(rows)):
        for j in range(len(vectors)):
            vectors[j] += prices[i] * rows[i, j]
    for k in range(len(lengths)):
        lengths[k] = norm3(vectors, k)
    return lengths


@lean_helper
def _widen(chosen: Flags, primer: Vector, searches: int) -> float:
    """Choose the steps for the next search. Returns the longest primer vector of those that this one lacked, or 1."""
    longest, last, stride = 1.0, len(chosen) - 1, max(1, len(chosen) // _FINEST_GRID)
    for k in range(len(chosen)):
        longest = longest if chosen[k] else max(longest, primer[k])
        stays = chosen[k] and (searches > _THINNING_SEARCHES or primer[k] > 1 - _IDLE)
        peaks = primer[k] >= max(primer[max(k - _PEAK_STEPS, 0)], primer[min(k + _PEAK_STEPS, last)])
        chosen[k] = stays or (primer[k] > 1 and (peaks or k % stride == 0)) or searches == _SEARCHES - 1
    return longest


@lean_helper
def _thin_out(chosen: Flags, primer: Vector, u: Vector) -> bool:
    """Keep the steps whose burn is large against what the primer lacks of one. True if a burn was dropped."""
    largest, dropped = 0.0, False
    for k in range(len(chosen)):
        largest = max(largest, norm3(u, k))
    for k in range(len(chosen)):
        chosen[k] = norm3(u, k) > largest * max(1 - primer[k], 0.0)
        dropped |= norm3(u, k) > 0 and not chosen[k]
    return dropped


@helper
def _program(problem: ConvexProblem, chosen: Flags) -> Program:
    """The problem with burns at the chosen steps alone. They are its first blocks."""
    goals, caps, balls = problem.goals, problem.caps, problem.balls
    # A terminal miss is one or two more blocks: free up to the ball's radius, and penalised beyond.
    total, ample = 2 + (balls[0] > 0) + (balls[1] > 0), _AMPLE
    for k in range(len(caps)):
        total += chosen[k] and caps[k] > 0
    for goal in goals:
        ample += _AMPLE * abs(goal)
    (a, blocks, rows), n = empty_program(total, len(goals)), 0
    for k in range(len(caps)):
        if chosen[k] and caps[k] > 0:
            for i in range(len(a)):
                for axis in range(3):
                    a[i, n, axis] = problem.rows[i, 3 * k + axis]
            blocks[n].cost, blocks[n].cap, n = 1.0, min(caps[k], ample), n + 1
    for part in range(2):
        for free in range(1 + (balls[part] > 0)):
            for axis in range(3):
                a[3 * part + axis, n, axis] = 1.0
            blocks[n].cost, blocks[n].cap = (0.0, balls[part]) if free else (problem.penalties[part], ample)
            n += 1
    for i in range(len(a)):
        row, end = rows[i], total
        while end > 0 and not (a[i, end - 1, 0] or a[i, end - 1, 1] or a[i, end - 1, 2]):
            end -= 1
        row.b, row.span = goals[i], end
        if i >= TERMINAL_ROWS:
            row.b, row.penalty = goals[i] + _SPARE_M_S, penalty_of(problem.penalties, i)
    return Program(a, blocks, rows)


@helper
def _burns(blocks: Matrix, chosen: Flags, caps: Vector) -> Vector:
    """The burns at every step, end to end, from the blocks of `_program`."""
    u, n = np.zeros(3 * len(caps)), 0
    for k in range(len(caps)):
        if chosen[k] and caps[k] > 0:
            burn = blocks[n, 0], blocks[n, 1], blocks[n, 2]
            if length(burn) > NEGLIGIBLE_M_S:
                u[3 * k], u[3 * k + 1], u[3 * k + 2] = burn
            n += 1
    return u
