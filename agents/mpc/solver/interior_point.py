"""A primal-dual interior-point method (Mehrotra's) for sums of norms under a few linear rows.

    minimise    sum_k cost_k t_k + sum_i penalty_i short_i
    subject to  A u + short - spare = b,   |u_k| <= t_k <= cap_k,   short, spare >= 0

The first six rows are equalities, with neither `short` nor `spare`. Each block u_k has three elements and is
eliminated in closed form, so a Newton step factors only a matrix with one row for each row of A.

The dual iterate stays feasible: prices y on the rows, and z_k = (cost_k + toll_k, -A_k' y) in the cone.
"""

import math

import numpy as np

from ....core.arrays import Indices, Matrix, Vector
from ....core.kernels import helper
from .cones import corrector, four, longest_step, mix, put, scaling, tail_dot
from .problem import TERMINAL_ROWS, inner, norm3

_MAX_ITERATIONS = 80
_TO_BOUNDARY = 0.99
# The columns of the table of blocks. ROOM is cap - t, and TOLL its price.
_ROOM, _TOLL, _ETA2, _PIVOT, _BETA, _RHS_ROOM, _D_TOLL = range(7)
# The columns of the table of rows.
_SHORT, _SPARE, _RHS_SHORT, _RHS_SPARE, _D_SHORT, _D_SPARE = range(6)


@helper
def minimise(
    a: Matrix, b: Vector, penalties: Vector, costs: Vector, caps: Vector, tolerance: float, effort: float
) -> tuple[Vector, Vector]:
    """The blocks u, end to end, and the prices y, to a relative duality gap of `tolerance`.

    `effort` is about the optimum, or zero if that is unknown. It places the first iterate.
    """
    count, m = len(costs), len(b)
    spans = _spans(a)
    x, z, w = np.zeros((count, 4)), np.zeros((count, 4)), np.empty((count, 4))
    dx, dz, blocks = np.empty((count, 4)), np.empty((count, 4)), np.empty((count, 7))
    slacks, normal = np.zeros((m, 6)), np.empty((m, m))
    y, dy, u, work = np.zeros(m), np.empty(m), np.zeros(3 * count), np.empty(3 * count)
    best_u, best_y = u.copy(), y.copy()
    _start(a, spans, b, penalties, costs, caps, effort, x, z, blocks, slacks, y, work)
    degree, infeasibility = 2.0 * (count + m - TERMINAL_ROWS), 1.0
    for _ in range(_MAX_ITERATIONS):
        gap = _gap(x, z, blocks, slacks, penalties, y, dx, dz, dy, 0.0)
        if not gap > 0:  # rounding has carried the iterate out of the cone
            break
        objective = 0.0
        for k in range(count):
            objective += costs[k] * x[k, 0]
            best_u[3 * k], best_u[3 * k + 1], best_u[3 * k + 2] = x[k, 1], x[k, 2], x[k, 3]
        for i in range(m):
            best_y[i] = y[i]
        if gap < tolerance * (objective + 1e-4) and infeasibility < 1e-9:
            break
        _factor(a, spans, x, z, w, blocks, slacks, penalties, y, normal, work)
        step = 0.0
        for phase in range(2):
            target = 0.0
            if phase:
                target = gap / degree * (_gap(x, z, blocks, slacks, penalties, y, dx, dz, dy, step) / gap) ** 3
            _aim(phase == 1, target, x, z, w, blocks, slacks, penalties, y, dx, dz, dy)
            step = _newton(a, spans, b, x, z, w, blocks, slacks, penalties, y, normal, dx, dz, dy, work)
            # A short step means that the iterate is near the boundary, where it would jam: keep further off.
            step = min(1.0, step * (min(0.7 + 0.4 * step, _TO_BOUNDARY) if phase else 1.0))
        infeasibility *= 1 - step
        _advance(step, x, z, blocks, slacks, y, dx, dz, dy)
    return best_u, best_y


@helper
def _spans(a: Matrix) -> Indices:
    """How many leading elements of each row can be nonzero. A collision row ends with its encounter."""
    spans = np.empty(len(a), np.int64)
    for i in range(len(a)):
        end = a.shape[1]
        while end > 0 and a[i, end - 1] == 0:
            end -= 1
        spans[i] = (end + 2) // 3 * 3
    return spans


@helper
def _transposed_times(a: Matrix, spans: Indices, y: Vector, product: Vector) -> None:
    for j in range(len(product)):
        product[j] = 0.0
    for i in range(len(a)):
        row, weight = a[i], y[i]
        for j in range(spans[i]):
            product[j] += weight * row[j]


@helper
def _start(
    a: Matrix, spans: Indices, b: Vector, penalties: Vector, costs: Vector, caps: Vector, effort: float,
    x: Matrix, z: Matrix, blocks: Matrix, slacks: Matrix, y: Vector, work: Vector,
) -> None:  # fmt: skip
    """A point near the central path, with about as much thrust in all as the goals suggest."""
    for i in range(len(b)):
        reach = 1e-9
        for k in range(spans[i] // 3):
            if costs[k] > 0:
                reach = max(reach, norm3(a[i], k) / costs[k])
        effort = max(effort, (abs(b[i]) if i < TERMINAL_ROWS else b[i]) / max(reach, 1e-3))
        if i >= TERMINAL_ROWS:
            y[i] = min(penalties[i] / 2, 0.3 / (reach * (len(b) - TERMINAL_ROWS)))
    mu = 10 * (effort + 1e-6) / len(costs)
    _transposed_times(a, spans, y, work)
    for k in range(len(costs)):
        half = costs[k] * caps[k] / 2
        t = mu * caps[k] / (mu + half + math.sqrt(mu * mu + half * half))
        blocks[k, _ROOM], blocks[k, _TOLL] = caps[k] - t, mu / (caps[k] - t)
        x[k, 0] = t
        put(z, k, (costs[k] + blocks[k, _TOLL], -work[3 * k], -work[3 * k + 1], -work[3 * k + 2]))
    for i in range(TERMINAL_ROWS, len(b)):
        slacks[i, _SHORT], slacks[i, _SPARE] = mu / (penalties[i] - y[i]), max(mu / y[i], -b[i])


@helper
def _gap(
    x: Matrix, z: Matrix, blocks: Matrix, slacks: Matrix, penalties: Vector, y: Vector,
    dx: Matrix, dz: Matrix, dy: Vector, step: float,
) -> float:  # fmt: skip
    """The duality gap after a step along the present direction."""
    gap = 0.0
    for k in range(len(x)):
        p, q, room, toll = four(x, k), four(z, k), blocks[k, _ROOM], blocks[k, _TOLL]
        if step:
            p, q = mix(1.0, p, step, four(dx, k)), mix(1.0, q, step, four(dz, k))
            room, toll = room - step * dx[k, 0], toll + step * dz[k, 0]
        gap += p[0] * q[0] + tail_dot(p, q) + room * toll
    for i in range(TERMINAL_ROWS, len(y)):
        short, spare, price = slacks[i, _SHORT], slacks[i, _SPARE], y[i]
        if step:
            short, spare = short + step * slacks[i, _D_SHORT], spare + step * slacks[i, _D_SPARE]
            price += step * dy[i]
        gap += short * (penalties[i] - price) + spare * price
    return gap


@helper
def _factor(
    a: Matrix, spans: Indices, x: Matrix, z: Matrix, w: Matrix, blocks: Matrix, slacks: Matrix,
    penalties: Vector, y: Vector, normal: Matrix, work: Vector,
) -> None:  # fmt: skip
    """Cholesky's factor of sum_k A_k (eta^2 I + beta w w') A_k', plus the slacks' diagonal."""
    for k in range(len(x)):
        point, eta2 = scaling(four(x, k), four(z, k))
        give = blocks[k, _ROOM] / blocks[k, _TOLL]
        pivot = 1 / (eta2 * (2 * point[0] ** 2 - 1) + give)
        put(w, k, point)
        blocks[k, _ETA2], blocks[k, _PIVOT], blocks[k, _BETA] = eta2, pivot, 2 * eta2 * (give - eta2) * pivot
    for i in range(len(a)):
        row = a[i]
        for k in range(spans[i] // 3):
            r0, r1, r2, eta2 = row[3 * k], row[3 * k + 1], row[3 * k + 2], blocks[k, _ETA2]
            along = blocks[k, _BETA] * (w[k, 1] * r0 + w[k, 2] * r1 + w[k, 3] * r2)
            work[3 * k] = eta2 * r0 + along * w[k, 1]
            work[3 * k + 1] = eta2 * r1 + along * w[k, 2]
            work[3 * k + 2] = eta2 * r2 + along * w[k, 3]
        for j in range(i + 1):
            entry = inner(work, a[j], min(spans[i], spans[j]))
            if j < i:
                normal[i, j] = (entry - inner(normal[i], normal[j], j)) / normal[j, j]
                continue
            if i >= TERMINAL_ROWS:
                entry += slacks[i, _SHORT] / (penalties[i] - y[i]) + slacks[i, _SPARE] / y[i]
            normal[i, i] = math.sqrt(max(entry - inner(normal[i], normal[i], i), 1e-15 * entry))


@helper
def _aim(
    correcting: bool, target: float, x: Matrix, z: Matrix, w: Matrix, blocks: Matrix, slacks: Matrix,
    penalties: Vector, y: Vector, dx: Matrix, dz: Matrix, dy: Vector,
) -> None:  # fmt: skip
    """The right-hand sides of the linearised complementarity. Those of the cones are left in dx."""
    for k in range(len(x)):
        bend, blocks[k, _RHS_ROOM] = (0.0, 0.0, 0.0, 0.0), -blocks[k, _ROOM]
        if correcting:
            bend = corrector(four(w, k), four(z, k), four(dx, k), four(dz, k), target)
            blocks[k, _RHS_ROOM] += (target + dx[k, 0] * dz[k, 0]) / blocks[k, _TOLL]
        put(dx, k, mix(1.0, bend, -1.0, four(x, k)))
    for i in range(TERMINAL_ROWS, len(y)):
        slacks[i, _RHS_SHORT], slacks[i, _RHS_SPARE] = -slacks[i, _SHORT], -slacks[i, _SPARE]
        if correcting:
            slacks[i, _RHS_SHORT] += (target + slacks[i, _D_SHORT] * dy[i]) / (penalties[i] - y[i])
            slacks[i, _RHS_SPARE] += (target - slacks[i, _D_SPARE] * dy[i]) / y[i]


@helper
def _newton(
    a: Matrix, spans: Indices, b: Vector, x: Matrix, z: Matrix, w: Matrix, blocks: Matrix, slacks: Matrix,
    penalties: Vector, y: Vector, normal: Matrix, dx: Matrix, dz: Matrix, dy: Vector, work: Vector,
) -> float:  # fmt: skip
    """Solve for the direction, and return the longest step along it."""
    for k in range(len(x)):
        blocks[k, _D_TOLL] = (dx[k, 0] + blocks[k, _RHS_ROOM]) * blocks[k, _PIVOT]
        pull = 2 * blocks[k, _ETA2] * w[k, 0] * blocks[k, _D_TOLL]
        for axis in range(1, 4):
            dx[k, axis] -= pull * w[k, axis]
            work[3 * k + axis - 1] = x[k, axis] + dx[k, axis]
    for i in range(len(a)):
        slack = slacks[i, _SHORT] + slacks[i, _RHS_SHORT] - slacks[i, _SPARE] - slacks[i, _RHS_SPARE]
        dy[i] = (b[i] - inner(a[i], work, spans[i]) - slack - inner(normal[i], dy, i)) / normal[i, i]
    for i in range(len(a) - 1, -1, -1):
        dy[i] /= normal[i, i]
        for j in range(i):
            dy[j] -= normal[i, j] * dy[i]
    _transposed_times(a, spans, dy, work)

    step = 1 / _TO_BOUNDARY
    for k in range(len(x)):
        q, point, eta2 = (0.0, work[3 * k], work[3 * k + 1], work[3 * k + 2]), four(w, k), blocks[k, _ETA2]
        room, toll, along = blocks[k, _ROOM], blocks[k, _TOLL], tail_dot(point, q)
        d_toll = blocks[k, _D_TOLL] + 2 * eta2 * point[0] * along * blocks[k, _PIVOT]
        # The same in exact arithmetic. Each is free of cancellation where the other is not.
        d_t = room / toll * d_toll - blocks[k, _RHS_ROOM]
        if room > x[k, 0]:
            d_t = dx[k, 0] - eta2 * ((2 * point[0] ** 2 - 1) * d_toll - 2 * point[0] * along)
        du = mix(1.0, four(dx, k), 1.0, mix(eta2, q, blocks[k, _BETA] * along, point))
        primal, dual = (d_t, du[1], du[2], du[3]), (d_toll, -q[1], -q[2], -q[3])
        put(dx, k, primal)
        put(dz, k, dual)
        step = longest_step(four(z, k), dual, longest_step(four(x, k), primal, step))
        step = _while_positive(toll, d_toll, _while_positive(room, -d_t, step))
    for i in range(TERMINAL_ROWS, len(y)):
        short, spare, headroom = slacks[i, _SHORT], slacks[i, _SPARE], penalties[i] - y[i]
        slacks[i, _D_SHORT] = slacks[i, _RHS_SHORT] + short / headroom * dy[i]
        slacks[i, _D_SPARE] = slacks[i, _RHS_SPARE] - spare / y[i] * dy[i]
        step = _while_positive(short, slacks[i, _D_SHORT], _while_positive(headroom, -dy[i], step))
        step = _while_positive(spare, slacks[i, _D_SPARE], _while_positive(y[i], dy[i], step))
    return step


@helper
def _while_positive(value: float, change: float, limit: float) -> float:
    return limit if value + limit * change > 0 else -value / change


@helper
def _advance(
    step: float, x: Matrix, z: Matrix, blocks: Matrix, slacks: Matrix, y: Vector, dx: Matrix, dz: Matrix, dy: Vector
) -> None:
    for k in range(len(x)):
        put(x, k, mix(1.0, four(x, k), step, four(dx, k)))
        put(z, k, mix(1.0, four(z, k), step, four(dz, k)))
        blocks[k, _ROOM] -= step * dx[k, 0]
        blocks[k, _TOLL] += step * dz[k, 0]
    for i in range(len(y)):
        y[i] += step * dy[i]
        slacks[i, _SHORT] += step * slacks[i, _D_SHORT]
        slacks[i, _SPARE] += step * slacks[i, _D_SPARE]
