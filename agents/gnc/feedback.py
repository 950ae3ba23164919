"""Feedback that does not chase what navigation cannot see or the thrusters cannot mend."""

import math

import numpy as np

from ...core.arrays import Matrix, Vector
from ...core.records import Command, Observation
from ..spacecraft import Spacecraft, Target
from .firing import engines, least_dv_m_s
from .lqr import LqrWeights, steady_gain
from .navigation import Navigator
from .slots import Course, Slot, feed_forward

_DEADBAND_SIGMAS = 0.5
"""Wider saves little fuel, since the filter has smoothed the noise already, and leaves larger errors."""
_BOX = 1 / 8
"""Of the distance that the shortest pulse's speed covers in the feedback's time constant."""
_NEAR_BOXES = 4.0
"""Farther out, an error calls for several pulses, and the gain does well enough."""
_BUSY = 2.0
"""Shortest pulses in a time constant."""
_DAWDLING = 0.25
"""Of the speed at which the gain would close an error. A slower return to the box is helped on."""
_CORRIDOR_SHARE, _CORRIDOR_RAD = 0.35, 0.6
"""The corridor is what the shortest pulse's speed covers in this share of the time left, or this much of the orbit."""


def corridor(craft: Spacecraft, course: Course | None, t_s: float) -> tuple[float, float]:
    """The errors, in m and m/s, that are best let be on a course whose end alone matters. They shrink to nothing.

    A coarse pulse that mends a smaller error overshoots, and another must soon undo it.
    """
    left_s = course.end_s - t_s - 2 * craft.clock.step_s if course else 0.0
    if left_s <= 0:
        return 0.0, 0.0
    least_m_s, n = least_dv_m_s(craft.hardware), craft.reference.mean_motion_rad_s
    return least_m_s * min(_CORRIDOR_SHARE * left_s, _CORRIDOR_RAD / n if n else math.inf), least_m_s / 2


class Feedback:
    """Adds feedback, by any gain, to a tick's feed-forward, and makes the command with the navigator's thrusters."""

    def __init__(self, craft: Spacecraft, navigator: Navigator) -> None:
        self._craft, self._navigator = craft, navigator

    def accel_m_s2(
        self,
        error: Vector,
        gain: Matrix,
        deadbands: tuple[float, float] = (0.0, 0.0),
        deviations: tuple[float, float] | None = None,
    ) -> Vector:
        """The 3 x 6 `gain` times as much of the `error`, the estimate less what is wanted, as is beyond doubt.

        The `deadbands`, in m and m/s, are widened by the error's `deviations`, which are by default the navigator's.
        """
        owing = error + np.append(np.zeros(3), self._navigator.thrusters.owed_m_s)
        limits = np.repeat(self._widths(deadbands, deviations), 3)
        return gain @ (owing - np.clip(owing, -limits, limits))

    def command(
        self,
        planned: tuple[Vector, Matrix],
        error: Vector,
        gain: Matrix,
        deadbands: tuple[float, float] = (0.0, 0.0),
        deviations: tuple[float, float] | None = None,
    ) -> Command:
        """That acceleration on top of what is `planned`, which is given as `Thrusters.follow` takes it."""
        (edges_s, accels), thrusters = planned, self._navigator.thrusters
        accel = self.accel_m_s2(error, gain, deadbands, deviations)
        if thrusters.least_m_s:
            time_constant_s = float(np.linalg.norm(gain[:, 3:]) / np.linalg.norm(gain[:, :3]))
            deadband_m = float(self._widths(deadbands, deviations)[0])
            for axes in engines(self._craft.hardware) if thrusters.least_m_s * time_constant_s > 2 * deadband_m else ():
                # Where the plan fires pulses anyway, any small change can ride on them.
                busy = np.linalg.norm(accels[:, axes], axis=1).max() * time_constant_s > _BUSY * thrusters.least_m_s
                if not busy and self._drifts_in_box(error, axes, deadband_m, time_constant_s):
                    accel[axes] = 0.0
        return thrusters.follow(edges_s, accels + accel)

    def steer(self, seen: Observation, error: Vector, gain: Matrix) -> Command:
        """The same with nothing planned."""
        return self.command((np.array([0.0, seen.step_s]), np.zeros((1, 3))), error, gain)

    def _widths(self, deadbands: tuple[float, float], deviations: tuple[float, float] | None) -> Vector:
        return np.add(deadbands, _DEADBAND_SIGMAS * np.array(deviations or self._navigator.filter.deviations()))

    def _drifts_in_box(self, error: Vector, axes: slice, deadband_m: float, time_constant_s: float) -> bool:
        """Near the slot a coarse pulse overshoots whatever the gain asks for, and would be undone at once.

        So the spacecraft drifts in a box, and as it leaves it comes to owe the one pulse that sends it back.
        """
        thrusters, step_s = self._navigator.thrusters, self._craft.clock.step_s
        least_m_s, position, velocity = thrusters.least_m_s, error[:3][axes], error[3:][axes]
        box_m = max(deadband_m, least_m_s * max(_BOX * time_constant_s, step_s))
        if math.hypot(*position) > _NEAR_BOXES * box_m or math.hypot(*velocity) > 2 * least_m_s:
            return False
        ahead = position + velocity * step_s
        homeward = -ahead / max(time_constant_s, 2 * step_s)
        if math.hypot(*ahead) > box_m and velocity @ homeward < _DAWDLING * homeward @ homeward:
            owed_m_s, dv_m_s = thrusters.owed_m_s, homeward - velocity
            owed_m_s[axes] = dv_m_s * max(1.0, least_m_s / math.hypot(*dv_m_s))
            thrusters.owe(owed_m_s)
        return True


class SlotKeeper:
    """Holds a slot with a linear quadratic regulator, and the feed-forward that a slot at rest needs."""

    def __init__(self, craft: Spacecraft, navigator: Navigator, weights: LqrWeights | None = None) -> None:
        self._craft, self._navigator, self._weights = craft, navigator, weights or LqrWeights()
        self._feedback = Feedback(craft, navigator)
        self._slot: Slot | None = None

    def hold(self, seen: Observation, target: Target | None, gain: Matrix | None = None) -> Command:
        """The command for this tick, by another `gain` if one is given. Without a target it coasts."""
        if target is None:
            return Command()
        if self._slot is None or self._slot.target is not target:
            self._slot = Slot(target)
        reference, navigator = self._craft.reference, self._navigator
        if gain is None:
            gain = steady_gain(reference.mean_motion_rad_s, self._craft.clock.step_s, self._weights)
        error = navigator.state - self._slot.at(reference, seen.t_s)
        return self._feedback.command(feed_forward(reference, seen.t_s, seen.step_s, None, self._slot), error, gain)
