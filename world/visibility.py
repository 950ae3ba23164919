"""Who can see what."""

import numpy as np

from ..core.arrays import Flags, Indices, Matrix
from .setup import WorldSetup


def visible(setup: WorldSetup, observers: Indices, offsets_m: Matrix) -> Flags:
    """Whether each observer sees the target that lies at this offset from it, in RTN."""
    return np.linalg.norm(offsets_m, axis=1) <= (setup.sensor.range_m or 0.0)
