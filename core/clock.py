"""Simulated time."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .arrays import Vector

SLACK_S = 1e-9
"""Times closer than this are the same time: 0.1 * 3 is not after 0.3."""


@dataclass(frozen=True)
class Clock:
    """Ticks of `step_s` from zero. The last is cut short so that the run ends exactly at `duration_s`."""

    step_s: float
    duration_s: float

    @functools.cached_property
    def ticks(self) -> int:
        return max(1, math.ceil(self.duration_s / self.step_s - 1e-6))

    def time_s(self, tick: int) -> float:
        """When this tick starts."""
        return tick * self.step_s if tick < self.ticks else self.duration_s

    def length_s(self, tick: int) -> float:
        return self.step_s if tick < self.ticks - 1 else self.duration_s - self.time_s(tick)

    def times_s(self) -> Vector:
        """The start of every tick, and the end of the run."""
        return np.append(np.arange(self.ticks) * self.step_s, self.duration_s)
