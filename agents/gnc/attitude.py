"""A filter on an attitude sensor and a gyro."""

import math

import numpy as np

from ...astro.rigid_body import from_rotation_vector, multiply, split_attitude
from ...core.arrays import Vector
from ..spacecraft import Hardware
from .kalman import Kalman


class AttitudeFilter:
    """An attitude is a quaternion and three rates. Its owner predicts it, as `Kalman`'s does a state.

    A small turn from the prediction and the rates behave as position and velocity do in deep space.
    """

    def __init__(self, hardware: Hardware) -> None:
        self.errors = Kalman(0.0, math.radians(hardware.attitude_noise_deg), hardware.gyro_noise_rad_s)
        """Its deviations are in rad and rad/s."""
        self.attitude = np.array([1.0, 0, 0, 0, 0, 0, 0])

    def predict(self, attitude: Vector, span_s: float, doubt_rad_s: float) -> None:
        """`doubt_rad_s` is the standard deviation of the change in rates that went into the prediction."""
        self.attitude = attitude
        if self.errors.is_running:
            # The errors turn with the body, which deep space knows nothing of: so a radian's turn forgets them.
            forgotten_rad_s = self.errors.deviations()[1] * math.sqrt(math.hypot(*attitude[4:]) * span_s)
            self.errors.predict(_unturned(attitude), span_s, math.hypot(doubt_rad_s, forgotten_rad_s))

    def correct(self, measured: Vector) -> None:
        if not self.errors.is_running:
            self.attitude = measured
            if not self.errors.is_exact:
                self.errors.correct(_unturned(measured))
            return
        (q, _), (seen, rates) = split_attitude(self.attitude.tolist()), split_attitude(measured.tolist())
        scalar, *axis = multiply((q[0], -q[1], -q[2], -q[3]), seen)
        sine = math.hypot(*axis)
        scale = math.copysign(2 * math.atan2(sine, abs(scalar)) / sine, scalar) if sine else 0.0
        self.errors.correct(np.array([*(scale * each for each in axis), *rates]))
        x, y, z, *estimated = self.errors.state.tolist()
        self.attitude = np.array([*multiply(q, from_rotation_vector((x, y, z))), *estimated])


def _unturned(attitude: Vector) -> Vector:
    """No turn from this attitude, and its rates."""
    return np.array([0.0, 0.0, 0.0, *attitude[4:].tolist()])
