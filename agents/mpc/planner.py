"""Sequential convex programming for one spacecraft, from now to the end of its window.

Collision rows reach only as far as the screening looks. The rest of the transfer is in the same problem,
and so is the terminal cost of Morgan's Problem 5: this is Problem 7, and near the end Problem 8.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Vector
from .avoidance.encounters import (
    ALARM_SHARE,
    BARE_SHARE,
    ENCOUNTER,
    NO_ENCOUNTERS,
    SETTLED_SHARE,
    THRUSTING,
    Encounters,
    count_conflicts,
    is_tight,
    merged,
    rests_on,
    turned,
)
from .convexify import beyond_goals, convexify
from .cuts import INSIDE, Cuts, Tube, excuse, renewed, speed_cuts, tube_cuts
from .model import Model, Plan, linearise, roll_out
from .settings import MpcSettings
from .solver.problem import ConvexProblem
from .task import ARRIVED_M_S, Task
from .unknowns import solve_for, unknowns_of

_NO_TARGET = np.empty(0)

_MAX_ITERATIONS = 12
"""Most plans settle in three. One that has not by now is flown, and taken up again at the next alarm."""
_MAX_ITERATIONS_ON_ANOTHER_SIDE = 4
"""Enough to tell whether that side is cheaper."""
_MAX_ITERATIONS_WHILE_CUTTING = 30
"""Planes close in on a sphere slowly."""
_SETTLED_COST = 2e-3
"""The share by which the fuel may still change: a few times the solver's own certified gap."""
_FIRST_SAME_PASS_STEPS, _SAME_PASS_STEPS = 2.0, 0.02
"""How near in time a new encounter replaces an old plane. The first planes come from a path far from the answer,
so they go readily. Later ones are kept unless they are all but repeated."""

_COSTLY_DODGE_M_S = 0.2
"""About twice what it takes to move by a usual radius, given time. A dearer dodge suggests a bad choice of side."""
_SIDES = np.array([[0, 1, 0], [0, -1, 0], [1, 0, 0], [-1, 0, 0], [0, 0, 1], [0, 0, -1]], float)
"""Along-track first, where moving is cheapest."""
# What a plan's faults count for beside its fuel, when sides are compared.
_BREACH_M_S = 100.0
_LOST_MARGIN_M_S = 0.2
_MISS_M_S_PER_M, _MISS_M_S_PER_M_S = 0.1, 30.0

_RETURN_CYCLES = 0.75
"""How long after a dodge a hold has to be back."""
_EXCUSED_ITERATIONS = 3
"""Where the tube is excused the path may never get inside, so it is cut only so often."""

Screen = Callable[[bool], Encounters]
"""Gives the encounters along the present plan, and is told whether that is the one that a replanning starts from."""


class Outcome(NamedTuple):
    """How a replanning ended."""

    aim: Vector
    """The state at the goal step that the last convex problem promised."""
    encounters: Encounters
    """Along the new path."""
    at_speed_limit: bool
    tube: Tube | None
    """The task's, excused for any dodges."""


class Planner:
    """Holds the plan: a delta-v for each step, and the state that it gives at the start of each."""

    derived = ("model",)

    def __init__(self, model: Model, settings: MpcSettings, per_axis: bool = False) -> None:
        self.model, self._settings, self._per_axis = model, settings, per_axis
        self.plan, self.goal_step = Plan.coasting(model.planned_steps), model.planned_steps
        self.burns, self.path = self.plan.burns, self.plan.path
        self.solves = self.fallbacks = 0
        self.fuel_m_s = self._moved_m = 0.0
        """Of the latest roll-out."""

    def move_on(self, model: Model, shift: int, goal_step: int) -> None:
        """Carry the burns into a window that starts `shift` steps later. The path is to be rolled out anew."""
        plan, kept = Plan.coasting(model.planned_steps), self.burns[shift:][: model.planned_steps]
        plan.burns[: len(kept)], plan.push_m_s2[:] = kept, self.plan.push_m_s2
        self.model, self.plan, self.burns, self.path, self.goal_step = model, plan, plan.burns, plan.path, goal_step

    def roll_out(self, step: int, state: Vector, push_m_s2: Vector | None = None) -> None:
        if push_m_s2 is not None:
            self.plan.push_m_s2[:] = push_m_s2
        self.fuel_m_s, self._moved_m = roll_out.unchecked(
            self.model, self.plan, step, np.ascontiguousarray(state, float)
        )

    def off_aim_m(self, aim: Vector) -> float:
        """How far the plan is from this state at the goal step, counting velocity by the ground it covers in a step."""
        x, y, z, vx, vy, vz = (self.path[self.goal_step] - aim).tolist()
        return math.hypot(x, y, z) + math.hypot(vx, vy, vz) * self.model.steps_s[0]

    def transfer_to(self, target: Vector | None, max_accel_m_s2: float) -> Task:
        return Task(target, self._settings.terminal_tolerance_m, self._settings.terminal_tolerance_m_s, max_accel_m_s2)

    def replan(self, step: int, state: Vector, task: Task, screen: Screen = lambda first: NO_ENCOUNTERS) -> Outcome:
        """Eq. 14 commits to one side of each neighbour, and between two neighbours those sides can be dear or
        impossible to keep together. So after a costly dodge, other ways round are tried from the old plan.
        """
        self.roll_out(step, state)
        old, old_cost, first = self.burns[step:].copy(), self.fuel_m_s, screen(True)
        descend = functools.partial(self._descend, step, state, task, screen)
        best = descend(first)
        if not (len(first) and (old_cost or task.tube)):
            return best
        best_burns, best_merit, tried = self.burns[step:].copy(), self._merit(best, task), False
        for side in _SIDES:
            if best_merit < old_cost + _COSTLY_DODGE_M_S:
                break
            if not len(planes := turned(first, side)):
                continue
            self.burns[step:], tried = old, True
            self.roll_out(step, state)
            outcome = descend(planes.view(ENCOUNTER), give_up_above=best_merit)
            if (merit := self._merit(outcome, task)) < best_merit:
                best, best_burns, best_merit = outcome, self.burns[step:].copy(), merit
        if tried:
            self.burns[step:] = best_burns
            self.roll_out(step, state)
            screen(False)
        return best

    def problem(self, step: int, task: Task, encounters: Encounters, cuts: Cuts) -> ConvexProblem:
        """The convex problem about the present plan."""
        model, per_s = self.model, self._per_s(step)
        columns = linearise.unchecked(model.frames, model.steps_s, step, self.path)
        target = _NO_TARGET if task.target is None else np.ascontiguousarray(task.target, float)
        linear = convexify.unchecked(model, self.plan, columns, step, self.goal_step, target, per_s, encounters, cuts)
        caps = task.max_accel_m_s2 * model.steps_s[step : model.planned_steps]
        return ConvexProblem(*linear, caps, np.array([INSIDE * task.ball_m * per_s, INSIDE * task.ball_m_s]))

    def _descend(
        self, step: int, state: Vector, task: Task, screen: Screen, held: Encounters, give_up_above: float = math.inf
    ) -> Outcome:
        """Iterate until the nonlinear path is clear, arrives as promised, and has stopped changing."""
        cost, tube = self.fuel_m_s, _excused(task.tube, held)
        cuts = tube_cuts(self.path, step, tube) if tube else task.wishes
        most = _MAX_ITERATIONS if math.isinf(give_up_above) else _MAX_ITERATIONS_ON_ANOTHER_SIDE
        for iteration in range(_MAX_ITERATIONS_WHILE_CUTTING):
            aim = self._solve(step, state, task._replace(tube=tube) if tube else task, held, cuts)
            found, cost, cost_before = screen(False), self.fuel_m_s, cost
            tube = _excused(tube, found)
            too_fast = new_cuts = speed_cuts(self.path, step, self.goal_step, self._settings.max_speed_m_s)
            if tube:
                cut_from = step if iteration < _EXCUSED_ITERATIONS else max(step, tube.excused_until)
                new_cuts = np.concatenate([too_fast, tube_cuts(self.path, cut_from, tube)])

            # A tube may be much narrower than the tolerance that suits a transfer.
            still = self._moved_m < min(self._settings.scp_tolerance_m, tube.slack_m if tube else math.inf)
            clear = not (len(new_cuts) or count_conflicts(found, SETTLED_SHARE))
            steady = abs(cost - cost_before) < _SETTLED_COST * cost or (tube is not None and not len(found))
            settled = still or (clear and (steady or rests_on(held, found)))
            if (settled and self.off_aim_m(aim) < task.accuracy_m) or cost > give_up_above:
                break
            if iteration + 1 >= most and not len(too_fast):
                break
            held = merged(held, found, _SAME_PASS_STEPS if iteration else _FIRST_SAME_PASS_STEPS)
            cuts = renewed(cuts, new_cuts, self.path)
        return Outcome(aim, found, len(cuts) > 0 and not cuts["price_per_s"].all(), tube)

    def _solve(self, step: int, state: Vector, task: Task, held: Encounters, cuts: Cuts) -> Vector:
        """One iteration. Returns the state at the goal step that its problem promises."""
        if task.tube:
            excuse(cuts, task.tube)
        unknowns = unknowns_of(task, held, step, len(self.burns), self.goal_step, self._per_axis)
        problem = self.problem(step, task, held, cuts)
        self.burns[step:], fell_back = solve_for(unknowns, problem, self._settings.solver, self.burns[step:])
        self.solves, self.fallbacks = self.solves + 1, self.fallbacks + fell_back
        self.roll_out(step, state)
        if task.target is None:
            return self.path[self.goal_step].copy()
        return task.target + beyond_goals.unchecked(problem.rows, problem.goals, self.burns[step:], self._per_s(step))

    def _merit(self, outcome: Outcome, task: Task) -> float:
        """Fuel, with a price on any conflict that is left and on missing the target."""
        encounters = outcome.encounters
        if conflicts := _LOST_MARGIN_M_S * count_conflicts(encounters, ALARM_SHARE):
            ours_alone = encounters[~encounters["negotiable"] | (encounters["stop"] != THRUSTING)]
            conflicts += _BREACH_M_S * count_conflicts(ours_alone, BARE_SHARE)
        miss = [0.0] * 6 if task.target is None else (outcome.aim - task.target).tolist()
        miss_m, miss_m_s = math.hypot(*miss[:3]), math.hypot(*miss[3:])
        misses = _MISS_M_S_PER_M * max(miss_m - task.ball_m, 0.0)
        misses += _MISS_M_S_PER_M_S * max(miss_m_s - task.ball_m_s - ARRIVED_M_S, 0.0)
        return self.fuel_m_s + conflicts + misses

    def _per_s(self, step: int) -> float:
        """The rate that scales positions to velocities, so that every row is of order one."""
        times_s = self.model.times_s
        return max(self.model.mean_motion_rad_s, 1 / (times_s[self.goal_step] - times_s[step]))


def _excused(tube: Tube | None, encounters: Encounters) -> Tube | None:
    """The tube, excused until there has been time to come back from the last of these that needs a dodge."""
    if tube is None or not (dodges := [each.when for each in encounters if is_tight(each)]):
        return tube
    return tube._replace(excused_until=max(tube.excused_until, int(max(dodges) + _RETURN_CYCLES * tube.cycle_steps)))
