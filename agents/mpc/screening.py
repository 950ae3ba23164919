"""Finding the encounters that a spacecraft must keep clear of, along its planned path.

Who gives way follows Morgan's Eq. 14: the lower number. That fails when the other is silent or cannot
manoeuvre, or when time is short, so then a spacecraft gives way whatever its number.
"""

import math
from typing import NamedTuple

import numpy as np

from ...astro.approach import closest_approach, least_possible_distance, position_between
from ...astro.arrays import Matrix, Out, Stack, Vector, frozen
from ...astro.compiled import helper, kernel
from ...astro.motion import Six, Three, moved, six
from ...astro.rigid_body import cross, dot, plus
from .model import step_forward
from .tracks import CONTACT, DUE, HEARD, NEVER, NUMBER, STUCK, burn_at, state_of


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

    def packed(self) -> Vector:
        return frozen(np.array(self, float))


_NUMBER, _CONTINUOUS, _RADIUS, _SILENT, _HORIZON, _LOOKAHEAD, _URGENT, _REST, _REACH = range(9)

# The columns of a table of encounters. WHEN is in steps, so 12.5 is halfway through step 12. NORMAL points
# from the neighbour, at PLACE, to us. NEEDED is the distance to keep at any cost, WANTED if it comes cheaply.
WHO, WHEN, DISTANCE, NEEDED, WANTED, NORMAL, PLACE, ENCOUNTER_COLUMNS = 0, 1, 2, 3, 4, 5, 8, 11

NEARLY = 1.08
"""An encounter is listed when it comes within this multiple of the distance wanted."""
_PATIENCE_STEPS = 2
"""A neighbour unheard for longer counts as silent."""
_STEPS_TO_STALE = 12
_IMMINENT_STEPS = 2
_TOO_LATE = 0.05
"""Of the present step: no thrust changes what happens sooner."""


@kernel
def screen(
    table: Out[Matrix], frames: Stack, steps_s: Vector, tick: int, path: Matrix, rules: Vector, everyone: bool,
    cautious_m: float,
) -> Matrix:  # fmt: skip
    """The encounters with the neighbours that are due to be screened, or with `everyone`.

    With `cautious_m`, imminent passes within that much more are listed too, and want half of their present
    clearance kept: the neighbour may be replanning at this same moment, and using up the other half.
    """
    most = min(int(rules[_LOOKAHEAD]), len(steps_s))  # from one neighbour
    found, count = np.empty((2 * most, ENCOUNTER_COLUMNS)), 0
    for track in table:
        if everyone or track[DUE] <= tick:
            if count + most > len(found):
                found = np.concatenate((found, found))
            count = _screen_one(track, frames, steps_s, tick, path, rules, cautious_m, found, count)
    return found[:count]


@helper
def _duty(track: Vector, tick: int, rules: Vector) -> tuple[float, float]:
    """For how many steps ahead we give way to this neighbour, and by how much more than the radius."""
    age = tick - track[HEARD]
    margin_m = rules[_SILENT] * min(age / _STEPS_TO_STALE, 1.0)
    outranked, silent = track[NUMBER] > rules[_NUMBER], tick - track[CONTACT] > _PATIENCE_STEPS
    if track[HEARD] == NEVER:
        # With no plan to go by, wait a little for one. Then the lower number still goes first.
        if not silent:
            return rules[_URGENT], margin_m
        return (rules[_LOOKAHEAD] if outranked else rules[_HORIZON]), margin_m
    if outranked or track[STUCK]:
        return rules[_LOOKAHEAD], margin_m
    return (rules[_HORIZON] if silent else rules[_URGENT]), margin_m


@helper
def _screen_one(
    track: Vector, frames: Stack, steps_s: Vector, tick: int, path: Matrix, rules: Vector, cautious_m: float,
    found: Matrix, count: int,
) -> int:  # fmt: skip
    """Add this neighbour's encounters to `found`. Returns the new count."""
    duty_steps, margin_m = _duty(track, tick, rules)
    end = min(len(steps_s), tick + int(rules[_LOOKAHEAD] + rules[_REST]))
    radius_m, other = rules[_RADIUS], state_of(track)
    a, closing, unsure_m = moved(six(path[tick]), other, -1.0), True, 0.0
    track[DUE] = tick + rules[_REST]
    for k in range(tick, end):
        dv, h = burn_at(track, k), steps_s[k]
        other = step_forward(frames, steps_s, k, other, dv)
        b = moved(six(path[k + 1]), other, -1.0)
        # A burn that fails shows only a step later, by when the neighbour is this far off its plan.
        swerve_m = math.sqrt(dot(dv, dv)) * h / 2
        extra_m, unsure_m = margin_m + swerve_m + unsure_m, swerve_m
        caution_m = cautious_m if k < tick + _IMMINENT_STEPS else 0.0
        receding = b[0] * b[3] + b[1] * b[4] + b[2] * b[5] > 0
        if least_possible_distance(a, b, h) < NEARLY * (radius_m + rules[_SILENT] + extra_m) + caution_m:
            track[DUE] = tick
            fraction, distance_m = 1.0, math.sqrt(b[0] ** 2 + b[1] ** 2 + b[2] ** 2)
            counts, wanted_m = k < tick + duty_steps, radius_m
            if rules[_CONTINUOUS]:
                fraction, distance_m = closest_approach(a, b, h)
                # Only the bottom of a dip in distance is a constraint; if it is not in sight, then the last
                # step that we answer for, provided that is soon.
                last = k == len(steps_s) - 1 or k == tick + min(duty_steps, rules[_HORIZON]) - 1
                dips = (fraction > 0 and (fraction < 1 or receding)) or (fraction == 0 and closing and k > tick)
                counts &= (dips or (last and fraction == 1)) and k + fraction > tick + _TOO_LATE
                # Targets may lie closer together than the margins, which so fade out at the end.
                wanted_m += extra_m * min((len(steps_s) - k - fraction) / 2, 1.0)
                if caution_m:
                    wanted_m = max(wanted_m, (distance_m + radius_m) / 2)
            if counts and distance_m < max(NEARLY * wanted_m, radius_m + caution_m):
                own = position_between(six(path[k]), six(path[k + 1]), h, fraction)
                _record(found[count], track[NUMBER], k + fraction, own, position_between(a, b, h, fraction), b)
                found[count, NEEDED], found[count, WANTED] = radius_m, wanted_m
                count += 1
        elif receding and b[0] ** 2 + b[1] ** 2 + b[2] ** 2 > rules[_REACH] ** 2:
            if track[DUE] > tick:
                track[DUE] = k + 1
            break
        a, closing = b, not receding
    return count


@helper
def _record(encounter: Vector, number: float, when: float, own: Three, gap: Three, relative: Six) -> None:
    encounter[WHO], encounter[WHEN], encounter[DISTANCE] = number, when, math.sqrt(dot(gap, gap))
    place = plus(own, gap, -1.0)
    if encounter[DISTANCE] < 1e-3:
        # Dead ahead, so any side will do. This one turns with the relative velocity: two that both dodge part.
        gap = cross((relative[3], relative[4], relative[5]), (0.36, 0.48, 0.8))
    size = math.sqrt(dot(gap, gap)) + 1e-300
    for axis in range(3):
        encounter[NORMAL + axis], encounter[PLACE + axis] = gap[axis] / size, place[axis]
