"""The fast control loop of one tick, run on board against the spacecraft's own prediction.

It predicts every spacecraft that this one knows of, since they fly the same law, and keeps its own pulses.
"""

import math
from typing import NamedTuple

import numpy as np

from ....astro.motion import Three
from ....core.arrays import Indices, Matrix, Out, Vector
from ....core.clock import SLACK_S
from ....core.kernels import helper, kernel
from ...gnc.thrusters import WORTH_A_PULSE
from ..architecture import SLOT

EVERY_AXIS = -1
_MOST_PERIODS = 120
_PACE_SLACK = 0.1
"""The share of a paced approach's speed that may be lost before it is made up. It keeps pulses few."""
_CREEP = 0.1
"""Of the velocity deadband. Braking goes on down to this, so that a vehicle that has arrived stays."""
_FINE_DEADBANDS = 4.0
"""Within so many, a spacecraft is holding its place and no longer manoeuvring."""


class ControlRule(NamedTuple):
    """One error that one spacecraft acts on. The kernel reads a table of these by column."""

    who: int
    other: int
    axis: int
    weight: float
    """The alpha or 1 - alpha of Robertson's Eq. 17, divided among the links of its kind."""
    share: float
    """How much of a correction falls to `who`, where the other makes the rest."""
    deadband_m: float
    deadband_m_s: float
    pace_per_s: float
    """No approach need be faster than this times the distance. For PD, the natural frequency."""
    coast_m_s2: float = 0.0
    brake_m_s2: float = 0.0
    """Zero marks a PD rule."""


_WEIGHT, _SHARE, _DEADBAND_M, _DEADBAND_M_S, _PACE, _COAST, _BRAKE = range(3, 10)
_X, _V, _DV = range(3)
"""Where rules are summed, their first columns hold the error and the command instead."""
PD_DAMPING = 0.8


def control_periods(tick_s: float, rate_hz: float, min_pulse_s: float) -> int:
    """How many times the loop runs in a tick. A pulse must fit in a period, and a long tick is cut coarsely."""
    pulses = (tick_s + SLACK_S) / min_pulse_s if min_pulse_s else math.inf
    return max(int(min(tick_s * rate_hz + 0.01, pulses, _MOST_PERIODS)), 1)


@helper
def _switching_dv(rule: Vector, x: float, v: float, period_s: float, settling_s: float) -> float:
    """Bang-off-bang (Robertson, Eqs. 1, 6-8), as the delta-v that would bring v back between the curves."""
    outward = 1.0 if x > 0 or (x == 0 and v > 0) else -1.0
    closing, beyond_m, slack = -outward * v, abs(x) - rule[_DEADBAND_M], rule[_DEADBAND_M_S]
    # The braking curve is brought forward by two periods' travel: one to notice, one for pulses rounded away.
    lag = rule[_BRAKE] * period_s
    fastest = rule[_BRAKE] * abs(x) / (math.sqrt(lag * lag + rule[_BRAKE] * abs(x)) + lag)
    if closing > max(fastest, _CREEP * slack):
        return outward * (closing - fastest)
    if beyond_m <= 0:  # within the deadband, only what would soon leave it is stopped
        return outward * closing if closing < beyond_m / settling_s - slack else 0.0
    # The coasting curve is the paper's from twice the deadband on, and falls to nothing at the deadband.
    slowest = min(math.sqrt(rule[_COAST] * min(abs(x), 2 * beyond_m)), fastest)
    if rule[_PACE] * beyond_m < slowest:
        slowest = rule[_PACE] * beyond_m
        slack += _PACE_SLACK * slowest
    elif slowest > 2 * slack:
        slack = 0.0
    return outward * (closing - slowest) if closing < slowest - slack else 0.0


@helper
def _pd_dv(rule: Vector, x: float, v: float, period_s: float) -> float:
    position = math.copysign(max(abs(x) - rule[_DEADBAND_M], 0.0), x)
    velocity = math.copysign(max(abs(v) - rule[_DEADBAND_M_S], 0.0), v)
    return -(rule[_PACE] ** 2 * position + 2 * PD_DAMPING * rule[_PACE] * velocity) * period_s


@helper
def _blend(rules: Matrix, errors: Matrix, limits: Vector, period_s: float, settling_s: float, dv: Matrix) -> None:
    """Add to `dv` the sum of each spacecraft's commands, saturated and then weighted (Robertson, Eq. 17).

    Switching rules that pull opposite ways would take turns to fire for ever. So wherever the approach is paced
    or over, they act as one rule on the weighted sum of their errors.
    """
    sums = np.zeros((len(errors), 3, rules.shape[1]))
    for rule in rules:
        who, other, weight = int(rule[0]), int(rule[1]), rule[_WEIGHT]
        for axis in range(3):
            if rule[2] == EVERY_AXIS or rule[2] == axis:
                x, v, total = errors[who, axis], errors[who, 3 + axis], sums[who, axis]
                if other != SLOT:
                    x, v = x - errors[other, axis], v - errors[other, 3 + axis]
                if rule[_BRAKE] > 0:
                    wanted = _switching_dv(rule, x, v, period_s, settling_s)
                else:
                    wanted = _pd_dv(rule, x, v, period_s)
                most = limits[who] * period_s
                total[_DV] += weight * min(max(rule[_SHARE] * wanted, -most), most)
                total[_X] += weight * x
                total[_V] += weight * v
                total[_WEIGHT] += weight
                total[_SHARE] += weight * rule[_SHARE]
                total[_PACE] += weight * rule[_PACE]
                for column in (_DEADBAND_M, _DEADBAND_M_S):  # they add as the noises behind them do
                    total[column] = math.hypot(total[column], weight * rule[column])
                for column in (_COAST, _BRAKE):  # a curve has its weight in it already
                    total[column] += rule[column]
    for who in range(len(errors)):
        for axis in range(3):
            total = sums[who, axis]
            if total[_BRAKE] > 0:
                weight, most = total[_WEIGHT], limits[who] * period_s
                for column in (_X, _V, _SHARE, _DEADBAND_M, _DEADBAND_M_S, _PACE):
                    total[column] /= weight
                if total[_PACE] < math.inf or abs(total[_X]) < _FINE_DEADBANDS * total[_DEADBAND_M]:
                    wanted = _switching_dv(total, total[_X], total[_V], period_s, settling_s)
                    total[_DV] = weight * min(max(total[_SHARE] * wanted, -most), most)
            dv[who, axis] += total[_DV]


@helper
def _coast(error: Vector, n: float, period_s: float) -> None:
    """CW, with the Coriolis terms taken at the middle of the period."""
    x, z, vx, vy, vz = error[0], error[2], error[3], error[4], error[5]
    half_s = period_s / 2
    ax = 3 * n * n * (x + vx * half_s) + 2 * n * (vy - 2 * n * vx * half_s)
    accels = ax, -2 * n * (vx + ax * half_s), -n * n * (z + vz * half_s)
    for axis in range(3):
        error[axis] += (error[3 + axis] + accels[axis] * half_s) * period_s
        error[3 + axis] += accels[axis] * period_s


@kernel
def pulse_schedule(
    rules: Matrix,
    errors: Out[Matrix],
    limits: Vector,
    owed_m_s: Out[Vector],
    n: float,
    tick_s: float,
    periods: int,
    min_pulse_s: float,
    settling_s: float,
) -> Matrix:
    """The burns of the first spacecraft in `errors`, which are slot errors and are carried to the tick's end.

    Under PD, thrust mapping saves up small commands in `owed_m_s` until they are worth a pulse.
    """
    period_s, mapped = tick_s / periods, rules[0, _BRAKE] == 0
    burns, filled, latest = np.zeros((3 * periods, 5)), 0, np.full(3, -1)
    dv = np.zeros((len(errors), 3))
    for axis in range(3):
        dv[0, axis] = owed_m_s[axis]
    for period in range(periods):
        _blend(rules, errors, limits, period_s, settling_s, dv)
        for who in range(len(errors)):
            _coast(errors[who], n, period_s)
            least_m_s = max(WORTH_A_PULSE * min_pulse_s * limits[who], rules[0, _DEADBAND_M_S] / 2 if mapped else 0.0)
            for axis in range(3):
                if abs(dv[who, axis]) > least_m_s:
                    accel = math.copysign(limits[who], dv[who, axis])
                    pulse_s = min(max(dv[who, axis] / accel, min_pulse_s), period_s)
                    errors[who, axis] += accel * pulse_s * (period_s - pulse_s / 2)
                    errors[who, 3 + axis] += accel * pulse_s
                    dv[who, axis] -= accel * pulse_s
                    if who == 0:
                        filled = _append(burns, filled, latest, axis, (period * period_s, pulse_s, accel))
                if not mapped:
                    dv[who, axis] = 0.0
    for axis in range(3):
        owed_m_s[axis] = dv[0, axis]
    return burns[:filled]


@helper
def _append(burns: Matrix, filled: int, latest: Indices, axis: int, pulse: Three) -> int:
    """A pulse that carries on from the axis's latest lengthens it. Returns the rows now filled."""
    start_s, duration_s, accel = pulse
    row = burns[latest[axis]]
    if latest[axis] >= 0 and row[2 + axis] == accel and row[0] + row[1] > start_s - SLACK_S:
        row[1] = start_s + duration_s - row[0]
        return filled
    burns[filled, 0], burns[filled, 1], burns[filled, 2 + axis] = pulse
    latest[axis] = filled
    return filled + 1
