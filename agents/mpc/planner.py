"""Sequential convex programming for one spacecraft, from now to the final time.

Collision rows reach only as far as the screening looks. The rest of the transfer is in the same problem,
and so is the terminal cost of Morgan's Problem 5: this is Problem 7, and near the end Problem 8.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Matrix, Vector
from .avoidance.screening import ENCOUNTER_COLUMNS, NORMAL, PLACE, VELOCITY, WHEN, WHO, is_conflict, is_tight
from .convexify import convexify
from .model import Model, linearise, roll_out
from .settings import MpcSettings
from .solver.dispatch import solve
from .solver.problem import ConvexProblem

NO_ENCOUNTERS = np.empty((0, ENCOUNTER_COLUMNS))
FINEST_M = 2e-4
"""A predicted miss smaller than this is left alone."""
_NO_TARGET = np.empty(0)
_MAX_ITERATIONS = 12
_MAX_ITERATIONS_ON_ANOTHER_SIDE = 4
_MAX_ITERATIONS_AT_THE_SPEED_LIMIT = 30
_SETTLED_COST = 2e-3
_PARALLEL = 0.995
_INSIDE = 0.995
"""Plans aim this far inside the terminal ball and the speed limit, so that they are flown inside too."""
_MOST_NEW_CUTS = 16
_COSTLY_DODGE_M_S = 0.2
_SAME_CROWD_STEPS = 4
_SIDES = np.vstack([np.eye(3), -np.eye(3)])[[1, 4, 0, 3, 2, 5]]


@dataclass(frozen=True)
class Outcome:
    """How a replanning ended."""

    aim: Vector
    """The final state that the last convex problem promised."""
    encounters: Matrix
    """Along the new path."""
    at_speed_limit: bool


class Planner:
    """Holds the plan: a delta-v for each step, and the state that it gives at the start of each."""

    derived = ("model",)

    def __init__(self, model: Model, settings: MpcSettings) -> None:
        self.model, self._settings = model, settings
        self.burns = np.zeros((len(model.steps_s), 3))
        self.path = np.zeros((len(model.times_s), 6))
        self.solves = self.fallbacks = 0

    def roll_out(self, tick: int, state: Vector) -> None:
        roll_out(self.model.frames, self.model.steps_s, tick, state, self.burns, self.path)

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
        encounters: Callable[[bool], Matrix] = lambda first: NO_ENCOUNTERS,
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
            if best_merit < old_cost + _COSTLY_DODGE_M_S or (turned := _turned(first, side)) is None:
                continue
            self.burns[tick:], tried = old, True
            self.roll_out(tick, state)
            outcome = descend(turned, give_up_above=best_merit)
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
        encounters: Callable[[bool], Matrix],
        held: Matrix,
        give_up_above: float = math.inf,
    ) -> Outcome:
        """Iterate until the nonlinear path is clear, arrives as promised, and has stopped changing."""
        cuts, cost = np.empty((0, 5)), self._fuel(tick)
        most = _MAX_ITERATIONS if math.isinf(give_up_above) else _MAX_ITERATIONS_ON_ANOTHER_SIDE
        for iteration in range(_MAX_ITERATIONS_AT_THE_SPEED_LIMIT):
            problem, before = self.problem(tick, target, max_accel_m_s2, held, cuts), self.path[tick:, :3].copy()
            self.burns[tick:], fell_back = solve(problem, self._settings.solver, self.burns[tick:])
            self.solves, self.fallbacks = self.solves + 1, self.fallbacks + fell_back
            self.roll_out(tick, state)
            aim = self._promised(problem, tick, target)
            found, new_cuts = encounters(False), self._speed_cuts(tick)
            cost, cost_before = self._fuel(tick), cost

            still = np.abs(self.path[tick:, :3] - before).max() < self._settings.scp_tolerance_m
            clear = not (len(new_cuts) or any(is_conflict(encounter, 0.9) for encounter in found))
            settled = still or (clear and (abs(cost - cost_before) < _SETTLED_COST * cost or _same_planes(held, found)))
            if (settled and self.off_aim_m(aim) < accuracy_m) or cost > give_up_above:
                break
            if iteration + 1 >= most and not len(new_cuts):
                break
            held, cuts = _merged(held, found, 0.02 if iteration else 2.0), np.vstack([self._binding(cuts), new_cuts])
        return Outcome(aim, found, len(cuts) > 0)

    def _merit(self, tick: int, outcome: Outcome, target: Vector | None) -> float:
        """Fuel, with a price on any conflict that is left and on missing the target."""
        conflicts = sum(is_conflict(each, 0.0) * 100 + is_conflict(each, 0.6) * 0.2 for each in outcome.encounters)
        miss_m = 0.0 if target is None else math.dist(outcome.aim[:3], target[:3])
        return self._fuel(tick) + conflicts + 0.1 * max(miss_m - self._settings.terminal_tolerance_m, 0.0)

    def problem(
        self, tick: int, target: Vector | None, max_accel_m_s2: float, encounters: Matrix, speed_cuts: Matrix
    ) -> ConvexProblem:
        """The convex problem about the present plan."""
        frames, steps_s = self.model[:2]
        columns, per_s = linearise(frames, steps_s, tick, self.path), self._per_s(tick)
        goal = _NO_TARGET if target is None else target
        linear = convexify(columns, steps_s, self.burns, self.path, goal, per_s, tick, encounters, speed_cuts)
        balls = np.array([self._settings.terminal_tolerance_m * per_s, self._settings.terminal_tolerance_m_s])
        return ConvexProblem(*linear, max_accel_m_s2 * steps_s[tick:], _INSIDE * balls)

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

    def _speed_cuts(self, tick: int) -> Matrix:
        """Planes against the worst of the steps that end too fast. The last must end at the target's speed."""
        limit = self._settings.max_speed_m_s
        if math.isinf(limit):
            return np.empty((0, 5))
        speeds = np.linalg.norm(self.path[:, 3:], axis=1)
        fast = tick + 1 + np.flatnonzero(speeds[tick + 1 : -1] > limit * (1 + _INSIDE) / 2)
        groups = np.array_split(fast, min(len(fast), _MOST_NEW_CUTS)) if len(fast) else []
        nodes = np.array([group[np.argmax(speeds[group])] for group in groups], np.int64)
        directions = self.path[nodes, 3:] / speeds[nodes, None]
        return np.column_stack([nodes - 1, directions, np.full(len(nodes), _INSIDE * limit)])

    def _binding(self, cuts: Matrix) -> Matrix:
        if not len(cuts):
            return cuts
        along = (self.path[cuts[:, 0].astype(np.int64) + 1, 3:] * cuts[:, 1:4]).sum(axis=1)
        return cuts[along > 0.97 * cuts[:, 4]]


def _same_planes(held: Matrix, found: Matrix) -> bool:
    """Whether the path rests on the planes that it was solved for, so that another solve would change little."""
    tight = [each for each in found if is_tight(each)]
    for each in tight:
        alike = held[(held[:, WHO] == each[WHO]) & (np.abs(held[:, WHEN] - each[WHEN]) < 1), NORMAL:PLACE]
        if (alike * each[NORMAL:PLACE]).sum(axis=1).max(initial=0) < _PARALLEL:
            return False
    return bool(tight) and len(found) >= len(held)


def _merged(held: Matrix, found: Matrix, within_steps: float) -> Matrix:
    """The new encounters, and those of the old that are not at the same time with the same neighbour.

    An old one may be all that holds the path away from that neighbour, and without it the iteration would
    swing back and forth.
    """
    if not (len(held) and len(found)):
        return found if len(found) else held
    same = (held[:, None, WHO] == found[:, WHO]) & (np.abs(held[:, None, WHEN] - found[:, WHEN]) < within_steps)
    return np.vstack([held[~same.any(axis=1)], found])


def _turned(encounters: Matrix, side: Vector) -> Matrix | None:
    """The encounters, with those at about the time of a conflict to be passed on this side. None if no news."""
    conflicts_at = [each[WHEN] for each in encounters if is_conflict(each, 0.6)]
    turned, changed = encounters.copy(), False
    for each in turned:
        if any(abs(each[WHEN] - when) < _SAME_CROWD_STEPS for when in conflicts_at):
            along = each[VELOCITY:] / (np.linalg.norm(each[VELOCITY:]) + 1e-300)
            across = side - (side * along).sum() * along
            if (size := np.linalg.norm(across)) > 0.3:
                changed |= (across * each[NORMAL:PLACE]).sum() < 0.8 * size
                each[NORMAL:PLACE] = across / size
    return turned if changed else None
