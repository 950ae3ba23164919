"""Sequential convex programming for one spacecraft, from now to the final time.

Collision rows reach only as far as the screening looks. The rest of the transfer is in the same problem,
and so is the terminal cost of Morgan's Problem 5: this is Problem 7, and near the end Problem 8.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Vector
from .avoidance.encounters import (
    ALARM_SHARE,
    BARE_SHARE,
    NO_ENCOUNTERS,
    SETTLED_SHARE,
    Encounters,
    count_conflicts,
    merged,
    rests_on,
    turned,
)
from .convexify import convexify
from .cuts import INSIDE, NO_CUTS, SpeedCuts, renewed, speed_cuts
from .model import Model, Plan, linearise, roll_out
from .settings import MpcSettings
from .solver.dispatch import solve
from .solver.problem import ConvexProblem

FINEST_M = 2e-4
"""A predicted miss smaller than this is left alone."""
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
_MISS_M_S_PER_M = 0.1


@dataclass(frozen=True)
class Outcome:
    """How a replanning ended."""

    aim: Vector
    """The final state that the last convex problem promised."""
    encounters: Encounters
    """Along the new path."""
    at_speed_limit: bool


class Planner:
    """Holds the plan: a delta-v for each step, and the state that it gives at the start of each."""

    derived = ("model",)

    def __init__(self, model: Model, settings: MpcSettings) -> None:
        self.model, self._settings = model, settings
        self.burns, self.path = self.plan = Plan(np.zeros((len(model.steps_s), 3)), np.zeros((len(model.times_s), 6)))
        self.solves = self.fallbacks = 0

    def roll_out(self, tick: int, state: Vector) -> None:
        roll_out(self.model, self.plan, tick, state)

    def off_aim_m(self, aim: Vector) -> float:
        """How far the plan ends from this state, counting velocity by the ground it covers in a step."""
        x, y, z, vx, vy, vz = (self.path[-1] - aim).tolist()
        return math.hypot(x, y, z) + math.hypot(vx, vy, vz) * self.model.steps_s[0]

    def replan(
        self,
        tick: int,
        state: Vector,
        target: Vector | None,
        max_accel_m_s2: float,
        accuracy_m: float = FINEST_M,
        encounters: Callable[[bool], Encounters] = lambda first: NO_ENCOUNTERS,
    ) -> Outcome:
        """`encounters` screens the present plan, and is told whether it is the one that we start from.

        Eq. 14 commits to one side of each neighbour, and between two neighbours those sides can be dear or
        impossible to keep together. So after a costly dodge, other ways round are tried from the old plan.
        """
        self.roll_out(tick, state)
        old, old_cost, first = self.burns[tick:].copy(), self._fuel(tick), encounters(True)
        descend = functools.partial(self._descend, tick, state, target, max_accel_m_s2, accuracy_m, encounters)
        best = descend(first)
        if not (len(first) and old_cost):
            return best
        best_burns, best_merit, tried = self.burns[tick:].copy(), self._merit(tick, best, target), False
        for side in _SIDES:
            if best_merit < old_cost + _COSTLY_DODGE_M_S or (planes := turned(first, side)) is None:
                continue
            self.burns[tick:], tried = old, True
            self.roll_out(tick, state)
            outcome = descend(planes, give_up_above=best_merit)
            if (merit := self._merit(tick, outcome, target)) < best_merit:
                best, best_burns, best_merit = outcome, self.burns[tick:].copy(), merit
        if tried:
            self.burns[tick:] = best_burns
            self.roll_out(tick, state)
            encounters(False)
        return best

    def _descend(
        self,
        tick: int,
        state: Vector,
        target: Vector | None,
        max_accel_m_s2: float,
        accuracy_m: float,
        encounters: Callable[[bool], Encounters],
        held: Encounters,
        give_up_above: float = math.inf,
    ) -> Outcome:
        """Iterate until the nonlinear path is clear, arrives as promised, and has stopped changing."""
        cuts, cost = NO_CUTS, self._fuel(tick)
        most = _MAX_ITERATIONS if math.isinf(give_up_above) else _MAX_ITERATIONS_ON_ANOTHER_SIDE
        for iteration in range(_MAX_ITERATIONS_WHILE_CUTTING):
            problem, before = self.problem(tick, target, max_accel_m_s2, held, cuts), self.path[tick:, :3].copy()
            self.burns[tick:], fell_back = solve(problem, self._settings.solver, self.burns[tick:])
            self.solves, self.fallbacks = self.solves + 1, self.fallbacks + fell_back
            self.roll_out(tick, state)
            aim = self._promised(problem, tick, target)
            found, new_cuts = encounters(False), speed_cuts(self.path, tick, self._settings.max_speed_m_s)
            cost, cost_before = self._fuel(tick), cost

            still = np.abs(self.path[tick:, :3] - before).max() < self._settings.scp_tolerance_m
            clear = not (len(new_cuts) or count_conflicts(found, SETTLED_SHARE))
            settled = still or (clear and (abs(cost - cost_before) < _SETTLED_COST * cost or rests_on(held, found)))
            if (settled and self.off_aim_m(aim) < accuracy_m) or cost > give_up_above:
                break
            if iteration + 1 >= most and not len(new_cuts):
                break
            held = merged(held, found, _SAME_PASS_STEPS if iteration else _FIRST_SAME_PASS_STEPS)
            cuts = renewed(cuts, new_cuts, self.path)
        return Outcome(aim, found, len(cuts) > 0)

    def _merit(self, tick: int, outcome: Outcome, target: Vector | None) -> float:
        """Fuel, with a price on any conflict that is left and on missing the target."""
        conflicts = _BREACH_M_S * count_conflicts(outcome.encounters, BARE_SHARE)
        conflicts += _LOST_MARGIN_M_S * count_conflicts(outcome.encounters, ALARM_SHARE)
        miss_m = 0.0 if target is None else math.dist(outcome.aim[:3], target[:3])
        return self._fuel(tick) + conflicts + _MISS_M_S_PER_M * max(miss_m - self._settings.terminal_tolerance_m, 0.0)

    def problem(
        self, tick: int, target: Vector | None, max_accel_m_s2: float, encounters: Encounters, cuts: SpeedCuts
    ) -> ConvexProblem:
        """The convex problem about the present plan."""
        frames, steps_s = self.model[:2]
        columns, per_s = linearise(frames, steps_s, tick, self.path), self._per_s(tick)
        goal = _NO_TARGET if target is None else target
        linear = convexify(self.model, self.plan, columns, tick, goal, per_s, encounters, cuts)
        balls = np.array([self._settings.terminal_tolerance_m * per_s, self._settings.terminal_tolerance_m_s])
        return ConvexProblem(*linear, max_accel_m_s2 * steps_s[tick:], INSIDE * balls)

    def _per_s(self, tick: int) -> float:
        """The rate that scales positions to velocities, so that every row is of order one."""
        return max(self.model.mean_motion_rad_s, 1 / (self.model.times_s[-1] - self.model.times_s[tick]))

    def _fuel(self, tick: int) -> float:
        burns = self.burns[tick:]
        return float(np.sqrt(np.einsum("ij,ij->i", burns, burns)).sum())

    def _promised(self, problem: ConvexProblem, tick: int, target: Vector | None) -> Vector:
        if target is None:
            return self.path[-1].copy()
        beyond = np.einsum("ij,j->i", problem.rows[:6], self.burns[tick:].ravel()) - problem.goals[:6]
        beyond[:3] /= self._per_s(tick)
        return target + beyond
