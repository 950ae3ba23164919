"""From a nominal plan to the convex problem about it."""

import numpy as np

from ...astro.approach import hermite_weights
from ...astro.motion import NO_THRUST, Six, six
from ...astro.rigid_body import dot, plus
from ...core.arrays import Matrix, Stack, Vector
from ...core.kernels import helper, kernel
from .avoidance.encounters import THRUSTING, Encounters, three
from .cuts import Cuts
from .model import Model, Plan, dot6, sensitivity, step_forward
from .solver.problem import TERMINAL_ROWS, inner

# What is given up first, where not everything can be had: a dodge that the neighbour can be asked to make, margins
# and passive safety, arrival, the speed limit, and last the collision radius. Each is the fuel that would be paid to
# meet a row, per unit of that row. Given time, a unit of any row costs about 1.
_NEGOTIABLE_PENALTY = 3.0
_MARGIN_PENALTY_PER_S = 0.03
_VELOCITY_PENALTY = 100.0
_POSITION_PENALTY = 300.0
_SPEED_PENALTY = 3e3
_COLLISION_PENALTY = 3e4
_TERMINAL_PENALTIES = 2
"""The six terminal rows share them: one for position and one for velocity."""
_NOTHING = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@kernel
def convexify(
    model: Model, plan: Plan, columns: Stack, first: int, goal: int, target: Vector, per_s: float,
    encounters: Encounters, cuts: Cuts,
) -> tuple[Matrix, Vector, Vector]:  # fmt: skip
    """The rows, goals and penalties of a `ConvexProblem` over the steps from `first`, whose `columns` are given.

    `per_s` scales metres to m/s. `target` is the state to be in at the step `goal`. An empty one leaves it free.
    """
    steps, total = len(columns), TERMINAL_ROWS + len(encounters) + len(cuts)
    for encounter in encounters:
        if encounter.wanted_m > encounter.needed_m:
            total += 1
    rows, goals, penalties = np.zeros((total, 3 * steps)), np.zeros(total), np.empty(total)
    nominal, nodes = plan.burns[first:].ravel(), plan.path[first:]
    for i in range(len(target)):
        scale, unit = per_s if i < 3 else 1.0, np.zeros(6)
        unit[i] = scale
        goals[i] = scale * target[i] + _fill(rows[i], columns, nominal, nodes, goal - 1 - first, _NOTHING, six(unit))
    i, cheap = TERMINAL_ROWS, min(_MARGIN_PENALTY_PER_S / per_s, _VELOCITY_PENALTY)
    penalties[i - 2], penalties[i - 1] = _POSITION_PENALTY, _VELOCITY_PENALTY
    for encounter in encounters:
        # Eq. 14, at any instant of a step rather than only at its end.
        step = max(int(np.ceil(encounter.when)) - 1, first)
        w = hermite_weights(encounter.when - step, model.steps_s[step])
        n = (per_s * encounter.normal[0], per_s * encounter.normal[1], per_s * encounter.normal[2])
        on_start = (w[0] * n[0], w[0] * n[1], w[0] * n[2], w[1] * n[0], w[1] * n[1], w[1] * n[2])
        on_end = (w[2] * n[0], w[2] * n[1], w[2] * n[2], w[3] * n[0], w[3] * n[1], w[3] * n[2])
        plane = dot(n, three(encounter.place))
        if encounter.stop != THRUSTING:
            offset = _fill_coasting(rows[i], model, plan, first, encounter.stop, step, on_start, on_end)
            goals[i], penalties[i] = plane + per_s * encounter.needed_m + offset, cheap
            i += 1
            continue
        offset = _fill(rows[i], columns, nominal, nodes, step - first, on_start, on_end)
        goals[i], penalties[i] = plane + per_s * encounter.needed_m + offset, _COLLISION_PENALTY
        if encounter.negotiable or encounter.binding:
            penalties[i] = _NEGOTIABLE_PENALTY if encounter.negotiable else _SPEED_PENALTY
        i += 1
        if encounter.wanted_m > encounter.needed_m:
            _fill(rows[i], columns, nominal, nodes, step - first, on_start, on_end)
            goals[i] = plane + per_s * encounter.wanted_m + offset
            penalties[i] = _NEGOTIABLE_PENALTY if encounter.negotiable else cheap
            i += 1
    for cut in cuts:
        x, y, z = three(cut.direction)
        if cut.price_per_s:
            against, limit = (-per_s * x, -per_s * y, -per_s * z, 0.0, 0.0, 0.0), per_s * cut.limit
            penalties[i] = cut.price_per_s / per_s
        else:  # Eq. 22
            against, limit, penalties[i] = (0.0, 0.0, 0.0, -x, -y, -z), cut.limit, _SPEED_PENALTY
        goals[i] = _fill(rows[i], columns, nominal, nodes, cut.step - first, _NOTHING, against) - limit
        i += 1
    return rows, goals, penalties[TERMINAL_ROWS - _TERMINAL_PENALTIES :]


@kernel
def beyond_goals(rows: Matrix, goals: Vector, burns: Matrix, per_s: float) -> Vector:
    """The state at the goal step that the linear model promises for these burns, less the target."""
    beyond, u = np.empty(TERMINAL_ROWS), burns.ravel()
    for i in range(TERMINAL_ROWS):
        beyond[i] = (inner(rows[i], u, len(u)) - goals[i]) / (per_s if i < 3 else 1.0)
    return beyond


@helper
def _fill(row: Vector, columns: Stack, nominal: Vector, nodes: Matrix, step: int, on_start: Six, on_end: Six) -> float:
    """Fill the row for a weighted sum of two states. Returns row . u less that sum, by the nominal plan."""
    sensitivity(columns, step, on_start, on_end, row)
    return inner(row, nominal, 3 * step + 3) - dot6(on_start, six(nodes[step])) - dot6(on_end, six(nodes[step + 1]))


@helper
def _fill_coasting(
    row: Vector, model: Model, plan: Plan, first: int, stop: float, step: int, on_start: Six, on_end: Six
) -> float:
    """The same, where thrust ends at the moment `stop`. Only the burns before it have a part in the row."""
    whole, share, effects = int(stop), stop - int(stop), np.zeros(3 * (step + 1 - first))
    sensitivity(model.about_origin[first:], step - first, on_start, on_end, effects)
    made = 0.0
    for j in range(min(3 * (whole + 1 - first), len(row), len(effects))):
        k = first + j // 3
        row[j] = effects[j] if k < whole else share * effects[j]
        made += row[j] * plan.burns[k, j % 3]
    start = end = six(plan.path[whole])
    for k in range(whole, step + 1):
        dv = plus(NO_THRUST, three(plan.burns[k]), share) if k == whole and share else NO_THRUST
        start, end = end, step_forward(model, k, end, dv)
    return made - dot6(on_start, start) - dot6(on_end, end)
