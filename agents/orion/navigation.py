"""What a spacecraft makes of its sensors between frames: its estimate of itself, and its slot through time."""

import numpy as np

from ...astro import cw
from ...astro.reference import Reference
from ...core.arrays import Matrix, Vector
from ...core.records import Observation
from ..gnc.kalman import Kalman
from ..spacecraft import Spacecraft, Target

_GAUGED_M_S = 1e-9


class Navigator:
    """A spacecraft's estimate of its own state, and of how well its thrusters work."""

    def __init__(self, craft: Spacecraft) -> None:
        hardware, self._craft = craft.hardware, craft
        n = craft.reference.mean_motion_rad_s
        self.filter = Kalman(n, hardware.position_noise_m, hardware.velocity_noise_m_s)
        self.t_s = 0.0
        self.kick = np.zeros(6)
        """What the last tick's thrust should have added to the state."""
        self.doubt_m_s = 0.0
        self.efficiency = 1.0
        """The share of its last burns that the fuel gauge says were delivered, where that is clearly not all."""
        self._ordered_m_s = self._used_m_s = 0.0

    def sense(self, seen: Observation) -> None:
        t_s = seen.t_s
        if self._ordered_m_s > _GAUGED_M_S:
            delivered = (seen.propellant_used_m_s - self._used_m_s) / self._ordered_m_s
            self.efficiency = delivered if delivered < 0.9 - 4 * self._craft.hardware.thrust_error else 1.0
            self.kick = self.efficiency * self.kick
        self._used_m_s = seen.propellant_used_m_s
        if self.filter.is_running:
            coasted = self._craft.reference.coast(self.filter.state, self.t_s, t_s)
            self.filter.predict(coasted + self.kick, t_s - self.t_s, self.doubt_m_s)
        self.filter.correct(seen.state)
        self.t_s = t_s

    def fired(self, burns: Matrix, step_s: float) -> None:
        """Take each burn as an impulse at its middle."""
        self.kick, self.doubt_m_s, self._ordered_m_s = np.zeros(6), 0.0, 0.0
        if len(burns):
            n, dv_m_s = self._craft.reference.mean_motion_rad_s, burns[:, 2:] * burns[:, 1:2]
            effects = cw.transition(n, step_s - burns[:, 0] - burns[:, 1] / 2)[:, :, 3:]
            self.kick = np.einsum("kij,kj->i", effects, dv_m_s)
            error = self._craft.hardware.thrust_error + (n * step_s) ** 2 / 24
            self._ordered_m_s = float(np.abs(dv_m_s).sum())
            self.doubt_m_s = error * float(np.linalg.norm(dv_m_s))


class Slot:
    """A slot's state, carried along from tick to tick."""

    def __init__(self, state: Vector, t_s: float, at_rest: bool) -> None:
        self.state, self.t_s, self.at_rest = np.array(state), t_s, at_rest

    @classmethod
    def of(cls, target: Target) -> "Slot":
        return cls(target.state, target.arrive_s, target.at_rest)

    def at(self, reference: Reference, t_s: float) -> Vector:
        if t_s != self.t_s and not self.at_rest:
            self.state = reference.coast(self.state, self.t_s, t_s)
        self.t_s = t_s
        return self.state

    def holding_accel_m_s2(self, reference: Reference, t_s: float, step_s: float) -> Vector:
        """The thrust that staying in the slot takes over this tick. A point at rest is no equilibrium."""
        if not self.at_rest:
            return np.zeros(3)
        instant_s = 1e-3
        middle_s = t_s + step_s / 2
        return (self.state - reference.coast(self.state, middle_s, middle_s + instant_s))[3:] / instant_s


def unrolled(reference: Reference, t_s: float, states: Matrix) -> Matrix:
    """The states with y measured round the orbit and x as height above it.

    A formation that has drifted for kilometres then has the shape that it had at the origin.
    """
    if reference.dynamics != "j2":
        return states
    r, climb = reference.frames(t_s)[0, :2]
    x, y, z, vx, vy, vz = states.T
    radius, angle = np.hypot(r + x, y), np.arctan2(y, r + x)
    rising = ((r + x) * (climb + vx) + y * vy) / radius
    turning = ((r + x) * vy - y * (climb + vx)) / radius**2
    return np.column_stack([radius - r, r * angle, z, rising - climb, r * turning + climb * angle, vz])
