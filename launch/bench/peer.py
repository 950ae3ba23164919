"""The yardstick for wall times: Basilisk merely coasting a swarm."""

import time

import numpy as np

from ...astro.frames import states_inertial_to_rtn, states_rtn_to_inertial
from ...core.errors import RunError
from ..scenario.prepare import PreparedScenario
from .basilisk import coast

_STEP_S = 10.0


def time_basilisk(prepared: PreparedScenario) -> tuple[float, float]:
    """The seconds that it takes, and the metres by which its coast differs from ours."""
    world = prepared.world
    chief = world.reference.inertial(0.0)[0]
    inertial = np.vstack([chief, states_rtn_to_inertial(chief, world.states)])
    coast(inertial[:1], _STEP_S, _STEP_S)  # its import is not held against it
    span_s, began_s = world.clock.duration_s // _STEP_S * _STEP_S, time.monotonic()
    ends = coast(inertial, span_s, _STEP_S)
    took_s = time.monotonic() - began_s
    gaps = states_inertial_to_rtn(ends[0], ends[1:]) - world.reference.coast(world.states, 0.0, span_s)
    if (gap_m := float(np.linalg.norm(gaps[:, :3], axis=1).max())) > 1:
        raise RunError(f"Basilisk's coast differs from ours by {gap_m:.3g} m, so the two cannot be compared")
    return took_s, gap_m
