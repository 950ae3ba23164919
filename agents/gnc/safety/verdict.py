"""Whether a command may be flown. The guarantee rests on this and the planes, and not on how commands are found."""

import math
from typing import NamedTuple

from ....astro.motion import NO_THRUST, Six, Three, moved, six
from ....astro.rigid_body import length, plus
from ....core.arrays import Matrix, Vector
from ....core.kernels import lean_helper
from .agreement import TICK_PIECES
from .dodging import Threats, coast_on, worst_threat
from .engine import three
from .fallback import position, tide_m_s2, velocity
from .planes import Path, Planes, put, trace_fallback, worst_plane
from .rules import Rules


class Allowance(NamedTuple):
    """What this spacecraft may do in this tick."""

    sheltered: bool
    """Whether it keeps a fallback. If not, it only dodges."""
    spare_m_s: float
    """The propellant that it need not keep for standing still to the end of the run."""
    burn_cost: float
    """The most propellant that each m/s of a burn takes."""
    stop_cost: float
    """The same for each m/s that the fallback has to brake."""


class Outlook(NamedTuple):
    """All that does not depend on the command, and room to work out what does."""

    rate_rad_s: float
    times_s: Vector
    moments_s: Vector
    coasted: Matrix
    """Our state at each waypoint of the tick, without thrust."""
    fallback: Path
    """Our path if we fell back now."""
    path: Path
    shifts: Matrix


class Verdict(NamedTuple):
    over_m: float
    """Positive if the command breaks the rules."""
    plane: int
    short_m: float
    """Positive if it leaves too little time to dodge."""
    threat: int


@lean_helper
def judge(
    rules: Rules, allowance: Allowance, outlook: Outlook, planes: Planes, threats: Threats, pieces: Matrix,
    unknown_m_s: float,
) -> Verdict:  # fmt: skip
    """`pieces` is the thrust that the command delivers, and `unknown_m_s` what it may add in any direction."""
    times_s, path, start = outlook.times_s, outlook.path, three(outlook.coasted[0])
    turn = rules.rate_rad_s * rules.step_s
    error_share = rules.thrust_error + turn * (5 * turn + 0.01)  # what `_effect` leaves out of the orbital motion
    x = effect = six(outlook.coasted[0])
    error_m = error_m_s = spent_m_s = 0.0
    over_m = -math.inf
    for k in range(1, TICK_PIECES + 1):
        span_s, spent_before_m_s = times_s[k] - times_s[k - 1], spent_m_s
        effect, spent_m_s = _effect(outlook.rate_rad_s, pieces, times_s[k])
        x = moved(six(outlook.coasted[k]), effect, 1.0)
        error_m_s = (rules.velocity_error_m_s + unknown_m_s + rules.disturbance_m_s2 * times_s[k]) * (1 + 2 * turn**2)
        error_m_s += error_share * spent_m_s
        error_m += error_m_s * span_s
        bend_m_s2 = tide_m_s2(rules, position(x), 0.0) + 2 * rules.rate_rad_s * length(velocity(x))
        sag_m = (spent_m_s - spent_before_m_s + bend_m_s2 * span_s) * span_s / 4
        put(path[k].place, position(x))
        put(outlook.shifts[k], position(effect))
        path[k].tube_m = error_m + sag_m
        over_m = max(over_m, length(plus(position(x), start, -1.0)) + path[k].tube_m - rules.stride_m)
    short_m, threat = -math.inf, 0
    if len(threats):
        coast_on(outlook.rate_rad_s, outlook.moments_s, TICK_PIECES, effect, outlook.shifts)
        short_m, threat = worst_threat(threats, outlook.moments_s, outlook.shifts)
    if not allowance.sheltered:
        return Verdict(-math.inf, 0, short_m, threat)
    trace_fallback(rules, times_s, TICK_PIECES, x, error_m, error_m_s, path)
    crossing_m, plane = worst_plane(planes, outlook.fallback, path)
    speed = length(velocity(x)) + error_m_s
    cost_m_s = allowance.burn_cost * (spent_m_s + unknown_m_s) + allowance.stop_cost * speed
    too_fast_m_s = max(speed - rules.speed_limit_m_s, cost_m_s - allowance.spare_m_s)
    over_m = max(over_m, crossing_m, too_fast_m_s * rules.step_s, beyond_fence_m(rules, path))
    return Verdict(over_m, plane, short_m, threat)


@lean_helper
def beyond_fence_m(rules: Rules, path: Path) -> float:
    """Positive if the path's tube reaches where standing still takes more thrust than is set aside for it."""
    if not rules.rate_rad_s:
        return -math.inf
    tide = 0.0
    for k in range(1, len(path)):
        within_m = max(path[k].tube_m, path[min(k + 1, len(path) - 1)].tube_m) + rules.position_error_m
        tide = max(tide, tide_m_s2(rules, three(path[k].place), within_m))
    return (tide - rules.fence_m_s2) / (3 * rules.rate_rad_s**2)


@lean_helper
def _effect(rate_rad_s: float, pieces: Matrix, t_s: float) -> tuple[Six, float]:
    """What the thrust has added to our state by this time, to first order in the frame's turn, and its delta-v."""
    place: Three = NO_THRUST
    speed: Three = NO_THRUST
    spent_m_s = 0.0
    for row in range(len(pieces)):
        first_s = max(t_s - pieces[row, 0], 0.0)
        last_s, accel = max(first_s - pieces[row, 1], 0.0), three(pieces[row], 2)
        coriolis = (2 * rate_rad_s * accel[1], -2 * rate_rad_s * accel[0], 0.0)
        once, twice, thrice = first_s - last_s, (first_s**2 - last_s**2) / 2, (first_s**3 - last_s**3) / 6
        speed = plus(plus(speed, accel, once), coriolis, twice)
        place = plus(plus(place, accel, twice), coriolis, thrice)
        spent_m_s += length(accel) * once
    return place + speed, spent_m_s
