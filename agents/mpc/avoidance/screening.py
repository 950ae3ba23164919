"""Finding the encounters that a spacecraft must keep clear of, along its planned path."""

import math
from typing import NamedTuple

import numpy as np

from ....astro.approach import closest_approach, least_possible_distance, position_between
from ....astro.constants import MU_M3_S2
from ....astro.motion import NO_THRUST, Six, moved, six
from ....astro.rigid_body import dot, length, plus
from ....core.arrays import Indices, Matrix, Vector
from ....core.kernels import helper, lean_helper
from ..model import Model, Plan, pushed_burn, step_forward, step_linearly
from .beacons import Burns, burn_at, steady_until
from .duty import Duty, duty_to
from .encounters import (
    ALARM_SHARE,
    ENCOUNTER,
    THRUSTING,
    Encounters,
    is_conflict,
    is_receding,
    is_tight,
    set_geometry,
    three,
)
from .policy import AvoidancePolicy
from .tracks import Plans, Track, Tracks

NEARLY = 1.08
"""An encounter is listed within this multiple of the distance wanted, since the next solve may run into it."""
_IMMINENT_STEPS = 3
"""A neighbour's new plan is heard, and can be answered, only after so many."""
_ESCORTED_STEPS = 2
"""For so many, a neighbour that flies close alongside is minded too: two new plans could turn toward each other."""
_TOO_LATE = 0.05
"""Of the present step: no thrust changes what happens sooner."""
_FADE_STEPS = 2
"""Targets may lie closer together than the margins, which so fade out over the run's last steps."""
_CURVATURE = 18 * MU_M3_S2
"""Over r^4. The gravity gradient changes by up to 6 mu / r^4 a metre, and orbital motion can triple a drift."""
_LINEAR_SLACK_M = 1.0
"""What the linear model may be wrong by, beyond what curvature explains."""
_WELL_CLEAR = 4
"""Beyond so many times the distance wanted, a rough bound on the least distance will do."""
_CUBIC_ERROR = 1e-3
"""Of the ground covered in a leap."""


class Outlook(NamedTuple):
    """What is the same for every neighbour in one screening."""

    step: int
    everyone: bool
    cautious_m: float
    steady: Indices
    """For each step in view: for how many our planned burn stays as it is there."""
    strayed_m: Vector
    """For each step in view: the most that the path has moved by then, since everyone's clearance was measured.
    Empty if that is to be done now."""


@helper
def screen(
    tracks: Tracks, plans: Plans, model: Model, policy: AvoidancePolicy, plan: Plan,
    step: int, everyone: bool, cautious_m: float, earlier: Matrix,
) -> tuple[Encounters, bool]:  # fmt: skip
    """The encounters with `everyone` or with those who are due, and whether these call for a new plan: one is a
    conflict, or a neighbour that the plan dodges is no longer there.

    With `cautious_m`, imminent passes within that much more are listed too, and want half of their present
    clearance kept: the neighbour may be replanning at this same moment, and using up the other half.

    `earlier` is the path of an earlier screening of everyone, with no news since, or else empty. Those who were
    clear of it by more than the path has moved are passed over.
    """
    steady = _steady_steps(plan, step, policy.lookahead_steps + policy.rest_steps + model.leap_steps)
    found, count, row, alarm = np.empty(0, ENCOUNTER), 0, 0, False
    view = Outlook(step, everyone, cautious_m, steady, _strayed_m(model, policy, plan, earlier, step, len(steady)))
    while True:
        row, count, any_alarm = _screen_from(row, tracks, plans, model, policy, plan, view, found, count)
        alarm |= any_alarm
        if row == len(tracks):
            return found[:count], alarm
        found = _enlarged(found, count, 2 * len(steady))


@lean_helper
def _screen_from(
    first_row: int, tracks: Tracks, plans: Plans, model: Model, policy: AvoidancePolicy, plan: Plan,
    view: Outlook, found: Encounters, count: int,
) -> tuple[int, int, bool]:  # fmt: skip
    """Go on for as long as `found` has room. Returns the row that it has reached, the count and the alarm."""
    (step, everyone, cautious_m, steady, strayed_m), alarm = view, False
    for row in range(first_row, len(tracks)):
        track, first = tracks[row], count
        if not everyone and track.due > step:
            continue
        if len(strayed_m) and track.clearance_m > strayed_m[track.cleared_steps]:
            continue
        if count + len(steady) > len(found):
            return row, count, alarm
        theirs = plans[track.plan_row, : track.burn_count]
        duty = duty_to(track, policy, step, policy.lookahead_steps, model.planned_steps, cautious_m)
        end, clearance_m, cleared_until = _last_chance(track, theirs, model, policy, plan, steady, duty)
        if not len(strayed_m):
            track.clearance_m, track.cleared_steps = clearance_m, cleared_until - step
        if end > step:
            count += _near_passes(track, theirs, model, policy, plan, duty, end, found[count:])
        alarm |= count == first and track.dodged_until > step + 1
        if everyone:
            track.dodged_until = 0.0
        for i in range(first, count):
            if everyone and is_tight(found[i]):
                track.dodged_until = found[i].when
            if is_conflict(found[i], ALARM_SHARE):
                alarm, track.due = True, step + 1
    return len(tracks), count, alarm


@helper
def _steady_steps(plan: Plan, first: int, count: int) -> Indices:
    steady = np.empty(min(count, len(plan.burns) - first), np.int64)
    for i in range(len(steady) - 1, -1, -1):
        same = i + 1 < len(steady) and three(plan.burns[first + i]) == three(plan.burns[first + i + 1])
        steady[i] = steady[i + 1] + 1 if same else 1
    return steady


@helper
def _strayed_m(model: Model, policy: AvoidancePolicy, plan: Plan, earlier: Matrix, first: int, count: int) -> Vector:
    """It includes what the new burns add to the distance wanted."""
    strayed_m, most_m = np.zeros(count + 1 if len(earlier) else 0), 0.0
    for i in range(1, len(strayed_m)):
        gap, h = moved(six(plan.path[first + i]), six(earlier[first + i]), -1.0), model.steps_s[first + i - 1]
        swerve_m = NEARLY * _swerve_m(2 * length(three(plan.burns[first + i - 1])), h, policy)
        strayed_m[i] = most_m = max(most_m, _range_m(gap) + h * length((gap[3], gap[4], gap[5])) + swerve_m)
    return strayed_m


@helper
def _enlarged(found: Encounters, count: int, more: int) -> Encounters:
    larger = np.empty(count + more, ENCOUNTER)
    for i in range(count):
        larger[i] = found[i]
    return larger


@helper
def _swerve_m(dv_m_s: float, step_s: float, policy: AvoidancePolicy) -> float:
    """The ground lost if either of a pair fails to make a burn: the other sees it a step late, and then dodges."""
    return dv_m_s * (step_s / 2 + min(dv_m_s / (2 * policy.accel_m_s2), step_s))


@helper
def _caution_m(duty: Duty, k: int) -> float:
    return duty.cautious_m if k < duty.first + _IMMINENT_STEPS else 0.0


@helper
def _range_m(relative: Six) -> float:
    return math.sqrt(relative[0] ** 2 + relative[1] ** 2 + relative[2] ** 2)


@lean_helper
def _last_chance(
    track: Track, announced: Burns, model: Model, policy: AvoidancePolicy, plan: Plan, steady: Indices, duty: Duty
) -> tuple[int, float, int]:
    """The step from which, for the rest of the duty, the linear model and a bound on its error rule out a near pass.
    Then by how much the neighbour misses one at the least, and up to which step that was examined.

    It leaps where neither changes its thrust, and goes back over a leap step by step if that may come near.
    Also sets when the neighbour is next due: when the first step that is not yet cleared comes into view.
    """
    now, path = duty.first, plan.path
    a, orbit_m = moved(six(path[now]), six(track.state), -1.0), model.frames[now, 0, 0]
    curvature = _CURVATURE / orbit_m**4 if orbit_m else 0.0
    error_m, error_m_s, earlier_m_s, theirs = _LINEAR_SLACK_M, 0.0, 0.0, NO_THRUST
    track.due, clear_from, k, their_change, no_leap_before = now + policy.rest_steps, now, now, now, now
    clearance_m, end = math.inf, now
    while k < min(model.planned_steps, duty.end + policy.rest_steps):
        if k >= their_change:
            theirs, their_change = burn_at(announced, k), steady_until(announced, k)
        leaping = k >= no_leap_before and min(steady[k - now], their_change - k) >= model.leap_steps > 1
        ours, end = three(plan.burns[k]), k + (model.leap_steps if leaping else 1)
        columns, h = model.leaps if leaping else model.about_origin, model.times_s[end] - model.times_s[k]
        b = step_linearly(columns, k, a, plus(pushed_burn(model, plan, k), theirs, -1.0))
        burnt_m_s = math.sqrt(max(dot(ours, ours), dot(theirs, theirs)))
        swerve_m = _swerve_m(max(earlier_m_s, burnt_m_s) + burnt_m_s, model.steps_s[k], policy)
        distance_m, from_origin_m = _range_m(b), abs(path[end, 0]) + abs(path[end, 1]) + abs(path[end, 2])
        mean_m = (_range_m(a) + distance_m) / 2
        later_m_s = error_m_s + curvature * (from_origin_m + mean_m) * mean_m * h
        later_m = error_m + (error_m_s + later_m_s) / 2 * h
        travel_m = h * (max(abs(a[3]), abs(b[3])) + max(abs(a[4]), abs(b[4])) + max(abs(a[5]), abs(b[5])))
        within_m = NEARLY * (duty.radius_m + duty.margin_m + swerve_m) + later_m + _caution_m(duty, k)
        within_m += _CUBIC_ERROR * travel_m
        least_m = distance_m - travel_m
        if least_m < _WELL_CLEAR * within_m:
            least_m = least_possible_distance(a, b, h)
        if leaping and least_m < within_m:
            no_leap_before = end
            continue
        clearance_m = min(clearance_m, least_m - within_m)
        if least_m < within_m:
            if k >= duty.end:
                track.due = now + k - duty.end + 1
                break
            clear_from = end
        if distance_m > policy.reach_m + later_m and is_receding(b):
            track.due = min(track.due, end)
            break
        a, k, error_m, error_m_s, earlier_m_s = b, end, later_m, later_m_s, burnt_m_s
    return clear_from, clearance_m, end


@lean_helper
def _near_passes(
    track: Track, announced: Burns, model: Model, policy: AvoidancePolicy, plan: Plan, duty: Duty,
    end: int, found: Encounters,
) -> int:  # fmt: skip
    """List this neighbour's encounters before `end` in `found`, by the full model. Returns their count."""
    now, last, radius_m, other, count = duty.first, model.planned_steps, duty.radius_m, six(track.state), 0
    a, closing, ours, theirs = moved(six(plan.path[now]), other, -1.0), True, NO_THRUST, NO_THRUST
    for k in range(now, end):
        our_last, their_last, h, caution_m = ours, theirs, model.steps_s[k], _caution_m(duty, k)
        ours, theirs = three(plan.burns[k]), burn_at(announced, k)
        our_recent, their_recent = plus(our_last, ours, 1.0), plus(their_last, theirs, 1.0)
        other = step_forward(model, k, other, theirs)
        b = moved(six(plan.path[k + 1]), other, -1.0)
        recent_m_s = math.sqrt(max(dot(our_recent, our_recent), dot(their_recent, their_recent)))
        most_wanted_m = radius_m + (duty.margin_m + _swerve_m(recent_m_s, h, policy))
        if least_possible_distance(a, b, h) < NEARLY * most_wanted_m + caution_m:
            fraction, distance_m, counts, wanted_m = 1.0, _range_m(b), True, radius_m
            if policy.continuous:
                fraction, distance_m = closest_approach(a, b, h)
                # Only the bottom of a dip in distance makes a constraint, or else the edge of the horizon.
                dips = (0 < fraction < 1) or (is_receding(b) if fraction else closing and k > now)
                edge = fraction == 1 and k == min(end, now + policy.horizon_steps) - 1
                counts = (dips or edge or k + fraction == last) and k + fraction > now + _TOO_LATE
                if caution_m and not counts and k < now + _ESCORTED_STEPS:
                    fraction, distance_m = 1.0, _range_m(b)
                    counts = distance_m < radius_m + caution_m / 2
                gap = position_between(a, b, h, fraction)
                parting_m_s = max(dot(our_recent, gap), -dot(their_recent, gap), 0.0) / (distance_m + 1e-9)
                extra_m = duty.margin_m + _swerve_m(parting_m_s, h, policy)
                wanted_m += extra_m * min((last - k - fraction) / _FADE_STEPS, 1.0)
            if counts and distance_m < max(NEARLY * wanted_m, radius_m + caution_m):
                near, own = found[count], position_between(six(plan.path[k]), six(plan.path[k + 1]), h, fraction)
                near.who, near.when, near.stop = track.number, k + fraction, THRUSTING
                near.negotiable, near.binding = k >= duty.negotiable_from, caution_m > 0
                near.needed_m = max(radius_m, (distance_m + radius_m) / 2) if caution_m else radius_m
                near.wanted_m = max(wanted_m, near.needed_m)
                set_geometry(near, own, position_between(a, b, h, fraction), (b[3], b[4], b[5]))
                count += 1
        a, closing = b, not is_receding(b)
    return count
