"""The navigation filter that the laws share."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...astro import cw
from ...core.arrays import Matrix, Out, Vector, frozen
from ...core.kernels import kernel
from ..spacecraft import Hardware

_DISTURBANCE_M2_S3 = 1e-10
"""The spectral density of what is neither modelled nor steady: about 1e-6 m/s^2 that lasts for 100 s."""
_WANDER_M2_S5 = 1e-18
"""That of the change in a steady push, 3e-7 m/s^2 in a day. With the above, it is averaged over two orbits."""
_LIKELY_PUSH_M_S2 = 1e-6
"""Differential drag between small satellites at 400 km."""
_SURPRISE = 30.0
"""A chi-square of six degrees of freedom that honest noise passes once in 25,000 frames."""

# A `calm` filter takes what is neither modelled nor steady for white noise, whose density is its size squared times
# how long it lasts. A filter that fears more than there is follows the sensors' noise, and a long hold pays for that.
_LEAST_UNSTEADY_M_S2 = 2e-8
_UNSTEADY_PER_S2 = 4e-10
"""For each metre from the origin: the gradient of the Earth's field beyond J2, in a low orbit."""
_UNSTEADY_SHARE = 0.15
"""Of the steady part, since drag changes between day and night."""
_LASTS_S = 500.0
_WANDER_S = 3 * 86_400
"""In this time the steady part may change by its own size, or by that of the rest."""
_CALM_SURPRISE = 55.0
"""A chi-square of six degrees of freedom that honest noise passes once in 2e9 frames. Starting afresh is dear."""
_LEAN_WEIGHT, _LEANING = 0.1, 25.0
"""Readings that keep falling on one side show a model that is trusted too far. This is the weight of each in their
running mean, and the chi-square of that mean at which to act, which honest noise passes once in 3,000 frames."""
_FORGETTING = 1.3
"""What the covariance is multiplied by at each such frame."""

_PUSH, _OFFSET = slice(6, 9), slice(9, 15)


class Bias(NamedTuple):
    """The standard deviations of a sensor's wandering offset, and the time over which it forgets its past."""

    position_m: float
    velocity_m_s: float
    time_s: float


class Kalman:
    """A filter on a directly measured state. Its owner predicts the state; the covariance follows CW.

    With `pushed`, it also estimates a steady acceleration that the owner's predictions leave out, such as drag.
    With a `bias`, it estimates that too, so that readings which share it are not taken for independent.
    With `calm`, which needs `pushed`, it trusts its owner's predictions as far as J2 deserves, and less only once
    the readings lean away from them.
    """

    def __init__(
        self,
        n: float,
        position_noise_m: float,
        velocity_noise_m_s: float,
        bias: Bias | None = None,
        *,
        pushed: bool = False,
        calm: bool = False,
    ) -> None:
        self._n, self._pushed, self._calm, self._lean = n, pushed, calm, np.zeros(6)
        self._bias = bias if bias and (bias.position_m or bias.velocity_m_s) else None
        self.set_noise(position_noise_m, velocity_noise_m_s)
        size = _OFFSET.stop if self._bias else _PUSH.stop if pushed else 6
        self._estimate, self._covariance = np.zeros(size), np.zeros((size, size))
        self._covariance[_PUSH, _PUSH] = pushed * _LIKELY_PUSH_M_S2**2 * np.eye(size)[_PUSH, _PUSH]
        self._span_s, self._surprised = 0.0, False
        self.restart(np.zeros(6), np.diag(self._noise))
        self.forget()

    @classmethod
    def of_own_state(cls, n: float, hardware: Hardware, *, calm: bool = False) -> "Kalman":
        bias = Bias(hardware.position_bias_m, hardware.velocity_bias_m_s, hardware.bias_time_s)
        return cls(n, hardware.position_noise_m, hardware.velocity_noise_m_s, bias, pushed=True, calm=calm)

    @classmethod
    def of_relative_state(cls, n: float, hardware: Hardware) -> "Kalman":
        """Where the noise grows with range, call `set_noise` before each `correct`."""
        bias = Bias(hardware.relative_position_bias_m, hardware.relative_velocity_bias_m_s, hardware.bias_time_s)
        return cls(n, *hardware.relative_noise(0.0), bias)

    @property
    def is_exact(self) -> bool:
        """Whether the sensor is perfect, so that each reading is taken as it is."""
        return self._exact

    @property
    def is_running(self) -> bool:
        """Whether it has any use for a prediction."""
        return self._started and not self._exact

    @property
    def covariance(self) -> Matrix:
        """Of `state`."""
        return self._covariance[:6, :6].copy()

    @property
    def push_m_s2(self) -> Vector:
        return self._estimate[_PUSH].copy() if self._pushed else np.zeros(3)

    @property
    def offset(self) -> Vector:
        """The estimate of the sensor's bias."""
        return self._estimate[_OFFSET].copy() if self._bias else np.zeros(6)

    def set_noise(self, position_noise_m: float, velocity_noise_m_s: float) -> None:
        self._noise = _variances(position_noise_m, velocity_noise_m_s)
        self._exact = not (position_noise_m or velocity_noise_m_s or self._bias)

    def predict(self, state: Vector, span_s: float, doubt_m_s: float) -> None:
        """`state` leaves out the push. `doubt_m_s` is the standard deviation of the delta-v that went into it."""
        self._span_s = span_s
        model = _model(self._n, round(span_s, 9), self._pushed, self._bias, self._calm)
        self.state = _predict(
            self._estimate, self._covariance, state, *model, doubt_m_s**2, span_s if self._calm else 0.0
        )

    def correct(self, measured: Vector) -> None:
        if not self.is_running:
            self._start_from(measured)
        elif _correct(self._estimate, self._covariance, measured, self._noise, self._lean, self._calm):
            self.state, self._surprised = self._estimate[:6].copy(), False
        else:
            # One surprise is thrust that failed or that nobody announced, and the past is then no guide.
            # Two in a row are a push far beyond what was thought likely.
            if self._pushed and self._surprised and self._span_s:
                push_m_s2 = math.dist(measured[3:], self.state[3:]) / self._span_s
                self._covariance[_PUSH, _PUSH] += push_m_s2**2 * np.eye(3)
            self._start_from(measured)
            self._surprised = True

    def restart(self, state: Vector, covariance: Matrix) -> None:
        """Take an estimate that owes nothing to this filter's sensor. What it knows of the push is kept."""
        self.state, self._started = np.array(state, float), True
        self._estimate[:6], self._estimate[_OFFSET], self._lean[:] = state, 0.0, 0.0
        variances = self._covariance.diagonal().copy()
        if self._bias:
            variances[_OFFSET] = _variances(*self._bias[:2])
        self._covariance = np.diag(variances)
        self._covariance[:6, :6] = covariance

    @property
    def was_surprised(self) -> bool:
        """Whether the last reading made it start afresh."""
        return self._surprised

    def forget(self) -> None:
        """Start afresh from the next measurement."""
        self._started = False

    def deviations(self) -> tuple[float, float]:
        """Of position in m and of velocity in m/s, on the worst axis."""
        variances = self._covariance.diagonal().tolist()
        return max(0.0, *variances[:3]) ** 0.5, max(0.0, *variances[3:6]) ** 0.5

    def push_deviation_m_s2(self) -> float:
        return max([0.0, *self._covariance.diagonal().tolist()[_PUSH]]) ** 0.5

    def _start_from(self, measured: Vector) -> None:
        if self._exact and not self._covariance[0, 0]:  # so that perfect sensors cost nothing
            self.state, self._started = np.array(measured, float), True
            return
        self.restart(measured, np.diag(self._noise))
        if self._bias:
            shared = self._covariance[_OFFSET, _OFFSET]
            self._covariance[:6, :6] += shared
            self._covariance[:6, _OFFSET] = self._covariance[_OFFSET, :6] = -shared


def _variances(position_m: float, velocity_m_s: float) -> Vector:
    return np.array([position_m**2] * 3 + [velocity_m_s**2] * 3, float)


@functools.lru_cache(maxsize=32)
def _model(n: float, span_s: float, pushed: bool, bias: Bias | None, calm: bool) -> tuple[Matrix, Matrix, Matrix]:
    """The transition matrix, the process noise, and what a unit of delta-v at any time within the span adds."""
    transition, noise = np.eye(_OFFSET.stop), np.zeros((_OFFSET.stop, _OFFSET.stop))
    spread = np.kron([[span_s**2 / 3, span_s / 2], [span_s / 2, 1.0]], np.eye(3)).astype(np.float64)
    transition[:6, :6], noise[:6, :6] = cw.transition(n, span_s), _DISTURBANCE_M2_S3 * span_s * spread
    if pushed:
        transition[:6, _PUSH] = span_s * cw.transition(n, span_s / 2)[:, 3:]
        noise[_PUSH, _PUSH] = _WANDER_M2_S5 * span_s * np.eye(3)
    if calm:  # its noise depends on the estimate
        noise[:] = 0.0
    if bias:
        kept = math.exp(-span_s / bias.time_s)
        transition[_OFFSET, _OFFSET] *= kept
        noise[_OFFSET, _OFFSET] = (1 - kept**2) * np.diag(_variances(*bias[:2]))
    return frozen(transition), frozen(noise), frozen(spread)


@kernel
def _predict(
    estimate: Out[Vector],
    covariance: Out[Matrix],
    state: Vector,
    transition: Matrix,
    noise: Matrix,
    spread: Matrix,
    dv_variance: float,
    calm_span_s: float,
) -> Vector:
    """P = F P F' + Q. Returns the owner's `state` with the push added."""
    size, before = len(estimate), estimate.copy()
    half = np.zeros((size, size))
    for i in range(size):
        estimate[i] = state[i] if i < 6 else 0.0
        for m in range(size):
            if transition[i, m]:
                estimate[i] += transition[i, m] * before[m] if m >= 6 else 0.0
                for j in range(size):
                    half[i, j] += transition[i, m] * covariance[m, j]
    for i in range(size):
        for j in range(i + 1):
            total = noise[i, j] + (dv_variance * spread[i, j] if i < 6 else 0.0)
            for m in range(size):
                total += half[i, m] * transition[j, m]
            covariance[i, j] = covariance[j, i] = total
    if calm_span_s:
        least2 = _LEAST_UNSTEADY_M_S2**2 + _UNSTEADY_PER_S2**2 * (state[0] ** 2 + state[1] ** 2 + state[2] ** 2)
        for axis in range(3):
            push2 = estimate[6 + axis] ** 2
            covariance[6 + axis, 6 + axis] += (least2 + push2) * calm_span_s / _WANDER_S
            for i in (axis, axis + 3):
                for j in (axis, axis + 3):
                    covariance[i, j] += (least2 + _UNSTEADY_SHARE**2 * push2) * _LASTS_S * calm_span_s * spread[i, j]
    return estimate[:6].copy()


@kernel
def _correct(
    estimate: Out[Vector], covariance: Out[Matrix], measured: Vector, noise: Vector, lean: Out[Vector], calm: bool
) -> bool:
    """One reading at a time, which needs no inverse. False, and nothing changes, if they are a surprise."""
    size, x, p, chi_square = len(estimate), estimate.copy(), covariance.copy(), 0.0
    column, biased, leaning = np.empty(size), size > 9, 0.0
    for axis in range(6):
        for i in range(size):
            column[i] = p[axis, i] + (p[9 + axis, i] if biased else 0.0)
        innovation = measured[axis] - x[axis] - (x[9 + axis] if biased else 0.0)
        variance = column[axis] + (column[9 + axis] if biased else 0.0) + noise[axis]
        if not variance > 0:
            return False
        chi_square += innovation**2 / variance
        lean[axis] += _LEAN_WEIGHT * (innovation / math.sqrt(variance) - lean[axis])
        leaning += lean[axis] ** 2 * (2 - _LEAN_WEIGHT) / _LEAN_WEIGHT
        for i in range(size):
            x[i] += column[i] * innovation / variance
            for j in range(size):
                p[i, j] -= column[i] * column[j] / variance
    if not chi_square < (_CALM_SURPRISE if calm else _SURPRISE):
        return False
    for i in range(size):
        estimate[i] = x[i]
        for j in range(size):
            covariance[i, j] = p[i, j] * _FORGETTING if calm and leaning > _LEANING else p[i, j]
    return True
