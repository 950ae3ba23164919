"""What a spacecraft makes of its sensors between frames: a Kalman filter, and its slot through time."""

import numpy as np

from ...astro import cw
from ...astro.arrays import Matrix, Vector
from ...astro.reference import Reference
from ...comms.records import Observation
from ..spacecraft import Spacecraft, Target

_DISTURBANCE_M2_S3 = 1e-10
"""The spectral density of what the model leaves out: about 1e-6 m/s^2 that lasts for 100 s."""
_GAUGED_M_S = 1e-9
_SURPRISE = 30.0
"""A chi-square of six degrees of freedom that honest noise passes once in 25,000 frames."""


class Kalman:
    """A filter on a directly measured state. Its owner predicts the state; the covariance follows CW."""

    def __init__(self, n: float, position_noise_m: float, velocity_noise_m_s: float) -> None:
        self._n, self._exact = n, not (position_noise_m or velocity_noise_m_s)
        self._noise = np.diag(np.repeat([position_noise_m, velocity_noise_m_s], 3) ** 2)
        self._span_s, self._transition = 0.0, np.eye(6)
        self._spread: np.ndarray = np.zeros((6, 6))
        self._started = False
        self.state, self.covariance = np.zeros(6), self._noise

    @property
    def is_running(self) -> bool:
        """Whether it has any use for a prediction."""
        return self._started and not self._exact

    def predict(self, state: Vector, span_s: float, doubt_m_s: float) -> None:
        """`doubt_m_s` is the standard deviation of the delta-v that went into the predicted state."""
        if abs(span_s - self._span_s) > 1e-9:
            self._span_s, self._transition = span_s, cw.transition(self._n, span_s)
            # What a unit of delta-v, at any time within the span, adds to the covariance.
            self._spread = np.kron([[span_s**2 / 3, span_s / 2], [span_s / 2, 1.0]], np.eye(3))
        carried = self._transition @ self.covariance @ self._transition.T
        self.state = state
        self.covariance = carried + (doubt_m_s**2 + _DISTURBANCE_M2_S3 * span_s) * self._spread

    def correct(self, measured: Vector) -> None:
        if self.is_running:
            innovation, inverse = measured - self.state, np.linalg.inv(self.covariance + self._noise)
            if innovation @ inverse @ innovation < _SURPRISE:
                gain = self.covariance @ inverse
                # K R is (I - K) P, without the cancellation that would cost a small variance its sign.
                covariance = gain @ self._noise
                self.state, self.covariance = self.state + gain @ innovation, (covariance + covariance.T) / 2
                return
        # A surprise is thrust that failed or that nobody announced, and the past is then no guide.
        self.restart(measured, self._noise)

    def restart(self, state: Vector, covariance: Matrix) -> None:
        self.state, self.covariance, self._started = np.array(state), covariance, True

    def forget(self) -> None:
        """Start afresh from the next measurement."""
        self._started = False

    def deviations(self) -> tuple[float, float]:
        """Of position in m and of velocity in m/s, on the worst axis."""
        variances = self.covariance.diagonal().tolist()
        return max(0.0, *variances[:3]) ** 0.5, max(0.0, *variances[3:]) ** 0.5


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
