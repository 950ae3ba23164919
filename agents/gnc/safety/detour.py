"""A way out of deadlock. The least change to a command can leave a spacecraft pushing at a neighbour for ever."""

import math

import numpy as np

from ....core.arrays import Vector
from ....core.records import Observation
from .rules import Rules

_AXES = np.array([[0.36, 0.48, 0.8], [0.8, -0.6, 0.0], [0.48, 0.64, -0.6]])
"""To go round, each in turn. None lies along a line on which formations are laid out."""
_LEAST_PATIENCE_TICKS = 3
_SAME_WAY = 0.95
"""The cosine within which a push has not turned, so that the spacecraft is not sliding round by itself."""
_PATIENCES_AN_AXIS = 6
_STALLED_SHARE = 0.5
"""Of the speed limit. Faster than this, it is the limit that pushes back."""


class Detour:
    """When the filter has long pushed the same way, it aims to one side. Two that block each other part ways."""

    def __init__(self, rules: Rules, radius_m: float, thrust_m_s2: float) -> None:
        self._patience = max(_LEAST_PATIENCE_TICKS, math.ceil(math.sqrt(2 * radius_m / thrust_m_s2) / rules.step_s))
        self._stalled_m_s = _STALLED_SHARE * rules.speed_limit_m_s
        self._ticks = 0
        self._first_push = np.zeros(3)
        self.accel_m_s2 = np.zeros(3)

    def update(self, seen: Observation, push: Vector | None) -> None:
        """`push` is what the filter added in this tick, if anything."""
        if push is None or not len(seen.neighbours) or math.hypot(*seen.state[3:]) >= self._stalled_m_s:
            if self._ticks:
                self._ticks, self.accel_m_s2 = 0, np.zeros(3)
            return
        size = math.hypot(*push)
        if self._ticks < self._patience and push @ self._first_push <= _SAME_WAY * size:
            self._ticks, self._first_push = 0, push / (size or 1.0)
        self._ticks += 1
        if self._ticks >= self._patience:
            axis = _AXES[(self._ticks // (self._patience * _PATIENCES_AN_AXIS)) % len(_AXES)]
            self.accel_m_s2 = np.cross(axis, push)
