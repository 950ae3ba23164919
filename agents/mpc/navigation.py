"""The spacecraft's own state, and the steady acceleration that its model leaves out, by a Kalman filter."""

import math

import numpy as np

from ...astro.motion import six, store
from ...core.arrays import Matrix, Out, Vector
from ...core.kernels import helper, kernel
from ..spacecraft import Spacecraft
from .model import Model, step_forward

_UNSTEADY_M2_S3 = 1e-10
"""The spectral density of what is neither modelled nor steady: about 1e-6 m/s^2 that lasts for 100 s."""
_WANDER_M2_S5 = 1e-18
"""That of the change in the steady part, 3e-7 m/s^2 in a day. With the above, it is averaged over two orbits."""
_LIKELY_PUSH_M_S2 = 1e-6
"""Differential drag between small satellites at 400 km."""
_FINEST_M, _FINEST_M_S = 1e-3, 1e-6
"""Exact sensors are given this much noise: the model's own error."""
_SURPRISE = 30.0
"""A chi-square of six degrees of freedom that honest noise passes once in 25,000 frames."""


class Navigation:
    def __init__(self, craft: Spacecraft) -> None:
        hardware = craft.hardware
        # A bias averages out no faster than white noise of this many times its variance.
        slowness = max(2 * hardware.bias_time_s / craft.clock.step_s, 1.0)
        position = hardware.position_noise_m**2 + slowness * hardware.position_bias_m**2
        velocity = hardware.velocity_noise_m_s**2 + slowness * hardware.velocity_bias_m_s**2
        self.noisy = bool(position or velocity)
        self.running = self.noisy
        """With exact sensors it rests until its owner sees the spacecraft leave its path."""
        self._noise = np.repeat([max(position, _FINEST_M**2), max(velocity, _FINEST_M_S**2)], 3)
        self._estimate, self._covariance = np.zeros(9), np.zeros((9, 9))
        self._thrust_error, self._surprises = hardware.thrust_error, 0

    @property
    def push_m_s2(self) -> Vector:
        return self._estimate[6:]

    def update(self, model: Model, step: int, measured: Vector, dv_m_s: Vector) -> Vector:
        """The state at the start of this step. `dv_m_s` is what the thrusters should have given in the last."""
        if not self._covariance[0, 0]:
            self._restart(measured, _LIKELY_PUSH_M_S2**2)
            return measured
        doubt_m_s = self._thrust_error * math.hypot(*dv_m_s.tolist())
        off_m_s = _filter(model, step - 1, dv_m_s, doubt_m_s, measured, self._noise, self._estimate, self._covariance)
        self._surprises = self._surprises + 1 if off_m_s else 0
        if off_m_s:
            # One surprise is a burn that went wrong. Two in a row are a push far beyond what was thought likely.
            push_m_s2 = off_m_s / model.steps_s[step - 1] if self._surprises > 1 else 0.0
            self._restart(measured, push_m_s2**2)
        return self._estimate[:6].copy() if self.noisy else measured

    def doubt_m(self, after_s: float = 0.0) -> float:
        """About the standard deviation of a position that is predicted so far ahead, on the worst axis."""
        variances = self._covariance.diagonal().tolist()
        position, velocity, push = (max(0.0, *variances[i : i + 3]) ** 0.5 for i in (0, 3, 6))
        return (position + velocity * after_s if self.noisy else 0.0) + push * after_s**2 / 2

    def _restart(self, measured: Vector, more_variance: float) -> None:
        self._estimate[:6] = measured
        self._covariance[:] = np.diag(np.append(self._noise, self._covariance.diagonal()[6:] + more_variance))


@kernel
def _filter(
    model: Model, k: int, dv: Vector, doubt_m_s: float, measured: Vector, noise: Vector,
    estimate: Out[Vector], covariance: Out[Matrix],
) -> float:  # fmt: skip
    """Predict through step k, and correct. After a surprise it does not correct, and returns the error in velocity."""
    h = model.steps_s[k]
    pushed = (dv[0] + estimate[6] * h, dv[1] + estimate[7] * h, dv[2] + estimate[8] * h)
    store(estimate, step_forward(model, k, six(estimate), pushed))
    _carry(covariance, model.about_origin[k], h, doubt_m_s**2 + _UNSTEADY_M2_S3 * h)
    x, p, chi_square = estimate.copy(), covariance.copy(), 0.0
    for axis in range(6):  # one reading at a time, which needs no inverse
        column, innovation, variance = p[axis].copy(), measured[axis] - x[axis], p[axis, axis] + noise[axis]
        chi_square += innovation**2 / variance
        for i in range(9):
            x[i] += column[i] * innovation / variance
            for j in range(9):
                p[i, j] -= column[i] * column[j] / variance
    if not chi_square < _SURPRISE:
        return math.hypot(math.hypot(measured[3] - estimate[3], measured[4] - estimate[4]), measured[5] - estimate[5])
    for i in range(9):
        estimate[i] = x[i]
        for j in range(9):
            covariance[i, j] = p[i, j]
    return 0.0


@helper
def _carry(covariance: Matrix, columns: Matrix, h: float, dv_variance: float) -> None:
    """P = F P F' + Q, from the columns of the step's [A, B]."""
    transition, half = np.eye(9), np.zeros((9, 9))
    for i in range(6):
        for j in range(9):
            transition[i, j] = columns[j, i] if j < 6 else columns[j, i] * h
    for i in range(9):
        for j in range(9):
            for m in range(9):
                half[i, j] += transition[i, m] * covariance[m, j]
    for i in range(9):
        for j in range(i + 1):
            total = 0.0
            for m in range(9):
                total += half[i, m] * transition[j, m]
            covariance[i, j] = covariance[j, i] = total
    for i in range(3):  # a delta-v at any time within the step
        covariance[i, i] += dv_variance * h * h / 3
        covariance[i, i + 3] = covariance[i + 3, i] = covariance[i, i + 3] + dv_variance * h / 2
        covariance[i + 3, i + 3] += dv_variance
        covariance[i + 6, i + 6] += _WANDER_M2_S5 * h
