"""Staying near a slot for little fuel: what to plan for, and when the plan no longer does it.

The plan is the cheapest that stays inside a tube round the slot's path for the next cycle or two. It leaves alone
any error that the tube can hold. The tube narrows with time, which leaves room for what cannot yet be known.
"""

import math

import numpy as np

from ...core.arrays import Matrix, Vector
from ..spacecraft import Spacecraft, Target
from .cuts import Tube, errors_m
from .navigation import Estimator
from .planner import Outcome, Planner
from .settings import MpcSettings
from .slots import slot_path, steady_burns
from .task import Task, chances_for

# As shares of the tolerance.
_FAR_RADIUS, _NEAR_RADIUS = 0.3, 0.9
_SLACK = 0.04
_PATIENCE = 0.6
"""Within it, the spacecraft waits for a young filter to settle."""
_ALARM = 0.95
"""A path that would go beyond this is planned again. The rest is for the motion between steps."""
_END_SPEED = 0.3
"""Times the cycle's rate. A drift as fast as this can be taken up in the next window."""
_LAST_SPEED = 2.0
"""Likewise. Whatever stays inside the tube is slower."""
_BURN = 2.0
"""Likewise: the delta-v that one chance to burn must allow."""
_ACCURACY = 0.05
_AFAR = 1.5
"""From further out it takes a whole cycle to come back, which is several times cheaper than hurrying."""

_NARROWING_CYCLES = 1.0
_SETTLING_CYCLES = 0.5
_WATCHED_CYCLES = 0.5
"""Errors further ahead are mostly navigation's, and there is time to mend them later."""
_DOUBTS = 4
"""The navigation filter's deviations that are kept clear of the tolerance, and the least that it can be held to."""
_DISCOUNT_A_CYCLE, _DISCOUNTED_CYCLES = 0.02, 5
"""A hold has many plans of one cost. This picks the one that burns latest, when most is known, and seldom."""
_STRONG_PUSH = 40
"""A push that carries the spacecraft this many tolerances in a cycle would leave the tube between two burns. It is
cancelled at every step instead."""


class Hold:
    def __init__(
        self, craft: Spacecraft, settings: MpcSettings, planner: Planner, target: Target | None, cycle_steps: int
    ) -> None:
        self._craft, self.target, self._cycle_steps = craft, target, cycle_steps
        self._tolerance_m = settings.hold_tolerance(craft.collision_radius_m)
        self._cycle_s = cycle_steps * craft.clock.step_s
        self._slot: Matrix = np.empty((0, 6))
        self._allowed_m: Vector = np.empty(0)
        """For each state of the plan, the error at which to plan again."""
        self._excused_until, self._usable_m, self._last_error_m = 0, self._tolerance_m, 0.0
        self._waiting, self._reviewed_at = False, 0
        self.move_on(planner, 0)

    def move_on(self, planner: Planner, shift: int) -> None:
        """Follow the planner into a window that starts `shift` steps later."""
        self._excused_until = max(self._excused_until - shift, 0)
        if self.target:
            times_s = planner.model.times_s[: len(planner.path)]
            self._slot = slot_path(self.target, self._craft.reference, times_s, self._slot[shift:])

    def task(self, planner: Planner, step: int, state: Vector, navigation: Estimator, max_accel_m_s2: float) -> Task:
        if self.target is None:
            return Task(None, 0.0, 0.0, max_accel_m_s2)
        doubt_m, rate = _DOUBTS * navigation.doubt_m(), 2 * math.pi / self._cycle_s
        usable_m = self._usable_m = max(self._tolerance_m - doubt_m, doubt_m)
        push, base = planner.plan.push_m_s2, None
        strong = math.hypot(*push) * self._cycle_s**2 / 2 > _STRONG_PUSH * usable_m
        if strong or self.target.at_rest:
            base = steady_burns(planner.model, self.target, push if strong else np.zeros(3), max_accel_m_s2)
        self._waiting = self._should_wait(step, state, navigation)
        if self._waiting:
            return Task(None, 0.0, 0.0, max_accel_m_s2, base=base)
        if step >= self._excused_until and self._error_m_at(step, state) > _AFAR * usable_m:
            self._excused_until = step + self._cycle_steps
        ahead = np.maximum(np.arange(len(self._slot)) - step, 0) / self._cycle_steps
        radii_m = usable_m * (_FAR_RADIUS + (_NEAR_RADIUS - _FAR_RADIUS) * np.exp(-ahead / _NARROWING_CYCLES))
        # The wide part is for errors that it has already, and not for putting off burns.
        planner.roll_out(step, state)
        radii_m = np.clip(errors_m(planner.path, self._slot), _FAR_RADIUS * usable_m, radii_m)
        tube = Tube(self._slot, radii_m, _SLACK * usable_m, self._cycle_steps, rate, self._excused_until)
        chances = chances_for(self._craft, self._cycle_steps, _BURN * rate * usable_m)
        balls = float(radii_m[-1]), _END_SPEED * rate * usable_m
        if ahead[-1] < 1:  # the run is ending, so there is no next window to leave room for
            balls = _ALARM * usable_m, _LAST_SPEED * rate * usable_m
        prices = 1 - _DISCOUNT_A_CYCLE * np.minimum(ahead, _DISCOUNTED_CYCLES)
        return Task(self._slot[-1], *balls, max_accel_m_s2, _ACCURACY * usable_m, base, tube, chances, prices)

    def accept(self, planner: Planner, step: int, outcome: Outcome) -> None:
        if outcome.tube:
            planned_m, self._excused_until = errors_m(planner.path, self._slot), outcome.tube.excused_until
            # Where the plan itself is outside, only a change for the worse is a reason to plan again.
            self._allowed_m = np.maximum(_ALARM * self._usable_m, (1 + _ACCURACY) * planned_m)
            self._last_error_m = float(planned_m[-1])

    def review(
        self, planner: Planner, step: int, state: Vector, off_m: float, off_m_s: float, navigation: Estimator
    ) -> tuple[bool, bool]:
        """Given how far the state is off the path: whether the path has moved, and whether it needs a new plan."""
        moved = off_m + off_m_s * _WATCHED_CYCLES * self._cycle_s > _ACCURACY * self._usable_m
        if moved:
            planner.roll_out(step, state, navigation.push_m_s2)
        if self.target is None:
            return moved, False
        if self._waiting:
            return moved, not self._should_wait(step, state, navigation)
        watched = slice(step + 1, step + 2 + int(_WATCHED_CYCLES * self._cycle_steps))
        in_a_row, self._reviewed_at = step == self._reviewed_at + 1, step
        if in_a_row and not moved:  # only the last of them is new in view
            last = min(watched.stop, len(self._slot)) - 1
            return moved, bool(self._error_m_at(last, planner.path[last]) > self._allowed_m[last])
        return moved, bool((errors_m(planner.path[watched], self._slot[watched]) > self._allowed_m[watched]).any())

    def shortfall(self) -> str:
        """What the plan fails to do, if anything."""
        if self._last_error_m <= max(self._tolerance_m, self._usable_m):
            return ""
        return f"cannot hold its slot, and strays by {self._last_error_m:.4g} m"

    def _error_m_at(self, step: int, state: Vector) -> float:
        return math.dist(state[:3].tolist(), self._slot[step, :3].tolist())

    def _should_wait(self, step: int, state: Vector, navigation: Estimator) -> bool:
        """Whether the filter is too young to tell a drift from noise, and there is room to let it settle."""
        young = navigation.noisy and navigation.readings < _SETTLING_CYCLES * self._cycle_steps
        unsure = young and _DOUBTS * navigation.doubt_m(_WATCHED_CYCLES * self._cycle_s) > self._usable_m
        return unsure and self._error_m_at(step, state) < _PATIENCE * self._tolerance_m
