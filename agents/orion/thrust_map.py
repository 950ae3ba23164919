"""From the acceleration that a law wants to burns that the thrusters can fire."""

import numpy as np

from ...core.arrays import Matrix, Vector
from ...core.clock import SLACK_S
from ..spacecraft import Hardware


class ThrustMap:
    """Throttles where it can, and otherwise fires a centred pulse of the same impulse on each axis.

    What is less than the shortest pulse is owed, and fired once enough has built up.
    """

    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self.owed_m_s = np.zeros(3)
        self.least_m_s = hardware.min_pulse_s * hardware.max_accel_m_s2 if hardware.on_off else 0.0
        """The smallest delta-v that can be fired."""

    def burns(self, edges_s: Vector, accels: Matrix) -> Matrix:
        """Rows for `Command`, for accelerations held between these times into the tick."""
        hardware, limit, rows = self._hardware, self._hardware.max_accel_m_s2, []
        for begin_s, span_s, accel in zip(edges_s[:-1].tolist(), np.diff(edges_s).tolist(), accels, strict=True):
            wanted_m_s = self.owed_m_s + np.clip(accel, -limit, limit) * span_s
            if span_s < hardware.min_pulse_s - SLACK_S or not wanted_m_s.any():
                self.owed_m_s = wanted_m_s
            elif hardware.on_off:
                pulses_s = np.minimum(np.abs(wanted_m_s) / limit, span_s)
                pulses_s = np.where(pulses_s > hardware.min_pulse_s / 2, np.maximum(pulses_s, hardware.min_pulse_s), 0)
                full = np.diag(np.sign(wanted_m_s) * limit)
                rows += [
                    [begin_s + (span_s - pulses_s[i]) / 2, pulses_s[i], *full[i]] for i in np.flatnonzero(pulses_s)
                ]
                self.owed_m_s = wanted_m_s - full @ pulses_s
            else:
                rows.append([begin_s, span_s, *np.clip(wanted_m_s / span_s, -limit, limit)])
                self.owed_m_s = np.zeros(3)
        return np.array(rows).reshape(-1, 5)
