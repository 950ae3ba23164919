"""Feedback that does not chase what navigation cannot see or the thrusters cannot mend."""

import math

import numpy as np

from ...core.arrays import Matrix, Vector
from ...core.records import Command, Observation
from ..spacecraft import Spacecraft, Target
from .firing import engines
from .lqr import LqrWeights, steady_gain
from .navigation import Navigator
from .slots import Slot, feed_forward

_DEADBAND_SIGMAS = 1.5
_BOX = 1 / 8
"""Of the distance that the shortest pulse's speed covers in the feedback's time constant."""
_NEAR_BOXES = 4.0
"""Farther out, an error calls for several pulses, and the gain does well enough."""
_DAWDLING = 0.25
"""Of the speed at which the gain would close an error. A slower return to the box is helped on."""


class Feedback:
    """Turns an error into an acceleration by any gain, for the navigator's thrusters."""

    def __init__(self, craft: Spacecraft, navigator: Navigator) -> None:
        self._craft, self._navigator = craft, navigator

    def accel_m_s2(
        self,
        error: Vector,
        gain: Matrix,
        deadbands: tuple[float, float] = (0.0, 0.0),
        deviations: tuple[float, float] | None = None,
    ) -> Vector:
        """`error` is the estimate less what is wanted. Call it once a tick, before making the command.

        The `deadbands`, in m and m/s, are widened by the error's `deviations`, which are by default the navigator's.
        """
        thrusters = self._navigator.thrusters
        widths = np.add(deadbands, _DEADBAND_SIGMAS * np.array(deviations or self._navigator.filter.deviations()))
        owing = error + np.append(np.zeros(3), thrusters.owed_m_s)
        limits = np.repeat(widths, 3)
        accel = gain @ (owing - np.clip(owing, -limits, limits))
        if thrusters.least_m_s:
            time_constant_s = float(np.linalg.norm(gain[:, 3:]) / np.linalg.norm(gain[:, :3]))
            if thrusters.least_m_s * time_constant_s / 2 > widths[0]:
                self._bounce(error, accel, widths[0], time_constant_s)
        return accel

    def _bounce(self, error: Vector, accel: Vector, deadband_m: float, time_constant_s: float) -> None:
        """Near the slot a coarse pulse overshoots whatever the gain asks for, and would be undone at once.

        So the spacecraft drifts in a box, and is sent back by one pulse as it leaves. Such axes are zeroed in `accel`.
        """
        thrusters, step_s = self._navigator.thrusters, self._craft.clock.step_s
        least_m_s, owed_m_s = thrusters.least_m_s, thrusters.owed_m_s
        box_m = max(deadband_m, least_m_s * max(_BOX * time_constant_s, step_s))
        for axes in engines(self._craft.hardware):
            position, velocity = error[:3][axes], error[3:][axes]
            if math.hypot(*position) > _NEAR_BOXES * box_m or math.hypot(*velocity) > 2 * least_m_s:
                continue
            accel[axes], ahead = 0.0, position + velocity * step_s
            homeward = -ahead / max(time_constant_s, 2 * step_s)
            if math.hypot(*ahead) > box_m and velocity @ homeward < _DAWDLING * homeward @ homeward:
                dv_m_s = homeward - velocity
                owed_m_s[axes] = dv_m_s * max(1.0, least_m_s / math.hypot(*dv_m_s))
        thrusters.owe(owed_m_s)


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
        accel = self._feedback.accel_m_s2(navigator.state - self._slot.at(reference, seen.t_s), gain)
        edges_s, accels = feed_forward(reference, seen.t_s, seen.step_s, None, self._slot)
        return navigator.thrusters.follow(edges_s, accels + accel)
