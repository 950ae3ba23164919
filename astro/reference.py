"""The reference orbit through time: common knowledge, the same for the world and every spacecraft."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arrays import Matrix, Stack, frozen
from . import motion
from .constants import K_J2, MU_M3_S2
from .orbit import Orbit

Dynamics = Literal["j2", "cw", "free", "full"]
"""`full` is a truth that nobody on board knows. As a model, it is `j2`."""


@dataclass(frozen=True)
class Reference:
    orbit: Orbit
    dynamics: Dynamics
    span_s: float
    """How far the orbit is tabulated. Later times are right too, only slower."""

    @property
    def in_orbit(self) -> bool:
        """Whether there is an Earth. If not, this is free space."""
        return self.dynamics != "free"

    @property
    def has_j2(self) -> bool:
        """Whether the model is the nonlinear one, about an oblate Earth. If not, it is linear: CW or free space."""
        return self.dynamics not in ("cw", "free")

    def reaching(self, t_s: float) -> "Reference":
        """The same orbit, tabulated at least so far. The span doubles, so that asking again and again is cheap."""
        return self if t_s <= self.span_s else dataclasses.replace(self, span_s=max(t_s, 2 * self.span_s))

    @functools.cached_property
    def mean_motion_rad_s(self) -> float:
        """Zero in free space."""
        return self.orbit.mean_motion_rad_s() if self.in_orbit else 0.0

    @functools.cached_property
    def track(self) -> Matrix:
        """What the compiled functions of `astro.motion` take."""
        if not self.has_j2:
            return frozen(np.array([[self.mean_motion_rad_s]]))
        nodes = math.ceil(self.span_s / motion.TRACK_STEP_S) + 2
        return frozen(motion.fly_track(self.orbit.inertial_state(), nodes))

    def frames(self, times_s: ArrayLike) -> Matrix:
        """A row of `motion.Frame` for each time."""
        return motion.frames_at(self.track, np.array(times_s, float, ndmin=1))

    def inertial(self, times_s: ArrayLike) -> Matrix:
        """The origin's inertial state at each time: under J2, or on the circle that CW assumes."""
        times = np.array(times_s, float, ndmin=1)
        if self.has_j2:
            return motion.chiefs_at(self.track, times)
        n = self.orbit.mean_motion_rad_s()
        start = self.orbit.model_copy(update={"eccentricity": 0.0}).inertial_state()
        quarter = np.concatenate([start[3:] / n, -start[:3] * n])
        return np.outer(np.cos(n * times), start) + np.outer(np.sin(n * times), quarter)

    def paths(self, states: ArrayLike, times_s: ArrayLike, accels: ArrayLike = 0.0) -> Stack:
        """Where `states` (n x 6), given at the first of the times, are at each: times x n x 6.

        `accels` (intervals x n x 3) are held from each time to the next.
        """
        rows, times = np.array(states, float, ndmin=2, order="C"), np.array(times_s, float)
        held = np.zeros((len(times) - 1, len(rows), 3)) + np.asarray(accels, float)
        return motion.fly(self.track, rows, times, np.ascontiguousarray(held))

    def coast(self, states: ArrayLike, from_s: float, to_s: float) -> NDArray[np.float64]:
        """One state or several, carried forwards or backwards without thrust."""
        return self.paths(states, [from_s, to_s])[1].reshape(np.shape(states))

    def passive(self, positions: ArrayLike, t_s: float) -> Matrix:
        """States on drift-free relative orbits through these positions (n x 3) at this time.

        The CW condition for an ellipse about the origin, then `drift_free`: the J2-invariant
        conditions that Morgan cites.
        """
        rows = np.array(positions, float, ndmin=2)
        wz = self.frames(t_s)[0, 3]
        velocities = np.column_stack([wz * rows[:, 1] / 2, -2 * wz * rows[:, 0], np.zeros(len(rows))])
        return self.drift_free(np.hstack([rows, velocities]), t_s)

    def drift_free(self, states: NDArray[np.float64], t_s: ArrayLike) -> NDArray[np.float64]:
        """Under J2, the states with each inertial speed scaled to give the reference orbit's energy.

        They are n x 6 at one time, or times x n x 6 at several.
        """
        if not self.has_j2:
            return states
        frames = self.frames(t_s).reshape(*np.shape(t_s), 1, -1)
        r, climb, wx, wz = (frames[..., column, None] for column in range(4))
        pole, zero = frames[..., 6:], np.zeros_like(r)

        def potential(geocentric: Matrix) -> Matrix:
            radius = np.linalg.norm(geocentric, axis=-1, keepdims=True)
            sine = (geocentric * pole).sum(axis=-1, keepdims=True) / radius
            return -MU_M3_S2 / radius + K_J2 / radius**3 * (sine**2 - 1 / 3)

        origin, speed, rate = (
            np.concatenate(each, axis=-1) for each in ((r, zero, zero), (climb, r * wz, zero), (wx, zero, wz))
        )
        carried = speed + np.cross(rate, states[..., :3])
        velocities = states[..., 3:] + carried
        # Not `**`, which rounds arrays otherwise than it does scalars, and would change stored runs in the last bit.
        origin_speed2 = np.float_power(climb, 2) + np.float_power(r * wz, 2)
        speeds2 = origin_speed2 + 2 * (potential(origin) - potential(origin + states[..., :3]))
        velocities *= np.sqrt(speeds2) / np.linalg.norm(velocities, axis=-1, keepdims=True)
        return np.concatenate([states[..., :3], velocities - carried], axis=-1)
