"""Limits on the length of a velocity, as planes that touch their sphere where the path has gone beyond it."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Layout, Matrix, Vector, record_type

INSIDE = 0.995
"""Plans aim this far inside the terminal ball and the speed limit, so that they are flown inside too."""
_MOST_NEW_CUTS = 16
"""In one iteration. Neighbouring steps break a limit in nearly the same direction, so one plane serves several."""
_BINDING = 0.97
"""A plane is dropped once the path stays within this share of its limit."""


class SpeedCut:
    step: int
    """It holds at the end of this one."""
    direction: Annotated[Vector, ("<f8", 3)]
    limit_m_s: float


SPEED_CUT = record_type(SpeedCut)
SpeedCuts = Annotated[NDArray[Any], Layout(SPEED_CUT, 1)]
NO_CUTS = np.empty(0, SPEED_CUT)


def speed_cuts(path: Matrix, first: int, limit_m_s: float) -> SpeedCuts:
    """Planes against the worst of the steps that end too fast. The last must end at the target's speed."""
    if math.isinf(limit_m_s):
        return NO_CUTS
    speeds = np.linalg.norm(path[:, 3:], axis=1)
    fast = first + 1 + np.flatnonzero(speeds[first + 1 : -1] > limit_m_s * (1 + INSIDE) / 2)
    groups = np.array_split(fast, min(len(fast), _MOST_NEW_CUTS)) if len(fast) else []
    nodes = np.array([group[np.argmax(speeds[group])] for group in groups], np.int64)
    cuts = np.empty(len(nodes), SPEED_CUT)
    cuts["step"], cuts["limit_m_s"] = nodes - 1, INSIDE * limit_m_s
    cuts["direction"] = path[nodes, 3:] / speeds[nodes, None]
    return cuts


def renewed(cuts: SpeedCuts, new: SpeedCuts, path: Matrix) -> SpeedCuts:
    """The old planes that still bind, and the new."""
    if not len(cuts):
        return new
    along = (path[cuts["step"] + 1, 3:] * cuts["direction"]).sum(axis=1)
    return np.concatenate([cuts[along > _BINDING * cuts["limit_m_s"]], new])
