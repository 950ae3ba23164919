"""Bringing the tracks one tick on, and correcting them from the sensors."""

import math

from ....astro.motion import NO_THRUST, Six, moved, six, store
from ....astro.rigid_body import dot, length
from ....core.arrays import Indices, Matrix, Out, Vector
from ....core.kernels import helper, kernel, lean_helper
from ..model import Model, step_forward, step_linearly
from .beacons import burn_at
from .policy import AvoidancePolicy
from .tracks import NEVER, UNCHANGED_M_S, Plans, Tracks, move_track

_BURN_DOUBT = 0.3
"""A burn may come out wrong by this share, as a poor thruster's does, and the rest of the plan still be believed."""


@helper
def surprise_m_s(expected: Six, found: Six) -> float:
    gap = moved(expected, found, -1.0)
    return math.sqrt(gap[3] ** 2 + gap[4] ** 2 + gap[5] ** 2)


@kernel
def track_sensed(
    tracks: Out[Tracks], plans: Out[Plans], count: int, model: Model, policy: AvoidancePolicy,
    step: int, own: Vector, numbers: Indices, relative: Matrix,
) -> int:  # fmt: skip
    """Update the first `count` tracks, and return the new count. There must be room for all `numbers` besides.

    A plan is kept, however old, until the sensors contradict it. A neighbour that goes unsensed is carried along
    its plan until it is out of reach or out of memory.
    """
    kept, known = _carry(tracks[:count], plans, model, policy, step, six(own), numbers, relative)
    _admit(tracks, plans, kept, len(numbers) - known, step, six(own), numbers, relative)
    return kept + len(numbers) - known


@lean_helper
def _carry(
    tracks: Tracks, plans: Plans, model: Model, policy: AvoidancePolicy,
    step: int, own: Six, numbers: Indices, relative: Matrix,
) -> tuple[int, int]:  # fmt: skip
    """Returns how many tracks are kept, closed up at the top, and how many of them were sensed."""
    seen = kept = known = 0
    if not len(tracks):
        return kept, known
    # The linear model errs by nearly the same at a neighbour as here. So corrected, it can confirm a plan.
    exact = step_forward(model, step - 1, own, NO_THRUST)
    defect = moved(exact, step_linearly(model.about_origin, step - 1, own, NO_THRUST), -1.0)
    for row in range(len(tracks)):
        track = tracks[row]
        dv = burn_at(plans[row, : track.burn_count], step - 1)
        while seen < len(numbers) and numbers[seen] < track.number:
            seen += 1
        if seen < len(numbers) and numbers[seen] == track.number:
            x = moved(own, six(relative[seen]), 1.0)
            surprise = surprise_m_s(
                moved(step_linearly(model.about_origin, step - 1, six(track.state), dv), defect, 1.0), x
            )
            if surprise > UNCHANGED_M_S:
                surprise = surprise_m_s(step_forward(model, step - 1, six(track.state), dv), x)
            if surprise > UNCHANGED_M_S:
                track.due = step
            if surprise > policy.doubt_m_s + _BURN_DOUBT * length(dv):
                track.heard, track.burn_count = NEVER, 0
            track.sensed, known = step, known + 1
        else:
            x = step_forward(model, step - 1, six(track.state), dv)
            gap = (x[0] - own[0], x[1] - own[1], x[2] - own[2])
            if dot(gap, gap) >= policy.reach_m**2 or step - max(track.sensed, track.contact) > policy.lookahead_steps:
                continue
        if track.heard < step - 1:  # as a plan ages, what we owe the neighbour grows
            track.due = step
        store(track.state, x)
        if kept < row:
            move_track(tracks, plans, row, kept)
        kept += 1
    return kept, known


@lean_helper
def _admit(
    tracks: Tracks, plans: Plans, kept: int, new: int, step: int, own: Six, numbers: Indices, relative: Matrix
) -> None:
    """Merge in the newcomers, from the bottom up so that no track is overwritten before it has moved."""
    seen = len(numbers) - 1
    while new:
        if kept and tracks[kept - 1].number >= numbers[seen]:
            if tracks[kept - 1].number == numbers[seen]:
                seen -= 1
            move_track(tracks, plans, kept - 1, kept + new - 1)
            kept -= 1
        else:
            track = tracks[kept + new - 1]
            track.number, track.heard, track.contact, track.sensed = numbers[seen], NEVER, step, step
            track.stuck, track.due, track.dodged_until, track.burn_count = 0, step, 0.0, 0
            store(track.state, moved(own, six(relative[seen]), 1.0))
            seen, new = seen - 1, new - 1
