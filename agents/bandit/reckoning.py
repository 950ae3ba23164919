"""Dead reckoning: where a frame's pulses should have taken the inspector."""

import numpy as np

from ...astro.motion import NO_THRUST, frame_at, moved, relative_step, six, store
from ...astro.rigid_body import body_to_rtn, plus, split_attitude, store_attitude, turn
from ...core.arrays import Matrix, Vector
from ...core.kernels import kernel


@kernel
def reckon(
    track: Matrix,
    t_s: float,
    span_s: float,
    state: Vector,
    attitude: Vector,
    pulses: Matrix,
    accelerations: Matrix,
    inertia: Matrix,
    inverse: Matrix,
) -> tuple[Vector, Vector]:
    """The state and the attitude after `span_s`. `accelerations` are what each jet really gives.

    Each pulse is an impulse at its middle, so pulses may overlap.
    """
    frame = frame_at(track, t_s + span_s / 2)
    x, (q, w), now_s = six(state), split_attitude(attitude), 0.0
    for row in range(len(pulses) + 1):
        until_s = pulses[row, 0] + pulses[row, 1] / 2 if row < len(pulses) else span_s
        if until_s > now_s:
            x = relative_step(frame, frame, frame, x, NO_THRUST, until_s - now_s)
            q, w = turn(q, w, NO_THRUST, inertia, inverse, (frame[2], 0.0, frame[3]), until_s - now_s)
            now_s = until_s
        if row < len(pulses):
            jet, width_s = six(accelerations[int(pulses[row, 2])]), pulses[row, 1]
            ax, ay, az = body_to_rtn(q, (jet[0], jet[1], jet[2]))
            x, w = moved(x, (0.0, 0.0, 0.0, ax, ay, az), width_s), plus(w, (jet[3], jet[4], jet[5]), width_s)
    state_after, attitude_after = np.empty(6), np.empty(7)
    store(state_after, x)
    store_attitude(attitude_after, q, w)
    return state_after, attitude_after
