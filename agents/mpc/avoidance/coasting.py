"""Passive safety: the encounters that would follow if both of a pair stopped thrusting, at any moment of their plans.

Between two burns every moment leads to the same coast, so a pair has one coast to check for each burn of either.
A stop part of the way through a burn leads to a coast between the one before it and the one after.
"""

from typing import NamedTuple

import numpy as np

from ....astro.approach import closest_approach, position_between
from ....astro.motion import NO_THRUST, Six, moved, six, store
from ....astro.rigid_body import dot, length, plus
from ....core.arrays import Matrix
from ....core.kernels import helper, kernel, lean_helper
from ..model import Model, Plan, pushed_burn, step_forward
from .beacons import Burns, burn_at
from .duty import Duty, duty_to
from .encounters import ENCOUNTER, Encounters, is_receding, set_geometry
from .policy import AvoidancePolicy
from .tracks import Plans, Track, Tracks

_SAME_COAST_M_S = 1e-4
"""Burns that add up to less move a coast by under 2 m in an orbit, and it is not worked out again for them."""
_MARGIN = 0.02
"""Of the radius: for that, and for the model's error over a coast."""
_NEARLY = 1.3
"""A pass is listed within this multiple of the radius. A coast moves much further in one solve than a path does."""
_MOST_PASSES = 48
"""With one neighbour. The earliest are kept, and the rest are found once those are mended."""


class Coasts(NamedTuple):
    """Where a pair would be at each step: we, and we less the neighbour."""

    own: Matrix
    relative: Matrix


@kernel
def screen_coasts(
    tracks: Tracks, plans: Plans, model: Model, policy: AvoidancePolicy, plan: Plan, step: int, everyone: bool
) -> Encounters:
    """With `everyone`, or with those who are due to be screened."""
    found, count = np.empty(_MOST_PASSES * len(tracks), ENCOUNTER), 0
    space = np.empty((4, len(model.times_s), 6))
    before, after = Coasts(space[0], space[1]), Coasts(space[2], space[3])
    for row in range(len(tracks)):
        track, room = tracks[row], found[count : count + _MOST_PASSES]
        if everyone or track.due <= step:
            duty = duty_to(track, policy, step, model.planned_steps, model.planned_steps, 0.0)
            listed = _screen_one(
                track, plans[track.plan_row, : track.burn_count], model, policy, plan, duty, before, after, room
            )
            for i in range(listed):
                room[i].who = track.number
            count += listed
    return found[:count].copy()


@lean_helper
def _screen_one(
    track: Track, announced: Burns, model: Model, policy: AvoidancePolicy, plan: Plan, duty: Duty,
    before: Coasts, after: Coasts, found: Encounters,
) -> int:  # fmt: skip
    """Go through the stops that the duty covers, from one burn to the next. Returns the count of encounters."""
    horizon, radius_m, count = policy.coast_steps, duty.radius_m * (1 + _MARGIN), 0
    start, theirs = duty.first, six(track.state)
    while start <= duty.end:
        last, their_next = _same_coast_until(announced, model, plan, start, duty.end, theirs)
        _coast(model, six(plan.path[start]), theirs, start, last + horizon, after)
        for k in range(start, last + horizon):
            a, b = six(after.relative[k]), six(after.relative[k + 1])
            if not (_is_closing(a) and (not _is_closing(b) or k + 1 == last + horizon)):
                continue
            # Both the first stop that sees this pass and the last, so that the solver cannot just move a burn.
            earliest, latest = max(start, k + 1 - horizon, duty.first + 1), min(last, k)
            if earliest <= latest:
                count = _add(found, count, model, after, after, k, earliest, 0.0, radius_m)
            if earliest < latest:
                count = _add(found, count, model, after, after, k, latest, 0.0, radius_m)
        if start > duty.first:
            count = _add_mid_burn(found, count, model, before, after, start - 1, horizon, radius_m)
        start, theirs, before, after = last + 1, their_next, after, before
    return count


@lean_helper
def _same_coast_until(announced: Burns, model: Model, plan: Plan, start: int, end: int, theirs: Six) -> tuple[int, Six]:
    """The last stop that leads to the same coast as `start` does, and the neighbour's state a step after it."""
    burnt_m_s = 0.0
    for k in range(start, end):
        dv = burn_at(announced, k)
        theirs = step_forward(model, k, theirs, dv)
        burnt_m_s += length(plus(pushed_burn(model, plan, k), dv, -1.0))
        if burnt_m_s > _SAME_COAST_M_S:
            return k, theirs
    return end, theirs


@lean_helper
def _coast(model: Model, ours: Six, theirs: Six, first: int, last: int, coasts: Coasts) -> None:
    for k in range(first, last + 1):
        store(coasts.own[k], ours)
        store(coasts.relative[k], moved(ours, theirs, -1.0))
        if k < last:
            ours, theirs = step_forward(model, k, ours, NO_THRUST), step_forward(model, k, theirs, NO_THRUST)


@lean_helper
def _add_mid_burn(
    found: Encounters, count: int, model: Model, before: Coasts, after: Coasts, burn: int, horizon: int, radius_m: float
) -> int:
    """The passes that come nearest after a stop part of the way through the step `burn`."""
    was_closing, earlier_share = False, 0.0
    for k in range(burn + 1, burn + horizon + 1):
        a, b = six(before.relative[k]), six(after.relative[k])
        gap, change = (a[0], a[1], a[2]), (b[0] - a[0], b[1] - a[1], b[2] - a[2])
        share = min(max(-dot(gap, change) / (dot(change, change) + 1e-300), 0.0), 1.0)
        closing, middle = _is_closing(_between(a, b, share)), (share + earlier_share) / 2
        if was_closing and (not closing or k == burn + horizon) and 0 < middle < 1:
            count = _add(found, count, model, before, after, k - 1, burn, middle, radius_m)
        was_closing, earlier_share = closing, share
    return count


@lean_helper
def _add(
    found: Encounters, count: int, model: Model, before: Coasts, after: Coasts,
    k: int, stop: int, share: float, radius_m: float,
) -> int:  # fmt: skip
    """List the pass within step k, if it is near, of the coast that is this share of the way between two."""
    a = _between(six(before.relative[k]), six(after.relative[k]), share)
    b, h = _between(six(before.relative[k + 1]), six(after.relative[k + 1]), share), model.steps_s[k]
    fraction, distance_m = closest_approach(a, b, h)
    if distance_m >= _NEARLY * radius_m or count == len(found):
        return count
    own = _between(six(before.own[k]), six(after.own[k]), share)
    own_next, near = _between(six(before.own[k + 1]), six(after.own[k + 1]), share), found[count]
    near.when, near.stop, near.needed_m, near.wanted_m = k + fraction, stop + share, radius_m, radius_m
    near.negotiable, near.binding = True, False
    set_geometry(
        near, position_between(own, own_next, h, fraction), position_between(a, b, h, fraction), (b[3], b[4], b[5])
    )
    return count + 1


@helper
def _between(a: Six, b: Six, share: float) -> Six:
    return moved(a, moved(b, a, -1.0), share)


@helper
def _is_closing(relative: Six) -> bool:
    return not is_receding(relative)
