"""Flying a plan: its feed-forward, the path that it should give, and the feedback that holds a vehicle to it."""

import numpy as np

from ....astro import cw
from ....astro.reference import Reference
from ....core.arrays import Matrix, Vector
from ....core.clock import SLACK_S
from .planner import Plan
from .response import fly

_LONGEST_HORIZON = 1000
"""In ticks."""


class Course:
    """One vehicle's part of a plan. It coasts before the first of its times and after the last."""

    def __init__(self, times_s: Vector, accels_m_s2: Matrix, start: Vector, extent_m: float) -> None:
        self.times_s, self.accels_m_s2, self.start, self.extent_m = times_s, accels_m_s2, start, extent_m
        self._t_s, self._state = float(times_s[0]), np.array(start)

    @classmethod
    def of(cls, plan: Plan, vehicle: int) -> "Course":
        """Steps of equal thrust are merged, which leaves little to transmit."""
        accels, path = plan.accels_m_s2[vehicle], plan.states[vehicle]
        changes = np.flatnonzero(np.append(True, np.diff(accels, axis=0).any(axis=1)))
        extent_m = float(np.linalg.norm(np.ptp(path[:, :3], axis=0)))
        return cls(np.append(plan.times_s[changes], plan.times_s[-1]), accels[changes], path[0], extent_m)

    def thrust(self, begin_s: float, end_s: float) -> tuple[Vector, Matrix]:
        """The times at which the thrust changes, both ends included, and the acceleration between them."""
        inner = self.times_s[(self.times_s > begin_s + SLACK_S) & (self.times_s < end_s - SLACK_S)]
        edges_s = np.concatenate([[begin_s], inner, [end_s]])
        steps = np.searchsorted(self.times_s, (edges_s[1:] + edges_s[:-1]) / 2) - 1
        planned = (steps >= 0) & (steps < len(self.accels_m_s2))
        return edges_s, self.accels_m_s2[steps * planned] * planned[:, None]

    def state_at(self, reference: Reference, t_s: float) -> Vector:
        """Where the plan has the vehicle. Ask in order of time."""
        if t_s < self._t_s:
            return reference.coast(self._state, self._t_s, t_s)
        edges_s, accels = self.thrust(self._t_s, t_s)
        self._t_s, self._state = t_s, fly(reference, edges_s, self._state, accels)[-1]
        return self._state


class Tracker:
    """The feedback of Robertson's Fig. 10: the least control energy that would null the error in time."""

    def __init__(self, n: float, step_s: float, settling_s: float) -> None:
        self._step_s = step_s
        ticks = min(max(round(settling_s / step_s), 2), _LONGEST_HORIZON)
        transitions = cw.transition(n, step_s * np.arange(ticks + 1))
        # Positions are counted in the speed that covers them in a tick, to keep the Gramians well scaled.
        units = np.repeat([1 / step_s, 1.0], 3)[:, None]
        effects = units * (transitions[:-1] @ cw.discretise(n, step_s)[1])
        gramians = np.cumsum(effects @ effects.swapaxes(1, 2), axis=0)
        self._gains = effects[1:].swapaxes(1, 2) @ np.linalg.solve(gramians[1:], units * transitions[2:])

    def accel_m_s2(self, error: Vector, left_s: float) -> Vector:
        """The horizon is the settling time, or `left_s` if that is sooner, and never under two ticks."""
        ticks = min(left_s / self._step_s + 1e-6, len(self._gains) + 1)
        return -self._gains[max(int(ticks), 2) - 2] @ error
