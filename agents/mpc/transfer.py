"""Flying to a slot by a set time: what to plan for, and when the plan no longer gets there."""

import math

import numpy as np

from ...core.arrays import Vector
from ..spacecraft import Spacecraft, Target
from .avoidance.encounters import ALLOWANCE
from .avoidance.policy import dodge_steps, is_weak
from .conditions import arrives
from .cuts import NO_CUTS
from .navigation import Estimator
from .planner import Outcome, Planner
from .schedule import cycle_steps
from .settings import MpcSettings
from .slots import state_at, steady_burns
from .stagger import staggering
from .task import FINEST_M, Chances, Task, chances_for

_CHEAP_M_S = 1e-4
"""A predicted miss is put off for as long as mending it later would cost less than this."""
_CHEAP_SHARE = 2e-3
"""Or than this share of the transfer's fuel, where noise or a disturbance would soon undo the mending."""
_RETRIES = 6
"""A plan that misses for a dodge is made again after this part of the time left."""
_LAST_STEPS = 4
"""Within so many of the end nothing is put off, since mending grows dear faster than that rule allows for."""
_AGREEING_STEPS, _AGREEING_SHARE = 16, 8
"""A change of plan passes down one rank each radio round. The wait is also at most an eighth of the transfer."""
_PASSIVE_BURN_M_S = 1.0
"""As much as moving a relative orbit by a kilometre takes."""
_LAST_PRICE, _RESERVED_DODGES = 1.0, 4
"""The cheapest plan for a weak thruster ends at full thrust, with none left to make up for a late dodge. So over
the last few times that a dodge takes, fuel counts for more and more, up to this much extra."""
_DOUBTS, _LATE_DOUBTS, _LATE_STEPS = 1.5, 3.0, 6
"""A predicted miss within so many of the filter's deviations may be only noise. Late on, chasing it is dear."""
_STRAYED_M = 0.05
"""The path is worked out again once it could be wrong by this much: a small part of the radius's allowance."""


class Transfer:
    def __init__(
        self,
        craft: Spacecraft,
        settings: MpcSettings,
        planner: Planner,
        step: int,
        target: Target | None,
        *,
        exact: bool = False,
    ) -> None:
        """`exact` plans to the finest accuracy at once, as a plan that will never be mended must."""
        self._settings, self.target, self._step_s = settings, target, craft.clock.step_s
        self._end_s = float(planner.model.times_s[planner.goal_step])
        self._drift_per_s = 3 * craft.reference.mean_motion_rad_s
        self._state = None if target is None else state_at(target, craft.reference, self._end_s)
        self._aim, self._off_aim_m = np.zeros(6), 0.0
        self._horizon_s = settings.horizon_steps * craft.clock.step_s
        self._leeway_m = ALLOWANCE * craft.collision_radius_m / 2
        self._exact, self._fuel_m_s, self._retry_at = exact, 0.0, math.inf
        self._blur_m = 0.0
        """A miss as small as this is the sensors' or the disturbance's, and no failure."""
        self._unchecked_m = 0.0
        """How far the path has moved since the neighbours were last screened against it."""
        self._horizon_steps, self._wishes = settings.horizon_steps, NO_CUTS
        if settings.avoidance == "continuous":
            self._wishes = staggering(craft, planner.model, step, planner.goal_step)
        self._chances: Chances | None = None
        self._prices: Vector | None = None
        if is_weak(craft) and settings.avoidance != "off":
            left = planner.goal_step - np.arange(len(planner.burns))
            self._prices = 1 + _LAST_PRICE * np.clip(1 - left / (_RESERVED_DODGES * dodge_steps(craft)), 0, 1)
        if settings.avoidance == "passive":
            # Few burns make few coasts to keep clear. The first waits until the swarm has agreed on its plans.
            steps = planner.goal_step - step
            cycle, wait = min(cycle_steps(craft, steps), steps), min(_AGREEING_STEPS, steps // _AGREEING_SHARE)
            self._chances = chances_for(craft, cycle, _PASSIVE_BURN_M_S, step + wait)

    def task(self, planner: Planner, step: int, state: Vector, navigation: Estimator, max_accel_m_s2: float) -> Task:
        left_s = self._end_s - planner.model.times_s[step]
        accuracy_m = FINEST_M if self._exact else self._tolerance_m(left_s, navigation)
        self._blur_m = self._tolerance_m(0.0, navigation) if navigation.running else 0.0
        base = None
        if self.target and self.target.at_rest and planner.goal_step < len(planner.burns):
            base = steady_burns(planner.model, self.target, np.zeros(3), max_accel_m_s2)
            base[: planner.goal_step] = 0.0
        balls = self._settings.terminal_tolerance_m, self._settings.terminal_tolerance_m_s
        wishes = self._wishes[self._wishes["step"] >= step + self._horizon_steps] if len(self._wishes) else self._wishes
        task = Task(self._state, *balls, max_accel_m_s2, accuracy_m / 2, base)
        return task._replace(chances=self._chances, prices=self._prices, wishes=wishes)

    def accept(self, planner: Planner, step: int, outcome: Outcome) -> None:
        self._aim, self._off_aim_m, self._unchecked_m = outcome.aim, planner.off_aim_m(outcome.aim), 0.0
        self._fuel_m_s = self._fuel_m_s or planner.fuel_m_s
        # A dodge that is taken up again from a later state, with fresh planes, often leaves room to arrive.
        hindered = len(outcome.encounters) > 0 and bool(self.shortfall())
        self._retry_at = step + max((planner.goal_step - step) // _RETRIES, 1) if hindered else math.inf

    def review(
        self, planner: Planner, step: int, state: Vector, off_m: float, off_m_s: float, navigation: Estimator
    ) -> tuple[bool, bool]:
        """Given how far the state is off the path: whether the path has moved, and whether it needs a new plan."""
        left_s = self._end_s - float(planner.model.times_s[step])
        tolerance_m = self._tolerance_m(left_s, navigation)
        worst_m = (off_m + off_m_s * (left_s + min(self._step_s, left_s))) * (1 + self._drift_per_s * left_s)
        moved, soon_m = worst_m > _STRAYED_M, off_m + off_m_s * self._horizon_s
        if navigation.running:  # the path is never quite right then, and it is the coming steps that must be clear
            moved = self._unchecked_m + soon_m > self._leeway_m + navigation.doubt_m()
        if moved or worst_m > tolerance_m - self._off_aim_m:
            planner.roll_out(step, state, navigation.push_m_s2)
            self._off_aim_m = planner.off_aim_m(self._aim)
            self._unchecked_m = 0.0 if moved else self._unchecked_m + soon_m
        return moved, self._state is not None and (self._off_aim_m > tolerance_m or step >= self._retry_at)

    def shortfall(self) -> str:
        """What the plan fails to do, if anything."""
        if self._state is None:
            return ""
        gap = (self._aim - self._state).tolist()
        miss_m, miss_m_s = math.hypot(*gap[:3]), math.hypot(*gap[3:])
        if arrives(miss_m - self._blur_m, miss_m_s - self._blur_m / self._step_s, self._settings):
            return ""
        return f"cannot arrive, and misses by {miss_m:.4g} m and {miss_m_s:.2g} m/s"

    def _tolerance_m(self, left_s: float, navigation: Estimator) -> float:
        """The predicted miss that is left alone for now."""
        slack_s = left_s - _LAST_STEPS * self._step_s
        if not navigation.running:
            return max(FINEST_M, _CHEAP_M_S * slack_s)
        doubts = _DOUBTS if left_s > _LATE_STEPS * self._step_s else _LATE_DOUBTS
        unforeseen_m = navigation.push_size_m_s2 * (_LAST_STEPS * self._step_s) ** 2
        cheap_m = max(_CHEAP_M_S, _CHEAP_SHARE * self._fuel_m_s) * slack_s
        return max(FINEST_M, unforeseen_m, cheap_m, doubts * navigation.doubt_m(left_s))
