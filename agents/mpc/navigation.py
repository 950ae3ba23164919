"""The spacecraft's own state, and the steady push that its model leaves out: the shared filter, on this model."""

import math

import numpy as np

from ...core.arrays import Vector, frozen
from ..gnc.firing import Firing
from ..gnc.health import ThrusterHealth
from ..gnc.kalman import Kalman
from ..spacecraft import Spacecraft
from .model import Model, state_after

_FINEST_M, _FINEST_M_S = 1e-3, 1e-6
"""Exact sensors are given this much noise: the model's own error."""
_EXACT_EVERY_S, JOLT_M_S = 240.0, 1e-3
"""With exact sensors the filter only learns the push. So it takes a reading this seldom, or after a burn or a jolt."""
_NO_BURN = frozen(np.zeros(3))


class Estimator:
    def __init__(self, craft: Spacecraft) -> None:
        # The gauge tells how large a burn was, which leaves its direction in doubt.
        n, self._pointing_error = craft.reference.mean_motion_rad_s, craft.hardware.pointing_error_rad
        self._kalman = Kalman.of_own_state(n, craft.hardware, calm=True)
        self.noisy = self.running = not self._kalman.is_exact
        """With exact sensors it rests, until its owner sees the spacecraft leave its path."""
        if not self.noisy:
            self._kalman.set_noise(_FINEST_M, _FINEST_M_S)
        self.readings = 0
        """Since the filter last started afresh."""
        self.push_m_s2, self.push_size_m_s2 = np.zeros(3), 0.0
        self._deviations = 0.0, 0.0, 0.0
        self._predicted, self._span_s = np.zeros(6), 0.0

    def update(self, model: Model, last: int, step: int, measured: Vector, thrusters: ThrusterHealth) -> Vector:
        """The state at the start of this step. It may have coasted for several since the `last` update."""
        kalman = self._kalman
        if kalman.is_running:
            dv = _NO_BURN if thrusters.fired is None else _delivered_m_s(thrusters.fired, thrusters.delivered)
            self._predicted = state_after.unchecked(model, last, step, self._predicted, dv)
            self._span_s += float(model.times_s[step] - model.times_s[last])
            calm = not (self.noisy or thrusters.fired or self._span_s >= _EXACT_EVERY_S)
            if calm and math.dist(measured[3:].tolist(), self._predicted[3:].tolist()) < JOLT_M_S:
                return measured
            kalman.predict(self._predicted, self._span_s, self._pointing_error * math.hypot(*dv.tolist()))
        kalman.correct(measured)
        self._predicted, self._span_s = kalman.state, 0.0
        self.readings = 1 if kalman.was_surprised else self.readings + 1
        self.push_m_s2 = kalman.push_m_s2
        self.push_size_m_s2 = math.hypot(*self.push_m_s2.tolist())
        self._deviations = *(kalman.deviations() if self.noisy else (0.0, 0.0)), kalman.push_deviation_m_s2()
        return kalman.state if self.noisy else measured

    def doubt_m(self, after_s: float = 0.0) -> float:
        """About the standard deviation of a position that is predicted so far ahead, on the worst axis."""
        position_m, velocity_m_s, push_m_s2 = self._deviations
        return position_m + velocity_m_s * after_s + push_m_s2 * after_s**2 / 2


def _delivered_m_s(fired: Firing, share: float) -> Vector:
    return share * np.sum([duration_s * np.array(accel) for _, duration_s, accel in fired.pieces] or [_NO_BURN], axis=0)
