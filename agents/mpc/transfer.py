"""Flying to a slot by a set time: what to plan for, and when the plan no longer gets there."""

import math

import numpy as np

from ...core.arrays import Vector
from ..spacecraft import Spacecraft, Target
from .conditions import arrives
from .navigation import Navigation
from .planner import FINEST_M, Outcome, Planner, Task
from .settings import MpcSettings
from .slots import state_at, steady_burns

_CHEAP_M_S = 1e-4
"""A predicted miss is put off for as long as mending it later would cost less than this."""
_LAST_STEPS = 4
"""Within so many of the end nothing is put off, since mending grows dear faster than that rule allows for."""
_STRAYED_M = 0.05
"""The path is worked out again once it could be wrong by this much: a small part of the radius's allowance."""


class Transfer:
    def __init__(
        self, craft: Spacecraft, settings: MpcSettings, planner: Planner, target: Target | None, *, exact: bool = False
    ) -> None:
        """`exact` plans to the finest accuracy at once, as a plan that will never be mended must."""
        self._settings, self.target, self._step_s = settings, target, craft.clock.step_s
        self._end_s = float(planner.model.times_s[planner.goal_step])
        self._drift_per_s = 3 * craft.reference.mean_motion_rad_s
        self._state = None if target is None else state_at(target, craft.reference, self._end_s)
        self._aim, self._off_aim_m = np.zeros(6), 0.0
        self._exact = exact

    def task(self, planner: Planner, step: int, state: Vector, navigation: Navigation, max_accel_m_s2: float) -> Task:
        left_s = self._end_s - planner.model.times_s[step]
        accuracy_m = FINEST_M if self._exact else self._tolerance_m(left_s, navigation)
        base = None
        if self.target and self.target.at_rest and planner.goal_step < len(planner.burns):
            base = steady_burns(planner.model, self.target, np.zeros(3), max_accel_m_s2)
            base[: planner.goal_step] = 0.0
        balls = self._settings.terminal_tolerance_m, self._settings.terminal_tolerance_m_s
        return Task(self._state, *balls, max_accel_m_s2, accuracy_m / 2, base)

    def accept(self, planner: Planner, step: int, outcome: Outcome) -> None:
        self._aim, self._off_aim_m = outcome.aim, planner.off_aim_m(outcome.aim)

    def review(
        self, planner: Planner, step: int, state: Vector, off_m: float, off_m_s: float, navigation: Navigation
    ) -> tuple[bool, bool]:
        """Given how far the state is off the path: whether the path has moved, and whether it needs a new plan."""
        left_s = self._end_s - float(planner.model.times_s[step])
        tolerance_m = self._tolerance_m(left_s, navigation)
        worst_m = (off_m + off_m_s * (left_s + min(self._step_s, left_s))) * (1 + self._drift_per_s * left_s)
        if worst_m > _STRAYED_M or worst_m > tolerance_m - self._off_aim_m:
            planner.roll_out(step, state, navigation.push_m_s2)
            self._off_aim_m = planner.off_aim_m(self._aim)
        return worst_m > _STRAYED_M, self._state is not None and self._off_aim_m > tolerance_m

    def shortfall(self) -> str:
        """What the plan fails to do, if anything."""
        if self._state is None:
            return ""
        gap = (self._aim - self._state).tolist()
        miss_m, miss_m_s = math.hypot(*gap[:3]), math.hypot(*gap[3:])
        if arrives(miss_m, miss_m_s, self._settings):
            return ""
        return f"cannot arrive, and misses by {miss_m:.4g} m and {miss_m_s:.2g} m/s"

    def _tolerance_m(self, left_s: float, navigation: Navigation) -> float:
        tolerance_m = max(FINEST_M, _CHEAP_M_S * (left_s - _LAST_STEPS * self._step_s))
        return max(tolerance_m, navigation.doubt_m(left_s)) if navigation.running else tolerance_m
