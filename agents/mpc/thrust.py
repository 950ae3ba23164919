"""Firing planned burns, and learning from the propellant gauge what the thruster really delivers."""

import math

import numpy as np

from ...core.arrays import Vector
from ...core.records import Command, Observation
from ..spacecraft import Hardware

_COAST = Command()
_PROBE_M_S = 1e-7
_USELESS = 0.02


class Thrust:
    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self.efficiency = 1.0
        self._ordered_m_s = self._gauge_m_s = 0.0
        self._last = _COAST

    @property
    def max_accel_m_s2(self) -> float:
        return self._hardware.max_accel_m_s2 * self.efficiency if self.efficiency else 0.0

    def changed(self, seen: Observation) -> bool:
        """Read the gauge. True if the last burn shows that the thruster is not what it was."""
        if not self._ordered_m_s:
            return False
        delivered = (seen.propellant_used_m_s - self._gauge_m_s) / self._ordered_m_s
        self._ordered_m_s = 0.0
        delivered = 0.0 if delivered < _USELESS else delivered
        if abs(delivered - self.efficiency) <= self.efficiency * (1e-3 + 4 * self._hardware.thrust_error):
            return False
        self.efficiency = min(delivered, 1.0)
        return True

    def flown(self, seen: Observation) -> Vector:
        burns = (seen.ordered or self._last).burns
        return (burns[:, 1:2] * burns[:, 2:]).sum(axis=0) * self.efficiency

    def fire(self, seen: Observation, dv_m_s: Vector) -> Command:
        self._last = self._fire(seen, dv_m_s)
        return self._last

    def _fire(self, seen: Observation, dv_m_s: Vector) -> Command:
        x, y, z = dv_m_s.tolist()
        size = math.hypot(x, y, z)
        if self.efficiency < 1 and size < _PROBE_M_S:  # only a burn can show that it has recovered
            x, y, z, size = 0.0, 0.0, _PROBE_M_S, _PROBE_M_S
        if not size:
            return _COAST
        hardware = self._hardware
        ordered = min(size / (self.efficiency or 1), hardware.max_accel_m_s2 * seen.step_s)
        # A pulse in the middle of the step moves the spacecraft as the same delta-v spread over it would.
        duration_s = ordered / hardware.max_accel_m_s2 if hardware.on_off else seen.step_s
        if duration_s < hardware.min_pulse_s or duration_s < 1e-8:
            return _COAST
        if ordered >= _PROBE_M_S:
            self._ordered_m_s, self._gauge_m_s = ordered, seen.propellant_used_m_s
        scale = ordered / (size * duration_s)
        return Command(np.array([[(seen.step_s - duration_s) / 2, duration_s, scale * x, scale * y, scale * z]]))
