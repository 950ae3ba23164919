"""Where a slot is throughout a window, and the thrust that it takes merely to stay with it."""

import numpy as np

from ...astro import cw
from ...astro.reference import Reference
from ...core.arrays import Matrix, Vector
from ..spacecraft import Target
from .model import Model


def state_at(target: Target, reference: Reference, t_s: float) -> Vector:
    return target.state if t_s == target.arrive_s else target.states_at(reference, t_s)[0]


def slot_path(target: Target, reference: Reference, times_s: Vector, known: Matrix) -> Matrix:
    """Its state at each time, given those at the first few. A coast goes on from them, not from the arrival."""
    if not len(known) or target.at_rest:
        return target.states_at(reference, times_s)
    coasting = max(int(np.searchsorted(times_s, target.kept_from_s, side="right")), len(known))
    coasted = reference.paths(known[-1], times_s[len(known) - 1 : coasting])[1:, 0]
    return np.vstack([known, coasted, target.states_at(reference, times_s[coasting:])])


def steady_burns(model: Model, target: Target, push_m_s2: Vector, max_accel_m_s2: float) -> Matrix:
    """For each step, the delta-v against this push and, at a slot that stays put, against CW's gravity gradient."""
    accel = -push_m_s2
    if target.at_rest:
        accel = accel - (cw.system_matrix(model.mean_motion_rad_s)[3:] * target.state).sum(axis=1)
    if (size := float(np.linalg.norm(accel))) > max_accel_m_s2:
        accel = accel * max_accel_m_s2 / size
    return np.outer(model.steps_s[: model.planned_steps], accel)
