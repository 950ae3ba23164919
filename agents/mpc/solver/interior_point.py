"""Mehrotra's predictor and corrector, a primal-dual interior-point method, for the program of `program.py`."""

import math
from typing import NamedTuple

import numpy as np

from ....astro.rigid_body import length
from ....core.arrays import Matrix, Vector
from ....core.kernels import helper, lean_helper
from .cones import Four, four, longest_step, mix, put, tail_dot
from .newton import aim, factor, follow_prices, solve_prices
from .problem import TERMINAL_ROWS
from .program import Block, Program, pull_on

_MAX_ITERATIONS = 80
"""Several times what a solve takes. One that gets here fails its certificate, and goes to another solver."""
_OBJECTIVE_FLOOR_M_S = 1e-4
"""The gap is judged against the objective plus this, so that a plan with no burns can converge."""
_FEASIBLE = 0.01
"""The rows count as met once this share of the tolerance is left of what the first point missed them by."""

# How much of the way to the boundary a step goes. A short step means that the point is already near the boundary,
# where it would jam, so the share starts low and rises with the step's length.
_LEAST_SHARE, _SHARE_PER_STEP, _MOST_SHARE = 0.7, 0.4, 0.99

# The first point.
_HEADROOM = 3
"""Its gap is about this many times what is in doubt: too far inside costs an iteration, and too near the edge many."""
_LEAST_EFFORT_M_S = 1e-6
"""Keeps it off the boundary when there is nothing to do."""
_PRIMER_SHARE = 0.3
"""The inequalities' prices together make a primer vector no longer than this, which keeps z well inside its cone."""
_NO_REACH, _WEAK_REACH = 1e-9, 1e-3
"""Floors under what a unit of cost can do to a row, for its price and its effort. Burns may not move a row at all."""
_HEAD = (1.0, 0.0, 0.0, 0.0)


class Guess(NamedTuple):
    """What an earlier solve suggests. It places the first point."""

    cost: float
    """About the optimum, or zero if that is unknown."""
    prices: Vector
    doubt: float
    """From nearly 0, if the prices are all but right, to 1, if they say nothing."""


@helper
def minimise(program: Program, tolerance: float, guess: Guess) -> tuple[Matrix, Vector, float]:
    """The blocks u, the prices y and what the blocks cost, to a relative duality gap of `tolerance`."""
    count, width = len(program.rows), len(program.blocks)
    y, dy, lower, work = np.zeros(count), np.zeros(count), np.zeros((count, count)), np.zeros((width, 3))
    u, prices = np.zeros((width, 3)), np.zeros(count)
    _start(program, guess, y)
    pairs, infeasibility, objective = 2.0 * (len(program.blocks) + count - TERMINAL_ROWS), 1.0, 0.0
    for _ in range(_MAX_ITERATIONS):
        gap = _gap(program, y, dy, 0.0)
        if not gap > 0:  # rounding has carried the point out of the cone, so the one before is the answer
            break
        objective = _keep(program, y, u, prices)
        if gap < tolerance * (objective + _OBJECTIVE_FLOOR_M_S) and infeasibility < _FEASIBLE * tolerance:
            break
        factor(program, y, lower, work)
        step = 0.0
        for phase in range(2):
            correcting = phase == 1
            # Mehrotra's rule: the better the predictor did, the less the corrector keeps to the centre.
            target = gap / pairs * (_gap(program, y, dy, step) / gap) ** 2 if correcting else 0.0
            aim(program, y, dy, correcting, target)
            solve_prices(program, lower, dy, work)
            follow_prices(program, y, dy)
            step = _step_to_boundary(program, y, dy)
            step = min(1.0, step * (min(_LEAST_SHARE + _SHARE_PER_STEP * step, _MOST_SHARE) if correcting else 1.0))
        infeasibility *= 1 - step
        _advance(program, y, dy, step)
    return u, prices, objective


@lean_helper
def _start(program: Program, guess: Guess, y: Vector) -> None:
    """A point near the central path, with about as much thrust in all as the goals suggest."""
    (a, blocks, rows), effort = program, guess.cost
    for i in range(len(rows)):
        row, reach = rows[i], _NO_REACH
        for k in range(row.span):
            if blocks[k].cost > 0:
                reach = max(reach, length((a[i, k, 0], a[i, k, 1], a[i, k, 2])) / blocks[k].cost)
        effort = max(effort, (abs(row.b) if i < TERMINAL_ROWS else row.b) / max(reach, _WEAK_REACH))
        if i >= TERMINAL_ROWS:
            y[i] = min(row.penalty / 2, _PRIMER_SHARE / (reach * (len(rows) - TERMINAL_ROWS)))
        y[i] = guess.doubt * y[i] + (1 - guess.doubt) * guess.prices[i]
    mu = _HEADROOM * guess.doubt * (effort + _LEAST_EFFORT_M_S) / len(blocks)
    for k in range(len(blocks)):
        _centre(blocks[k], pull_on(a, y, k), mu)
    for i in range(TERMINAL_ROWS, len(rows)):
        row = rows[i]
        row.short, row.spare = mu / (row.penalty - y[i]), max(mu / y[i], -row.b)


@lean_helper
def _centre(block: Block, pull: Four, mu: float) -> None:
    """Give both of the block's pairs about the product mu, where `pull` is its primer vector.

    Then room = mu / toll and t = share mu / (lack + toll), and the toll is the root that makes them add up to the cap.
    """
    size = math.sqrt(tail_dot(pull, pull))
    lack = block.cost - size
    share = 0.5 + 0.5 * max(lack, 0.0) / (block.cost + size + 1e-300)
    half = (block.cap * lack - (1 + share) * mu) / 2
    root = math.sqrt(half * half + block.cap * mu * lack)
    block.toll = mu * lack / (half + root) if half > 0 else (root - half) / block.cap
    block.room, t, price = mu / block.toll, share * mu / (lack + block.toll), block.cost + block.toll
    t, block.room = (t, block.cap - t) if t < block.room else (block.cap - block.room, block.room)  # to the last bit
    put(block.z, mix(price, _HEAD, -1.0, pull))
    put(block.x, mix(t, _HEAD, t / price, pull))


@lean_helper
def _keep(program: Program, y: Vector, u: Matrix, prices: Vector) -> float:
    """Copy out the present blocks and prices, and return what the blocks cost."""
    objective = 0.0
    for k in range(len(program.blocks)):
        block = program.blocks[k]
        t, u[k, 0], u[k, 1], u[k, 2] = four(block.x)
        objective += block.cost * t
    for i in range(len(y)):
        prices[i] = y[i]
    return objective


@lean_helper
def _gap(program: Program, y: Vector, dy: Vector, step: float) -> float:
    """The duality gap, which is the sum of every pair's product, after a step along the present direction."""
    gap = 0.0
    for block in program.blocks:
        x, z, room, toll = four(block.x), four(block.z), block.room, block.toll
        if step:
            x, z = mix(1.0, x, step, four(block.dx)), mix(1.0, z, step, four(block.dz))
            room, toll = room + step * block.d_room, toll + step * block.d_toll
        gap += x[0] * z[0] + tail_dot(x, z) + room * toll
    for i in range(TERMINAL_ROWS, len(y)):
        row, price = program.rows[i], y[i] + step * dy[i]
        gap += (row.short + step * row.d_short) * (row.penalty - price) + (row.spare + step * row.d_spare) * price
    return gap


@lean_helper
def _step_to_boundary(program: Program, y: Vector, dy: Vector) -> float:
    """The longest step that keeps every variable in its cone, looking no further than a full step needs."""
    step = 1 / _MOST_SHARE
    for block in program.blocks:
        step = longest_step(four(block.z), four(block.dz), longest_step(four(block.x), four(block.dx), step))
        step = _while_positive(block.toll, block.d_toll, _while_positive(block.room, block.d_room, step))
    for i in range(TERMINAL_ROWS, len(y)):
        row = program.rows[i]
        step = _while_positive(row.short, row.d_short, _while_positive(row.penalty - y[i], -dy[i], step))
        step = _while_positive(row.spare, row.d_spare, _while_positive(y[i], dy[i], step))
    return step


@lean_helper
def _while_positive(value: float, change: float, limit: float) -> float:
    return limit if value + limit * change > 0 else -value / change


@lean_helper
def _advance(program: Program, y: Vector, dy: Vector, step: float) -> None:
    for block in program.blocks:
        put(block.x, mix(1.0, four(block.x), step, four(block.dx)))
        put(block.z, mix(1.0, four(block.z), step, four(block.dz)))
        block.room += step * block.d_room
        block.toll += step * block.d_toll
    for i in range(len(y)):
        row = program.rows[i]
        row.short += step * row.d_short
        row.spare += step * row.d_spare
        y[i] += step * dy[i]
