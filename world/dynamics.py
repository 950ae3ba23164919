"""The true motion over one tick: attitude under the jets, then translation under thrust and the other forces."""

import numpy as np

from ..astro.motion import NO_THRUST, frame_at, relative_step, six, store
from ..astro.rigid_body import body_to_rtn, plus, split_attitude, store_attitude, turn
from ..core.arrays import Matrix, Out, Stack, Vector
from ..core.kernels import kernel


@kernel
def rotate(
    frame_rate_rad_s: Vector,
    tick_s: float,
    inertia: Matrix,
    inverse: Matrix,
    pulses: Matrix,
    attitudes: Out[Matrix],
) -> Matrix:
    """Turn every body through the tick, and return the schedule of its jets' accelerations in RTN."""
    frame_rate = (frame_rate_rad_s[0], frame_rate_rad_s[1], frame_rate_rad_s[2])
    burns = np.empty((len(pulses), 6))
    row = 0
    for who in range(len(attitudes)):
        q, w = split_attitude(attitudes[who])
        now_s = 0.0
        while row < len(pulses) and pulses[row, 0] == who:
            _, start_s, duration_s, ax, ay, az = six(pulses[row])
            spin_up = (pulses[row, 6], pulses[row, 7], pulses[row, 8])
            q, w = turn(q, w, NO_THRUST, inertia, inverse, frame_rate, start_s - now_s)
            q, w = turn(q, w, spin_up, inertia, inverse, frame_rate, duration_s / 2)
            ax, ay, az = body_to_rtn(q, (ax, ay, az))
            store(burns[row], (float(who), start_s, duration_s, ax, ay, az))
            q, w = turn(q, w, spin_up, inertia, inverse, frame_rate, duration_s / 2)
            now_s, row = start_s + duration_s, row + 1
        q, w = turn(q, w, NO_THRUST, inertia, inverse, frame_rate, tick_s - now_s)
        store_attitude(attitudes[who], q, w)
    return burns


@kernel
def translate(track: Matrix, t_s: float, offsets_s: Vector, states: Matrix, burns: Matrix, pushes: Stack) -> Stack:
    """The states at each of `offsets_s` into the tick that starts at t_s, from `states` at the first.

    `pushes` (substeps x spacecraft x 3) are held over each substep, beside the thrust.
    A substep in which a spacecraft's thrust changes is split there, so pulses of any length are exact.
    """
    path = np.empty((len(offsets_s), len(states), 6))
    for who in range(len(states)):
        store(path[0, who], six(states[who]))
    for step in range(len(offsets_s) - 1):
        begin, finish = offsets_s[step], offsets_s[step + 1]
        first, last = frame_at(track, t_s + begin), frame_at(track, t_s + finish)
        middle = frame_at(track, t_s + (begin + finish) / 2)
        row = 0
        for who in range(len(states)):
            x, now = six(path[step, who]), begin
            passive = (pushes[step, who, 0], pushes[step, who, 1], pushes[step, who, 2])
            while now < finish:
                while row < len(burns) and (
                    burns[row, 0] < who or (burns[row, 0] == who and burns[row, 1] + burns[row, 2] <= now)
                ):
                    row += 1
                u, until = passive, finish
                if row < len(burns) and burns[row, 0] == who:
                    if burns[row, 1] > now:
                        until = min(finish, burns[row, 1])
                    else:
                        until = min(finish, burns[row, 1] + burns[row, 2])
                        u = plus(passive, (burns[row, 3], burns[row, 4], burns[row, 5]), 1.0)
                a, b, c = first, middle, last
                if now > begin or until < finish:
                    a, c = frame_at(track, t_s + now), frame_at(track, t_s + until)
                    b = frame_at(track, t_s + (now + until) / 2)
                x, now = relative_step(a, b, c, x, u, until - now), until
            store(path[step + 1, who], x)
    return path
