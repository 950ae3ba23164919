"""What the regulator of Rahmani's Section 3.2 spends on an error, for the `lqr` cost."""

import math

import numpy as np

from ...astro import cw
from ...core.arrays import Stack
from ..gnc.lqr import LqrWeights, horizon_gains


def dv_of_errors(n: float, duration_s: float, weights: LqrWeights) -> Stack:
    """For each step of a finite horizon, the 3 x 6 matrix from the first error to that step's delta-v."""
    rate_rad_s = max(n, math.sqrt(weights.accel_m_s2 / weights.position_m))
    steps = min(max(math.ceil(4 * rate_rad_s * duration_s), 32), 400)
    step_s = duration_s / steps
    (a, b), gains = cw.discretise(n, step_s), horizon_gains(n, step_s, weights, steps)
    error, thrusts = np.eye(6), []
    for to_go in range(steps, 0, -1):
        thrusts.append(gains[min(to_go, len(gains)) - 1] @ error)
        error = a @ error + b @ thrusts[-1]
    return step_s * np.array(thrusts)
