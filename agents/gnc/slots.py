"""Where a spacecraft should be, tick by tick: in its slot, or on a planned course."""

import math

import numpy as np

from ...astro.motion import NO_THRUST, frame_row, relative_rate, six
from ...astro.reference import Reference
from ...core.arrays import Matrix, Vector
from ...core.clock import SLACK_S
from ..spacecraft import Target


class Slot:
    """A target's state, carried on from the last time asked, so that a long hold takes no longer each tick."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self._t_s, self._state = target.arrive_s, target.state

    @classmethod
    def through(cls, state: Vector, t_s: float, *, at_rest: bool = False) -> "Slot":
        """A point that has this state at this time."""
        return cls(Target("", state, t_s, t_s, at_rest))

    def at(self, reference: Reference, t_s: float) -> Vector:
        self._t_s, self._state = t_s, self.peek(reference, t_s)
        return self._state

    def peek(self, reference: Reference, t_s: float) -> Vector:
        """The same, for a time far from those that will be asked next."""
        target = self.target
        if t_s == self._t_s or target.at_rest:
            return self._state
        if max(t_s, self._t_s) > target.kept_from_s:
            return target.states_at(reference, t_s)[0]
        return reference.coast(self._state, self._t_s, t_s)

    def holding_accel_m_s2(self, reference: Reference, t_s: float, step_s: float) -> Vector:
        """The thrust that staying in the slot takes over this span. A point at rest is no equilibrium."""
        if not self.target.at_rest:
            return np.zeros(3)
        frame = frame_row(reference.frames(t_s + step_s / 2)[0])
        return -np.array(relative_rate(frame, six(self._state), NO_THRUST)[3:])


class Course:
    """A start and the accelerations held from each time to the next. It coasts before the first and after the last."""

    def __init__(self, times_s: Vector, accels_m_s2: Matrix, start: Vector, extent_m: float = math.nan) -> None:
        self.times_s, self.accels_m_s2, self.start = times_s, accels_m_s2, start
        self.extent_m = extent_m
        """The size of the path, where it is known."""
        self._t_s, self._state = float(times_s[0]), np.array(start)

    @property
    def end_s(self) -> float:
        return float(self.times_s[-1])

    def thrust(self, begin_s: float, end_s: float) -> tuple[Vector, Matrix]:
        """The times at which the thrust changes, both ends included, and the acceleration between them."""
        inner = self.times_s[(self.times_s > begin_s + SLACK_S) & (self.times_s < end_s - SLACK_S)]
        edges_s = np.concatenate([[begin_s], inner, [end_s]])
        steps = np.searchsorted(self.times_s, (edges_s[1:] + edges_s[:-1]) / 2) - 1
        planned = (steps >= 0) & (steps < len(self.accels_m_s2))
        return edges_s, self.accels_m_s2[steps * planned] * planned[:, None]

    def state_at(self, reference: Reference, t_s: float) -> Vector:
        """Where the plan has the spacecraft. Ask in order of time."""
        if t_s < self._t_s:
            return reference.coast(self._state, self._t_s, t_s)
        edges_s, accels = self.thrust(self._t_s, t_s)
        self._t_s, self._state = t_s, reference.paths(self._state, edges_s, accels[:, None])[-1, 0]
        return self._state


def feed_forward(
    reference: Reference, t_s: float, step_s: float, course: Course | None, slot: Slot
) -> tuple[Vector, Matrix]:
    """The course's thrust in this tick, and from its end on what holds the slot, as `Thrusters.follow` takes them."""
    end_s = t_s + step_s
    edges_s, accels = course.thrust(t_s, end_s) if course else (np.array([t_s, end_s]), np.zeros((1, 3)))
    if course is None or end_s > course.end_s + SLACK_S:
        accels[-1] = slot.holding_accel_m_s2(reference, edges_s[-2], end_s - edges_s[-2])
    return edges_s - t_s, accels
