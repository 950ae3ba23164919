"""A way out of deadlock. The least change to a command can leave a spacecraft pushing at its neighbours for ever."""

import math

import numpy as np

from ....astro.rigid_body import cross, dot, length, plus, scaled
from ....core.arrays import Matrix
from ....core.records import Observation
from .engine import three
from .fallback import unit
from .rules import Rules

_AXES = ((0.36, 0.48, 0.8), (0.8, -0.6, 0.0), (0.48, 0.64, -0.6))
"""To go round, each in turn. None lies along a line on which formations are laid out."""
_LEAST_PATIENCE_TICKS = 3
_PATIENCES_AN_AXIS = 12
_MOST_GAIN = 4.0
"""Sideways thrust over the thrust refused. This much climbs out of the hollow between four that nearly touch."""
_BLOCKED_SHARE = 0.5
"""A law is blocked while it gets less than this share of its thrust, at under this share of the speed limit."""


class Detour:
    """The longer a law is blocked, the further to one side the filter aims. Two that block each other part ways.

    After trying each axis it gives up, since the law's goal may be out of reach, until the law has long been free.
    """

    def __init__(self, rules: Rules, radius_m: float, thrust_m_s2: float) -> None:
        self._patience = max(_LEAST_PATIENCE_TICKS, math.ceil(math.sqrt(2 * radius_m / thrust_m_s2) / rules.step_s))
        self._slow_m_s = _BLOCKED_SHARE * rules.speed_limit_m_s
        self._ticks = 0.0
        self.accel_m_s2 = np.zeros(3)

    def note_passed(self) -> None:
        """Forget more slowly than it learns, so as not to start afresh in each hollow of a wall."""
        if self._ticks:
            self._ticks, self.accel_m_s2 = max(self._ticks - 0.5, 0.0), np.zeros(3)

    def note_changed(self, seen: Observation, accels: Matrix) -> None:
        """`accels` are the mean accelerations that the law wanted, and that the filter found."""
        wanted, found = three(accels[0]), three(accels[1])
        heading = unit(wanted)
        refused = min(dot(plus(wanted, found, -1.0), heading), length(wanted))
        slow = math.hypot(*seen.state[3:]) < self._slow_m_s
        if not (slow and len(seen.neighbours) and refused > _BLOCKED_SHARE * length(wanted)):
            self.note_passed()
            return
        patiences = (self._ticks + 1) / self._patience
        attempt = int(patiences // _PATIENCES_AN_AXIS)
        if patiences >= 1 and attempt < len(_AXES):
            side = unit(cross(_AXES[attempt], heading))
            self.accel_m_s2 = np.array(scaled(side, refused * min(patiences / 2, _MOST_GAIN)))
        else:
            self.accel_m_s2 = np.zeros(3)
        self._ticks = min(self._ticks + 1, 2.0 * len(_AXES) * _PATIENCES_AN_AXIS * self._patience)
