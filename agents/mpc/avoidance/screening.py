"""Finding the encounters that a spacecraft must keep clear of, along its planned path.

Who gives way follows Morgan's Eq. 14: the lower number. That fails when the other is silent or cannot
manoeuvre, or when time is short, so then a spacecraft gives way whatever its number.
"""

import math
from typing import NamedTuple

import numpy as np

from ....astro.approach import closest_approach, least_possible_distance, position_between
from ....astro.constants import MU_M3_S2
from ....astro.motion import NO_THRUST, Six, Three, moved, six
from ....astro.rigid_body import cross, dot, length, plus
from ....core.arrays import Matrix, Out, Stack, Vector, frozen
from ....core.kernels import helper, kernel, lean_helper
from ..model import step_forward, step_linearly
from .tracks import CONTACT, DODGED, DUE, HEARD, NEVER, NUMBER, STUCK, burn_at, state_of


class Rules(NamedTuple):
    """Kernels take it as an array, indexed by the constants below."""

    number: int
    continuous: bool
    radius_m: float
    """The least distance to plan for: the collision radius and its margin."""
    silent_m: float
    """What is added for a neighbour whose plan is unknown."""
    horizon_steps: int
    lookahead_steps: int
    urgent_steps: int
    """Within so many, everybody gives way."""
    rest_steps: int
    """For how many a neighbour that is well clear need not be screened again."""
    reach_m: float
    """Beyond it neighbours are lost, to be screened anew if they return."""
    accel_m_s2: float

    def packed(self) -> Vector:
        return frozen(np.array(self, float))


_NUMBER, _CONTINUOUS, _RADIUS, _SILENT, _HORIZON, _LOOKAHEAD, _URGENT, _REST, _REACH, _ACCEL = range(10)

# The columns of a table of encounters. WHEN is in steps, so 12.5 is halfway through step 12. NORMAL points
# from the neighbour, at PLACE, to us. NEEDED is the distance to keep at any cost, WANTED if it comes cheaply.
WHO, WHEN, DISTANCE, NEEDED, WANTED, NORMAL, PLACE, VELOCITY, ENCOUNTER_COLUMNS = 0, 1, 2, 3, 4, 5, 8, 11, 14

NEARLY = 1.08
"""An encounter is listed when it comes within this multiple of the distance wanted."""
ALLOWANCE = 0.004
"""The share of the radius that is planned for beyond it, so that an unfinished iteration is still safe."""
_ALARM_SHARE = 0.6
_PATIENCE_STEPS = 2
"""A neighbour unheard for longer counts as silent."""
_STEPS_TO_STALE = 12
_IMMINENT_STEPS = 2
_TOO_LATE = 0.05
"""Of the present step: no thrust changes what happens sooner."""


@kernel
def screen(
    table: Out[Matrix], frames: Stack, steps_s: Vector, about_origin: Stack, burns: Matrix, path: Matrix,
    tick: int, rules: Vector, everyone: bool, cautious_m: float,
) -> tuple[Matrix, bool]:  # fmt: skip
    """The encounters with the neighbours that are due to be screened, or with `everyone`, and whether they
    call for a new plan: one is a conflict, or a neighbour that the plan dodges is no longer there.

    With `cautious_m`, imminent passes within that much more are listed too, and want half of their present
    clearance kept: the neighbour may be replanning at this same moment, and using up the other half.
    """
    found, count, alarm = np.empty((0, ENCOUNTER_COLUMNS)), 0, False
    for row in range(len(table)):
        if not everyone and table[row, DUE] > tick:
            continue
        track, first = table[row], count
        duty_steps, margin_m = _duty(track, tick, rules)
        limit = min(len(steps_s), tick + duty_steps)
        end = _last_chance(track, frames, steps_s, about_origin, burns, path, tick, limit, rules, margin_m, cautious_m)
        if count + end - tick > len(found):
            found = np.concatenate((found, np.empty((2 * (end - tick), ENCOUNTER_COLUMNS))))
        if end > tick:
            count = _encounters(
                track, frames, steps_s, burns, path, tick, end, rules, margin_m, cautious_m, found, count
            )
        alarm |= count == first and track[DODGED] > tick + 1
        if everyone:
            track[DODGED] = 0.0
        for i in range(first, count):
            if everyone and is_tight(found[i]):
                track[DODGED] = found[i, WHEN]
            if is_conflict(found[i], _ALARM_SHARE):
                alarm, track[DUE] = True, tick + 1
    return found[:count], alarm


@helper
def is_conflict(encounter: Vector, share: float) -> bool:
    """Whether it keeps less than this share of its margins. Short of one, so that plans come to rest."""
    needed_m = encounter[NEEDED]
    return encounter[DISTANCE] < needed_m * (1 - (1 - share) * ALLOWANCE) + share * (encounter[WANTED] - needed_m)


@helper
def is_tight(encounter: Vector) -> bool:
    return encounter[DISTANCE] < (1 + ALLOWANCE) * encounter[WANTED]


@helper
def _duty(track: Vector, tick: int, rules: Vector) -> tuple[int, float]:
    """For how many steps ahead we give way to this neighbour, and by how much more than the radius."""
    age = max(tick - track[HEARD] - 1, 0.0)  # a tick starts on the beacons of the one before
    doubt = age / _STEPS_TO_STALE if track[HEARD] != NEVER else (tick - track[CONTACT]) / (_PATIENCE_STEPS + 1)
    margin_m = rules[_SILENT] * min(doubt, 1.0)
    outranked, silent = track[NUMBER] > rules[_NUMBER], tick - track[CONTACT] > _PATIENCE_STEPS
    if track[STUCK] or (outranked and (silent or track[HEARD] != NEVER)):
        return int(rules[_LOOKAHEAD]), margin_m
    # A newcomer gets a moment to be heard. If it stays silent, the lower number still goes first.
    return int(rules[_HORIZON] if silent else rules[_URGENT]), margin_m


@helper
def _swerve_m(dv_m_s: float, step_s: float, rules: Vector) -> float:
    """The ground lost if either of a pair fails to make a burn: the other sees it a step late, and then dodges."""
    return dv_m_s * (step_s / 2 + min(dv_m_s / (2 * rules[_ACCEL]), step_s))


@lean_helper
def _last_chance(
    track: Vector, frames: Stack, steps_s: Vector, about_origin: Stack, burns: Matrix, path: Matrix,
    tick: int, end: int, rules: Vector, margin_m: float, cautious_m: float,
) -> int:  # fmt: skip
    """The step from which, up to `end`, the linear model and a bound on its error rule out a near pass.

    Also sets when the neighbour is next due: when the first step that is not yet cleared comes into view.
    """
    a, radius = moved(six(path[tick]), state_of(track), -1.0), frames[tick, 0, 0]
    # The gravity gradient changes by up to 6 mu / r^4 a metre, and orbital motion can triple a drift.
    curvature = 18 * MU_M3_S2 / radius**4 if radius else 0.0
    error_m, error_m_s, burnt_m_s = 1.0, 0.0, 0.0
    track[DUE], clear_from = tick + rules[_REST], tick
    for k in range(tick, min(len(steps_s), end + int(rules[_REST]))):
        ours, theirs, h = (burns[k, 0], burns[k, 1], burns[k, 2]), burn_at(track, k), steps_s[k]
        b = step_linearly(about_origin, k, a, plus(ours, theirs, -1.0))
        earlier_m_s, burnt_m_s = burnt_m_s, math.sqrt(max(dot(ours, ours), dot(theirs, theirs)))
        near_m = NEARLY * (rules[_RADIUS] + margin_m + _swerve_m(earlier_m_s + burnt_m_s, h, rules))
        distance_m = math.sqrt(b[0] ** 2 + b[1] ** 2 + b[2] ** 2)
        from_origin_m = abs(path[k, 0]) + abs(path[k, 1]) + abs(path[k, 2])
        error_m_s += curvature * (from_origin_m + distance_m) * distance_m * h
        error_m += error_m_s * h
        within_m = near_m + error_m + (cautious_m if k < tick + _IMMINENT_STEPS else 0.0)
        travel_m = h * (max(abs(a[3]), abs(b[3])) + max(abs(a[4]), abs(b[4])) + max(abs(a[5]), abs(b[5])))
        if distance_m < within_m + travel_m and least_possible_distance(a, b, h) < within_m:
            if k >= end:
                track[DUE] = tick + k - end + 1
                break
            clear_from = k + 1
        if distance_m > rules[_REACH] + error_m and b[0] * b[3] + b[1] * b[4] + b[2] * b[5] > 0:
            track[DUE] = min(track[DUE], k + 1)
            break
        a = b
    return clear_from


@lean_helper
def _encounters(
    track: Vector, frames: Stack, steps_s: Vector, burns: Matrix, path: Matrix, tick: int, end: int, rules: Vector,
    margin_m: float, cautious_m: float, found: Matrix, count: int,
) -> int:  # fmt: skip
    """Add this neighbour's encounters before `end` to `found`, by the full model. Returns the new count."""
    radius_m, other = rules[_RADIUS], state_of(track)
    a, closing, ours, theirs = moved(six(path[tick]), other, -1.0), True, NO_THRUST, NO_THRUST
    for k in range(tick, end):
        # The burns of this step and the one before.
        our_recent, ours = (
            plus(ours, (burns[k, 0], burns[k, 1], burns[k, 2]), 1.0),
            (burns[k, 0], burns[k, 1], burns[k, 2]),
        )
        their_recent, theirs, h = plus(theirs, burn_at(track, k), 1.0), burn_at(track, k), steps_s[k]
        other = step_forward(frames, steps_s, k, other, theirs)
        b = moved(six(path[k + 1]), other, -1.0)
        extra_m = margin_m + _swerve_m(
            math.sqrt(max(dot(our_recent, our_recent), dot(their_recent, their_recent))), h, rules
        )
        caution_m = cautious_m if k < tick + _IMMINENT_STEPS else 0.0
        receding = b[0] * b[3] + b[1] * b[4] + b[2] * b[5] > 0
        if least_possible_distance(a, b, h) < NEARLY * (radius_m + extra_m) + caution_m:
            fraction, distance_m = 1.0, math.sqrt(b[0] ** 2 + b[1] ** 2 + b[2] ** 2)
            counts, wanted_m = True, radius_m
            if rules[_CONTINUOUS]:
                fraction, distance_m = closest_approach(a, b, h)
                # Only the bottom of a dip in distance makes a constraint, or else the edge of the horizon.
                dips = (0 < fraction < 1) or (receding if fraction else closing and k > tick)
                edge = fraction == 1 and k == min(end, tick + int(rules[_HORIZON])) - 1
                counts = (dips or edge or k + fraction == len(steps_s)) and k + fraction > tick + _TOO_LATE
                gap = position_between(a, b, h, fraction)
                parting_m_s = max(dot(our_recent, gap), -dot(their_recent, gap), 0.0) / (distance_m + 1e-9)
                extra_m = margin_m + _swerve_m(parting_m_s, h, rules)
                # Targets may lie closer together than the margins, which so fade out at the end.
                wanted_m += extra_m * min((len(steps_s) - k - fraction) / 2, 1.0)
                if caution_m:
                    wanted_m = max(wanted_m, (distance_m + radius_m) / 2)
            if counts and distance_m < max(NEARLY * wanted_m, radius_m + caution_m):
                own = position_between(six(path[k]), six(path[k + 1]), h, fraction)
                _record(found[count], track[NUMBER], k + fraction, own, position_between(a, b, h, fraction), b)
                found[count, NEEDED], found[count, WANTED] = radius_m, wanted_m
                count += 1
        a, closing = b, not receding
    return count


@helper
def _record(encounter: Vector, number: float, when: float, own: Three, gap: Three, relative: Six) -> None:
    encounter[WHO], encounter[WHEN], encounter[DISTANCE] = number, when, length(gap)
    place = plus(own, gap, -1.0)
    if encounter[DISTANCE] < 1e-3:
        # Dead ahead, so any side will do. This one turns with the relative velocity: two that both dodge part.
        gap = cross((relative[3], relative[4], relative[5]), (0.36, 0.48, 0.8))
    size = length(gap) + 1e-300
    for axis in range(3):
        encounter[NORMAL + axis], encounter[PLACE + axis] = gap[axis] / size, place[axis]
        encounter[VELOCITY + axis] = relative[3 + axis]
