"""One Newton direction of the interior-point method: factor, set the right-hand sides, and solve.

Each block is eliminated in closed form, so only a matrix with one row for each row of A is factored. `work` is room
for one row of A.
"""

import math

from ....core.arrays import Matrix, Vector
from ....core.kernels import lean_helper
from .cones import corrector, four, mix, put, scaling, tail_dot
from .problem import TERMINAL_ROWS
from .program import Program, blocks_dot, pull_on, tail_of

_LEAST_PIVOT = 1e-15
"""As a share of its diagonal entry. Below it a pivot is only rounding, as when two rows are the same."""


@lean_helper
def factor(program: Program, y: Vector, lower: Matrix, work: Matrix) -> None:
    """Fill `lower` with Cholesky's factor of sum_k A_k (eta^2 I + beta w w') A_k', plus the slacks' diagonal.

    Its own diagonal is stored inverted, since a division takes as long as several products.
    """
    a, blocks, rows = program
    for block in blocks:
        w, eta2 = scaling(four(block.x), four(block.z))
        give = block.room / block.toll
        put(block.w, w)
        block.eta2, block.pivot = eta2, 1 / (eta2 * (2 * w[0] * w[0] - 1) + give)
        block.beta = 2 * eta2 * (give - eta2) * block.pivot
    for i in range(len(rows)):
        row = rows[i]
        for k in range(row.span):
            block, part = blocks[k], tail_of(a[i], k)
            w = four(block.w)
            _, work[k, 0], work[k, 1], work[k, 2] = mix(block.eta2, part, block.beta * tail_dot(w, part), w)
        for j in range(i + 1):
            entry = blocks_dot(work, a[j], min(row.span, rows[j].span))
            if j == i and i >= TERMINAL_ROWS:
                entry += row.short / (row.penalty - y[i]) + row.spare / y[i]
            left = entry - _short_dot(lower[i], lower[j], j)
            lower[i, j] = left * lower[j, j] if j < i else 1 / math.sqrt(max(left, _LEAST_PIVOT * entry))


@lean_helper
def aim(program: Program, y: Vector, dy: Vector, correcting: bool, target: float) -> None:
    """Set the changes in the primal variables that complementarity would ask for if the dual ones stayed.

    The predictor aims every pair's product at zero. The corrector aims it at `target`, and allows for the product of
    the predictor's two changes.
    """
    for block in program.blocks:
        bend, d_room = (0.0, 0.0, 0.0, 0.0), -block.room
        if correcting:
            bend = corrector(four(block.w), four(block.z), four(block.dx), four(block.dz), target)
            d_room += (target - block.d_room * block.d_toll) / block.toll
        put(block.dx, mix(1.0, bend, -1.0, four(block.x)))
        block.d_room = d_room
    for i in range(TERMINAL_ROWS, len(y)):
        row = program.rows[i]
        d_short, d_spare = -row.short, -row.spare
        if correcting:
            d_short += (target + row.d_short * dy[i]) / (row.penalty - y[i])
            d_spare += (target - row.d_spare * dy[i]) / y[i]
        row.d_short, row.d_spare = d_short, d_spare


@lean_helper
def solve_prices(program: Program, lower: Matrix, dy: Vector, work: Matrix) -> None:
    """Eliminate the blocks from the changes that `aim` set, and find the change in prices that meets the rows."""
    a, blocks, rows = program
    for k in range(len(blocks)):
        block = blocks[k]
        block.d_toll = (block.dx.head + block.d_room) * block.pivot
        _, du1, du2, du3 = mix(1.0, four(block.dx), -2 * block.eta2 * block.w.head * block.d_toll, four(block.w))
        put(block.dx, (block.dx.head, du1, du2, du3))
        _, work[k, 0], work[k, 1], work[k, 2] = mix(1.0, four(block.x), 1.0, four(block.dx))
    for i in range(len(rows)):
        row = rows[i]
        residual = row.b - blocks_dot(a[i], work, row.span) - (row.short + row.d_short - row.spare - row.d_spare)
        dy[i] = (residual - _short_dot(lower[i], dy, i)) * lower[i, i]
    for i in range(len(rows) - 1, -1, -1):
        dy[i] *= lower[i, i]
        for j in range(i):
            dy[j] -= lower[i, j] * dy[i]


@lean_helper
def follow_prices(program: Program, y: Vector, dy: Vector) -> None:
    """Complete the direction with the answer of each block and each slack to the change in prices."""
    a, blocks, rows = program
    for k in range(len(blocks)):
        block, pull = blocks[k], pull_on(a, dy, k)
        w, eta2 = four(block.w), block.eta2
        along = tail_dot(w, pull)
        d_toll = block.d_toll + 2 * eta2 * w[0] * along * block.pivot
        # The same in exact arithmetic. Each is free of cancellation where the other is not.
        if block.room > block.x.head:
            d_t = block.dx.head - eta2 * ((2 * w[0] * w[0] - 1) * d_toll - 2 * w[0] * along)
        else:
            d_t = block.room / block.toll * d_toll - block.d_room
        _, du1, du2, du3 = mix(1.0, four(block.dx), 1.0, mix(eta2, pull, block.beta * along, w))
        put(block.dx, (d_t, du1, du2, du3))
        put(block.dz, (d_toll, -pull[1], -pull[2], -pull[3]))
        block.d_room, block.d_toll = -d_t, d_toll
    for i in range(TERMINAL_ROWS, len(y)):
        row = rows[i]
        row.d_short += row.short / (row.penalty - y[i]) * dy[i]
        row.d_spare -= row.spare / y[i] * dy[i]


@lean_helper
def _short_dot(a: Vector, b: Vector, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total
