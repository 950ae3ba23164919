"""From a nominal plan to the convex problem about it."""

import numpy as np

from ...astro.approach import hermite_weights
from ...astro.motion import Six, six
from ...core.arrays import Matrix, Stack, Vector
from ...core.kernels import helper, kernel
from .avoidance.screening import NEEDED, NORMAL, PLACE, WANTED, WHEN
from .model import dot6, sensitivity
from .solver.problem import TERMINAL_ROWS, inner

# What is given up first, where not everything can be had: margins, arrival, the speed limit, and last the
# collision radius. Each is the fuel that would be paid to meet a row, per unit of that row.
_MARGIN_PENALTY_PER_S = 0.03
_VELOCITY_PENALTY = 100.0
_POSITION_PENALTY = 300.0
_SPEED_PENALTY = 3e3
_COLLISION_PENALTY = 3e4
_NOTHING = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@kernel
def convexify(
    columns: Stack, steps_s: Vector, burns: Matrix, path: Matrix, target: Vector, per_s: float,
    first: int, encounters: Matrix, speed_cuts: Matrix,
) -> tuple[Matrix, Vector, Vector]:  # fmt: skip
    """The rows, goals and penalties of a `Problem` over the steps from `first`.

    `per_s` scales metres to m/s. An empty `target` leaves the end free. `speed_cuts` has rows of a step, a
    direction, and the most speed that the spacecraft may have along it at the end of that step.
    """
    steps, total = len(columns), TERMINAL_ROWS + len(encounters) + len(speed_cuts)
    for encounter in encounters:
        total += encounter[WANTED] > encounter[NEEDED]
    rows, goals, penalties = np.zeros((total, 3 * steps)), np.zeros(total), np.empty(total - 4)
    nominal, nodes = burns[first:].ravel(), path[first:]
    penalties[0], penalties[1] = _POSITION_PENALTY, _VELOCITY_PENALTY
    for i in range(len(target)):
        scale, unit = per_s if i < 3 else 1.0, np.zeros(6)
        unit[i] = scale
        goals[i] = scale * target[i] + _fill(rows[i], columns, nominal, nodes, steps - 1, _NOTHING, six(unit))
    i = TERMINAL_ROWS
    for encounter in encounters:
        # Eq. 14, at any instant of a step rather than only at its end.
        step = max(int(np.ceil(encounter[WHEN])) - 1, first)
        w = hermite_weights(encounter[WHEN] - step, steps_s[step])
        n = (per_s * encounter[NORMAL], per_s * encounter[NORMAL + 1], per_s * encounter[NORMAL + 2])
        on_start = (w[0] * n[0], w[0] * n[1], w[0] * n[2], w[1] * n[0], w[1] * n[1], w[1] * n[2])
        on_end = (w[2] * n[0], w[2] * n[1], w[2] * n[2], w[3] * n[0], w[3] * n[1], w[3] * n[2])
        plane = n[0] * encounter[PLACE] + n[1] * encounter[PLACE + 1] + n[2] * encounter[PLACE + 2]
        for soft in range(1 + (encounter[WANTED] > encounter[NEEDED])):
            offset = _fill(rows[i], columns, nominal, nodes, step - first, on_start, on_end)
            goals[i] = plane + per_s * encounter[WANTED if soft else NEEDED] + offset
            penalties[i - 4] = min(_MARGIN_PENALTY_PER_S / per_s, _VELOCITY_PENALTY) if soft else _COLLISION_PENALTY
            i += 1
    for cut in speed_cuts:
        # Eq. 22, as planes that touch its sphere.
        against = (0.0, 0.0, 0.0, -cut[1], -cut[2], -cut[3])
        goals[i] = _fill(rows[i], columns, nominal, nodes, int(cut[0]) - first, _NOTHING, against) - cut[4]
        penalties[i - 4] = _SPEED_PENALTY
        i += 1
    return rows, goals, penalties


@helper
def _fill(row: Vector, columns: Stack, nominal: Vector, nodes: Matrix, step: int, on_start: Six, on_end: Six) -> float:
    """Fill the row for a weighted sum of two states. Returns row . u less that sum, by the nominal plan."""
    sensitivity(columns, step, on_start, on_end, row)
    return inner(row, nominal, 3 * step + 3) - dot6(on_start, six(nodes[step])) - dot6(on_end, six(nodes[step + 1]))
