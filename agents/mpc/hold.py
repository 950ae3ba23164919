"""Staying near a slot for little fuel: what to plan for, and when the plan no longer does it.

The plan is the cheapest that stays inside a tube round the slot's path for the next cycle or two. It leaves alone
any error that the tube can hold. The tube narrows with time, which leaves room for what cannot yet be known.
"""

import math

import numpy as np

from ...core.arrays import Matrix, Vector
from ..spacecraft import Spacecraft, Target
from .cuts import Tube
from .navigation import Navigation
from .planner import Outcome, Planner, Task
from .settings import MpcSettings
from .slots import slot_path, steady_burns

# As shares of the tolerance.
_FAR_RADIUS, _NEAR_RADIUS = 0.6, 0.82
_SLACK = 0.08
_ALARM = 0.95
"""A path that would go beyond this is planned again. The rest is for the motion between steps."""
_END_SPEED = 0.3
"""Times the cycle's rate. A drift as fast as this can be taken up in the next window."""
_ACCURACY = 0.05
_AFAR = 1.5
"""From further out it takes a whole cycle to come back, which is several times cheaper than hurrying."""

_NARROWING_CYCLES = 0.25
_WATCHED_CYCLES = 0.5
"""Errors further ahead are mostly navigation's, and there is time to mend them later."""
_DOUBTS = 4
"""The navigation filter's deviations that are kept clear of the tolerance, and the least that it can be held to."""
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
        self._excused_until, self._usable_m, self._error_m = 0, self._tolerance_m, 0.0
        self.move_on(planner, 0)

    def move_on(self, planner: Planner, shift: int) -> None:
        """Follow the planner into a window that starts `shift` steps later."""
        self._excused_until = max(self._excused_until - shift, 0)
        if self.target:
            times_s = planner.model.times_s[: len(planner.path)]
            self._slot = slot_path(self.target, self._craft.reference, times_s, self._slot[shift:])

    def task(self, planner: Planner, step: int, state: Vector, navigation: Navigation, max_accel_m_s2: float) -> Task:
        if self.target is None:
            return Task(None, 0.0, 0.0, max_accel_m_s2)
        doubt_m, rate = _DOUBTS * navigation.doubt_m(), 2 * math.pi / self._cycle_s
        usable_m = self._usable_m = max(self._tolerance_m - doubt_m, doubt_m)
        if step >= self._excused_until and math.dist(state[:3], self._slot[step, :3]) > _AFAR * usable_m:
            self._excused_until = step + self._cycle_steps
        ahead = np.maximum(np.arange(len(self._slot)) - step, 0) / (_NARROWING_CYCLES * self._cycle_steps)
        radii_m = usable_m * (_FAR_RADIUS + (_NEAR_RADIUS - _FAR_RADIUS) * np.exp(-ahead))
        tube = Tube(self._slot, radii_m, _SLACK * usable_m, self._cycle_steps, rate, self._excused_until)
        push, base = planner.plan.push_m_s2, None
        strong = math.hypot(*push) * self._cycle_s**2 / 2 > _STRONG_PUSH * usable_m
        if strong or self.target.at_rest:
            base = steady_burns(planner.model, self.target, push if strong else np.zeros(3), max_accel_m_s2)
        balls = _FAR_RADIUS * usable_m, _END_SPEED * rate * usable_m
        return Task(self._slot[-1], *balls, max_accel_m_s2, _ACCURACY * usable_m, base, tube)

    def accept(self, planner: Planner, step: int, outcome: Outcome) -> None:
        if outcome.tube:
            errors_m, self._excused_until = outcome.tube.errors_m(planner.path), outcome.tube.excused_until
            # Where the plan itself is outside, only a change for the worse is a reason to plan again.
            self._allowed_m = np.maximum(_ALARM * self._usable_m, (1 + _ACCURACY) * errors_m)
            self._error_m = float(errors_m[-1])

    def review(
        self, planner: Planner, step: int, state: Vector, off_m: float, off_m_s: float, navigation: Navigation
    ) -> tuple[bool, bool]:
        """Given how far the state is off the path: whether the path has moved, and whether it needs a new plan."""
        moved = off_m + off_m_s * _WATCHED_CYCLES * self._cycle_s > _ACCURACY * self._usable_m
        if moved:
            planner.roll_out(step, state, navigation.push_m_s2)
        if self.target is None:
            return moved, False
        watched = slice(step + 1, step + 2 + int(_WATCHED_CYCLES * self._cycle_steps))
        if not moved:  # only the last of them is new in view
            last = min(watched.stop, len(self._slot)) - 1
            return moved, math.dist(planner.path[last, :3].tolist(), self._slot[last, :3].tolist()) > self._allowed_m[
                last
            ]
        gaps = planner.path[:, :3] - self._slot[:, :3]
        errors_m = np.sqrt(np.einsum("ij,ij->i", gaps, gaps))
        self._error_m = float(errors_m[-1])
        return moved, bool((errors_m[watched] > self._allowed_m[watched]).any())

    def shortfall(self) -> str:
        """What the plan fails to do, if anything."""
        if self._error_m <= max(self._tolerance_m, self._usable_m):
            return ""
        return f"cannot hold its slot, and strays by {self._error_m:.4g} m"
