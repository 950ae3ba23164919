"""Dodging neighbours that may only coast: never reach a state from which thrust could no longer clear them."""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from ....astro.motion import NO_THRUST, Six, moved, relative_step, six
from ....astro.rigid_body import dot, length, plus
from ....core.arrays import Layout, Matrix, Vector, frozen, record_type
from ....core.kernels import helper, lean_helper
from .agreement import TICK_PIECES
from .engine import three
from .fallback import position, velocity
from .planes import is_party, put
from .rules import Rules
from .tracks import Tracks

_LATER_PIECES = 12
MOMENTS = TICK_PIECES + _LATER_PIECES + 1
_EARLY_SHARE = 0.3
"""Of our thrust: a neighbour that nothing else keeps off is dodged while this much would still do."""
_LATE_SHARE = 0.8
"""The same for one that is coasting, but has broken no rule yet."""
_MARGIN = 1.1
"""On the radius, for thrust errors and for the curve of the path between two moments."""
_LONGEST_TURN_RAD = 4.0
_SIDE = (3.6e-4, 4.8e-4, 8e-4)
"""In radii. Two that are exactly head-on each see the other off to this side, by number, and part opposite ways."""


class Threat:
    keep_m: float
    error_m_s: float
    agility_m_s2: float
    gaps: Annotated[Matrix, ("<f8", (MOMENTS, 3))]
    """From it to us at each moment, if both coast."""


THREAT = record_type(Threat)
Threats = Annotated[NDArray[Any], Layout(THREAT, 1)]


def moments_s(rules: Rules, tick_s: float, radius_m: float, thrust_m_s2: float) -> Vector:
    """Through the tick, and on for as long as a dodge takes."""
    dodge_s = max(math.sqrt(2 * _MARGIN * radius_m / (_EARLY_SHARE * thrust_m_s2)), 1e-3 * tick_s)
    if rules.rate_rad_s:
        dodge_s = min(dodge_s, _LONGEST_TURN_RAD / rules.rate_rad_s)
    later_s = tick_s + np.linspace(0, dodge_s, _LATER_PIECES + 1)[1:]
    return frozen(np.concatenate([np.linspace(0, tick_s, TICK_PIECES + 1), later_s]))


@lean_helper
def coast_on(rate_rad_s: float, times_s: Vector, first: int, gap: Six, gaps: Matrix) -> None:
    """Fill in what becomes of a difference of two states under CW, from the moment `first` on."""
    frame = (0.0, 0.0, 0.0, rate_rad_s, 0.0, 0.0, 0.0, 0.0, 0.0)
    put(gaps[first], position(gap))
    for k in range(first + 1, len(times_s)):
        gap = relative_step(frame, frame, frame, gap, NO_THRUST, times_s[k] - times_s[k - 1])
        put(gaps[k], position(gap))


@helper
def find_threats(
    rules: Rules, rate_rad_s: float, times_s: Vector, own: Six, number: int, thrust_m_s2: float, tracks: Tracks,
    sheltered: bool, burn_m_s: float,
) -> Threats:  # fmt: skip
    """Those that could matter to a command of this much delta-v."""
    threats, count, span_s = np.empty(len(tracks), THREAT), 0, times_s[-1]
    turn = rate_rad_s * span_s
    for track in tracks:
        early = not sheltered or track.entangled or not is_party(rules, track)
        gap = moved(own, six(track.state), -1.0)
        distance_m = length(position(gap))
        closing_m_s = length(velocity(gap)) + track.error_m_s + burn_m_s
        closing_m = closing_m_s * span_s * (1 + turn**2) + distance_m * 1.5 * turn**2 * (1 + turn)
        if (early or track.coasting) and distance_m - closing_m < 2 * track.radius_m + rules.standoff_m:
            threat = threats[count]
            threat.keep_m = _MARGIN * track.radius_m + rules.standoff_m
            if not early:  # two that stand side by side by the rules need no margin
                passing_m = length(velocity(gap)) * rules.step_s / 2
                threat.keep_m = min(track.radius_m + passing_m, _MARGIN * track.radius_m)
            threat.error_m_s = 0.0
            if track.age == 0:  # an unseen one is taken to have coasted: the planes allow for the worst
                threat.keep_m, threat.error_m_s = threat.keep_m + track.error_m, track.error_m_s
            threat.agility_m_s2 = thrust_m_s2 * (_EARLY_SHARE if early else _LATE_SHARE)
            aside = plus(position(gap), _SIDE, track.radius_m * (1 if number < track.number else -1))
            coast_on(rate_rad_s, times_s, 0, aside + velocity(gap), threat.gaps)
            count += 1
    return threats[:count]


@lean_helper
def worst_threat(threats: Threats, times_s: Vector, shifts: Matrix) -> tuple[float, int]:
    """By how much a later dodge would fall short at worst, and of whom. `shifts` are our command's effect."""
    worst_m, worst, tick_s = -math.inf, 0, times_s[TICK_PIECES]
    for row in range(len(threats)):
        threat = threats[row]
        start = three(threat.gaps[0])
        now_m = length(start)
        for k in range(1, len(times_s)):
            end = plus(three(threat.gaps[k]), three(shifts[k]), 1.0)
            change = plus(end, start, -1.0)
            share = min(max(-dot(start, change) / (dot(change, change) + 1e-30), 0.0), 1.0)
            t_s = times_s[k - 1] + share * (times_s[k] - times_s[k - 1])
            keep_m = threat.keep_m + threat.error_m_s * t_s - threat.agility_m_s2 * max(t_s - tick_s, 0.0) ** 2 / 2
            # One that is too near already is to be left behind, which takes time.
            keep_m = min(keep_m, now_m + threat.agility_m_s2 * t_s**2 / 8)
            short_m, start = keep_m - length(plus(start, change, share)), end
            if t_s > 0 and short_m > worst_m:
                worst_m, worst = short_m, row
    return worst_m, worst
