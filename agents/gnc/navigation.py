"""What a spacecraft makes of its sensors: its estimates of its own state, and of a neighbour's relative to it."""

import math

import numpy as np

from ...core.arrays import Vector, frozen
from ...core.records import Observation
from ..spacecraft import Spacecraft
from .kalman import Kalman
from .thrusters import Thrusters

_NO_KICK = frozen(np.zeros(6))


class Navigator:
    """Call `sense` at the start of every tick, and make each command with `thrusters`, so that it knows of them."""

    def __init__(self, craft: Spacecraft) -> None:
        self._craft, self._t_s = craft, 0.0
        self.thrusters = Thrusters(craft)
        self.filter = Kalman.of_own_state(craft.reference.mean_motion_rad_s, craft.hardware, calm=True)
        self.kick = _NO_KICK
        """What the last tick's thrust added to the state."""
        self.doubt_m_s = 0.0
        """The standard deviation of that thrust's delta-v."""
        self.upset = False
        """Whether the last tick spoilt any plan: a filter changed the command, or the thrusters have changed."""

    @property
    def state(self) -> Vector:
        """The estimate. With perfect sensors it is `seen.state`."""
        return self.filter.state

    def sense(self, seen: Observation) -> None:
        self.upset = self.thrusters.sense(seen) or seen.ordered is not None
        self.kick, self.doubt_m_s = _NO_KICK, 0.0
        if self.filter.is_running or self.thrusters.health.fired:
            predicted = self._flown(seen.t_s)
            if self.filter.is_running:
                self.filter.predict(predicted, seen.t_s - self._t_s, self.doubt_m_s)
        self.filter.correct(seen.state)
        self._t_s = seen.t_s

    def _flown(self, t_s: float) -> Vector:
        """The estimate, carried through the last tick's burns as the gauge says that they were delivered."""
        reference, health = self._craft.reference, self.thrusters.health
        if not (health.fired and health.fired.pieces):
            return reference.coast(self.state, self._t_s, t_s)
        table = np.array(
            [[start_s, start_s + duration_s, *accel] for start_s, duration_s, accel in health.fired.pieces]
        )
        times_s = np.concatenate([[self._t_s], self._t_s + table[:, :2].ravel(), [t_s]])
        accels = np.zeros((len(times_s) - 1, 2, 3))
        accels[1::2, 0] = health.delivered * table[:, 2:]
        flown, coasted = reference.paths([self.state, self.state], times_s, accels)[-1]
        self.kick = flown - coasted
        self.doubt_m_s = self._doubt_m_s(np.linalg.norm(accels[1::2, 0], axis=1) * (table[:, 1] - table[:, 0]))
        return flown

    def _doubt_m_s(self, sizes_m_s: Vector) -> float:
        """Of burns of these sizes. The gauge has told their sum, but not how they share it or where they pointed."""
        hardware, total_m_s = self._craft.hardware, sizes_m_s.sum()
        if not (total_m_s and self.thrusters.efficiency):  # a tank may have run dry at any moment
            return float(total_m_s)
        shares = sizes_m_s / total_m_s
        untold = np.maximum(1 - 2 * shares + shares @ shares, 0)
        variances = hardware.thrust_error**2 * untold + (1 + hardware.per_axis) * hardware.pointing_error_rad**2
        return math.sqrt(variances @ sizes_m_s**2)


class RelativeNavigator:
    """A neighbour's state minus our own, from the relative sensor. It bridges the frames that miss the neighbour."""

    def __init__(self, craft: Spacecraft, number: int) -> None:
        self._craft, self._number = craft, number
        self._tick, self._t_s, self._own = -2, 0.0, np.zeros(6)
        self.filter = Kalman.of_relative_state(craft.reference.mean_motion_rad_s, craft.hardware)
        self.sighted_s = -math.inf
        """When the sensor last saw it."""

    @property
    def state(self) -> Vector:
        return self.filter.state

    def sense(self, seen: Observation, own: Navigator, kick: Vector = _NO_KICK, doubt_m_s: float = 0.0) -> bool:
        """Call it once a tick, after `own.sense`. True if the sensor sees the neighbour now.

        `kick` is what the neighbour says that its last tick's thrust added to its state. `doubt_m_s` is the
        standard deviation of the delta-v that it may have fired besides.
        """
        row = np.searchsorted(seen.neighbours, self._number)
        sighted = bool(row < len(seen.neighbours) and seen.neighbours[row] == self._number)
        if self._tick != seen.tick - 1:
            self.filter.forget()
            self.sighted_s = -math.inf
        elif self.sighted_s > -math.inf and (self.filter.is_running or not sighted):
            theirs, ours = self._craft.reference.coast([self._own + self.state, self._own], self._t_s, seen.t_s)
            doubt_m_s = math.hypot(doubt_m_s, own.doubt_m_s)
            self.filter.predict(theirs + kick - ours - own.kick, seen.t_s - self._t_s, doubt_m_s)
        if sighted:
            hardware = self._craft.hardware
            if hardware.relative_position_noise_m_per_km or hardware.relative_velocity_noise_m_s_per_km:
                self.filter.set_noise(*hardware.relative_noise(math.hypot(*seen.relative[row, :3])))
            self.filter.correct(seen.relative[row])
            self.sighted_s = seen.t_s
        self._tick, self._t_s, self._own = seen.tick, seen.t_s, own.state
        return sighted
