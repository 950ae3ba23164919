"""One tick's decision: pass the law's command, or find the nearest that may be flown, by cutting planes."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....astro.motion import NO_THRUST, Three, frame_at, relative_step, six, store
from ....astro.rigid_body import dot, length, plus, scaled
from ....core.arrays import Layout, Matrix, Out, Vector, record_type
from ....core.kernels import helper, kernel, lean_helper
from .agreement import TICK_PIECES
from .dodging import MOMENTS, THREAT, Threats, find_threats
from .engine import Engine, burns_for, delivered, limited, three
from .fallback import fallback_thrust
from .planes import PLANE, WAYPOINT, Planes, draw_planes, put, swing_of, trace_fallback
from .rules import Rules
from .tracks import Tracks
from .verdict import Allowance, Outlook, Verdict, judge

PASSED, CHANGED, REFUSED = range(3)
_ROUNDS = 16
_SWEEPS = 200
_NUDGE = 1e-6
"""Of the thrust, for finite differences."""
_OVERSHOOT, _OVERSHOOT_GROWTH = 2e-4, 1.45
"""Of the thrust: each cut goes too deep, and each round's more so, to end on the right side of a curved limit."""
_DODGE_PULL = 4.0
"""In thrusts. A dodge outweighs any wish of the law's, but gives way to the rules."""


class Cut:
    """The half-space `normal . accel <= level`."""

    normal: Annotated[Vector, ("<f8", 3)]
    level: float
    pull: float
    """Its Lagrange multiplier."""
    most_pull: float


CUT = record_type(Cut)
Cuts = Annotated[NDArray[Any], Layout(CUT, 1)]


class Request(NamedTuple):
    t_s: float
    number: int
    thrust_m_s2: float
    """The most that the filter itself orders. It is finite even where the thrust is not."""
    jets_m_s: float
    """The most that the law's jet pulses add."""


@kernel
def decide(
    rules: Rules, engine: Engine, allowance: Allowance, request: Request, orbit: Matrix, times_s: Vector,
    moments_s: Vector, own: Vector, tracks: Out[Tracks], burns: Matrix, detour: Vector, accels: Out[Matrix],
) -> tuple[int, Matrix]:  # fmt: skip
    """The outcome, and the burns if CHANGED.

    Unless it PASSED, `accels` gets the law's mean acceleration, and that found when aiming for it plus the detour.
    """
    tick_s, thrust, sheltered = times_s[TICK_PIECES], request.thrust_m_s2, allowance.sheltered
    outlook = _outlook(orbit, request.t_s, times_s, moments_s, own)
    trace_fallback(rules, times_s, 0, six(own), 0.0, 0.0, outlook.fallback)
    pieces, wanted, burn_m_s = delivered(engine, burns, tick_s), NO_THRUST, 0.0
    for row in range(len(pieces)):
        wanted = plus(wanted, three(pieces[row], 2), pieces[row, 1] / tick_s)
        burn_m_s += length(three(pieces[row], 2)) * pieces[row, 1]
    planes, threats = np.empty(0, PLANE), np.empty(0, THREAT)
    # Most commands pass and few neighbours matter to them, so it is judged alone, then among those few.
    for stage in range(2):
        verdict = judge(rules, allowance, outlook, planes, threats, pieces, request.jets_m_s)
        allowed = verdict.over_m <= 0 and verdict.short_m <= 0
        if allowed and (stage or not len(tracks)):
            return PASSED, pieces
        swing_m = swing_of(outlook.fallback, outlook.path) if allowed else math.inf
        burn_m_s = burn_m_s if allowed else max(burn_m_s, 2 * thrust * tick_s)
        planes = draw_planes(rules, times_s, six(own), outlook.fallback, tracks if sheltered else tracks[:0], swing_m)
        threats = find_threats(
            rules, outlook.rate_rad_s, moments_s, six(own), request.number, thrust, tracks, sheltered, burn_m_s
        )
        if not allowed:
            break
    aim = limited(plus(wanted, three(detour), 1.0), 2 * thrust, False)
    accel = _nearest(rules, engine, allowance, outlook, planes, threats, aim, thrust)
    put(accels[0], wanted)
    put(accels[1], accel)
    changed = burns_for(engine, accel, tick_s)
    verdict = judge(rules, allowance, outlook, planes, threats, delivered(engine, changed, tick_s), 0.0)
    return (CHANGED if verdict.over_m <= 0 else REFUSED), changed


@kernel
def fallback_burns(
    rules: Rules, engine: Engine, orbit: Matrix, t_s: float, tick_s: float, own: Vector, anchor: Vector
) -> Matrix:
    thrust = fallback_thrust(rules, frame_at(orbit, t_s + tick_s / 2), six(own), three(anchor))
    return burns_for(engine, limited(thrust, engine.limit_m_s2, engine.per_axis), tick_s)


@helper
def _outlook(orbit: Matrix, t_s: float, times_s: Vector, moments_s: Vector, own: Vector) -> Outlook:
    coasted, frame, rate_rad_s = np.empty((TICK_PIECES + 1, 6)), frame_at(orbit, t_s), 0.0
    store(coasted[0], six(own))
    for k in range(1, TICK_PIECES + 1):
        middle, end = frame_at(orbit, t_s + (times_s[k - 1] + times_s[k]) / 2), frame_at(orbit, t_s + times_s[k])
        store(coasted[k], relative_step(frame, middle, end, six(coasted[k - 1]), NO_THRUST, times_s[1]))
        frame, rate_rad_s = end, rate_rad_s + middle[3] / TICK_PIECES
    fallback, path = np.zeros(len(times_s), WAYPOINT), np.zeros(len(times_s), WAYPOINT)
    put(path[0].place, three(own))
    return Outlook(rate_rad_s, times_s, moments_s, coasted, fallback, path, np.zeros((MOMENTS, 3)))


@helper
def _nearest(
    rules: Rules, engine: Engine, allowance: Allowance, outlook: Outlook, planes: Planes, threats: Threats,
    aim: Three, thrust_m_s2: float,
) -> Three:  # fmt: skip
    """The mean acceleration nearest to the aim that keeps the rules, and dodges as well as they allow."""
    tick_s, nudge = outlook.times_s[TICK_PIECES], _NUDGE * thrust_m_s2
    smooth = Engine(engine.limit_m_s2, engine.per_axis, engine.on_off, 0.0)  # `rounding_m_s` stands for the rest
    cuts, count, slopes = np.zeros(2 * _ROUNDS, CUT), 0, np.zeros((2, 3))
    accel = best = limited(aim, thrust_m_s2, engine.per_axis)
    least_short_m, here = math.inf, Verdict(0.0, 0, 0.0, 0)
    for done in range(_ROUNDS):
        some_planes, some_threats = planes, threats
        for axis in range(-1, 3):
            # Nudges go inward, so that they stay within the thrust.
            step = -nudge if accel[max(axis, 0)] > 0 else nudge
            tried = plus(accel, (1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)), step)
            pieces = delivered(smooth, burns_for(smooth, tried, tick_s), tick_s)
            verdict = judge(rules, allowance, outlook, some_planes, some_threats, pieces, rules.rounding_m_s)
            if axis >= 0:
                slopes[0, axis] = (verdict.over_m - here.over_m) / step
                slopes[1, axis] = (verdict.short_m - here.short_m) / step
            elif verdict.over_m <= 0 and verdict.short_m <= 0:
                return accel
            else:
                here = verdict
                some_planes, some_threats = planes[here.plane : here.plane + 1], threats[here.threat : here.threat + 1]
        if here.over_m <= 0 and here.short_m < least_short_m:
            best, least_short_m = accel, here.short_m
        for kind, excess_m in enumerate((here.over_m, here.short_m)):
            slope = length(three(slopes[kind]))
            if excess_m > 0 and slope > 0:
                cut, normal = cuts[count], scaled(three(slopes[kind]), 1 / slope)
                put(cut.normal, normal)
                cut.level = dot(normal, accel) - excess_m / slope - _OVERSHOOT * _OVERSHOOT_GROWTH**done * thrust_m_s2
                cut.most_pull, count = _DODGE_PULL * thrust_m_s2 if kind else math.inf, count + 1
        before, accel = accel, _project(cuts[:count], aim, thrust_m_s2, engine.per_axis)
        if length(plus(accel, before, -1.0)) < nudge:
            break
    return best if least_short_m < math.inf else accel


@lean_helper
def _project(cuts: Cuts, aim: Three, thrust_m_s2: float, per_axis: bool) -> Three:
    """The nearest point within the cuts and the thrust, by Dykstra's alternating projections."""
    free = aim
    for cut in cuts:
        free = plus(free, three(cut.normal), -cut.pull)
    accel = limited(free, thrust_m_s2, per_axis)
    for _ in range(_SWEEPS):
        moved = 0.0
        for cut in cuts:
            pull = min(max(cut.pull + dot(three(cut.normal), accel) - cut.level, 0.0), cut.most_pull)
            free = plus(free, three(cut.normal), cut.pull - pull)
            moved, cut.pull, accel = max(moved, abs(pull - cut.pull)), pull, limited(free, thrust_m_s2, per_axis)
        if moved < _NUDGE * thrust_m_s2:
            break
    return accel
