"""The fallback manoeuvre: brake to rest in RTN and stay there. Its ideal path, and the tube that errors keep to."""

import math
from typing import NamedTuple

from ....astro.motion import NO_THRUST, Frame, Six, Three, relative_rate
from ....astro.rigid_body import length, plus, scaled
from ....core.kernels import helper
from .rules import Rules

_TINY = 1e-12


class Spread(NamedTuple):
    """The slowest that a fallback can brake: `floor_m_s` above an ideal one with these values."""

    speed_m_s: float
    brake_m_s2: float
    settle_s: float
    floor_m_s: float
    anchored_s: float
    """By when it has dropped its anchor."""
    hold_m: float
    """How far it can wander at anchor."""
    wiggle_m: float


@helper
def position(x: Six) -> Three:
    return x[0], x[1], x[2]


@helper
def velocity(x: Six) -> Three:
    return x[3], x[4], x[5]


@helper
def unit(a: Three) -> Three:
    return scaled(a, 1 / max(length(a), _TINY))


@helper
def braked(speed: float, brake_m_s2: float, settle_s: float, step_s: float, t_s: float) -> tuple[float, float]:
    """The distance gone and the speed left, when each tick decelerates by min(b, its first speed / T)."""
    full_s = step_s * max(math.ceil((speed / brake_m_s2 - settle_s) / step_s), 0)
    span_s = min(t_s, full_s)
    gone_m, speed = (speed - brake_m_s2 * span_s / 2) * span_s, speed - brake_m_s2 * span_s
    ticks = (t_s - span_s) // step_s
    left = speed * (1 - step_s / settle_s) ** ticks if ticks else speed
    span_s = t_s - span_s - ticks * step_s
    gone_m += (speed - left) * (settle_s - step_s / 2) + left * span_s * (1 - span_s / (2 * settle_s))
    return gone_m, left * (1 - span_s / settle_s)


@helper
def ideal(rules: Rules, speed: float, t_s: float) -> tuple[float, float]:
    """`braked`, for a fallback without errors."""
    return braked(speed, rules.brake_m_s2, rules.settle_s, rules.step_s, t_s)


@helper
def tide_m_s2(rules: Rules, place: Three, within_m: float) -> float:
    """A bound on the thrust that it takes to stand still anywhere so near this place."""
    distance_m = length(place) + within_m
    cw_m = math.sqrt(9 * place[0] ** 2 + place[2] ** 2) + 3 * within_m
    return rules.rate_rad_s**2 * (cw_m + (rules.skew + rules.curvature_per_m * distance_m) * distance_m)


@helper
def spread_under(rules: Rules, tide: float, speed: float) -> Spread:
    """For a fallback that starts no faster than this, where standing still takes no more thrust than `tide`."""
    step_s, kept = rules.step_s, 1 - rules.brake_error
    drift_m_s2 = (
        rules.disturbance_m_s2
        + rules.rounding_m_s / step_s
        + rules.thrust_error * tide
        + (1 + rules.brake_error) * rules.velocity_error_m_s / rules.settle_s
        + 0.75 * rules.rate_rad_s**2 * step_s * speed  # the tide changes during a tick, and the thrust does not
        + _TINY
    )
    settle_s, brake_m_s2 = rules.settle_s / kept, max(kept * rules.brake_m_s2 - drift_m_s2, _TINY)
    floor_m_s, anchored_s = settle_s * drift_m_s2, 0.0
    if speed > floor_m_s:
        knee_m_s = max(min(speed, brake_m_s2 * settle_s), floor_m_s)
        decay = -math.log(max(1 - step_s / settle_s, _TINY))
        anchored_s = (speed - knee_m_s) / brake_m_s2 + step_s * (2 + math.log(knee_m_s / floor_m_s) / decay)
    stop_error_m = rules.position_error_m + (rules.settle_s - step_s / 2) * rules.velocity_error_m_s
    hold_m = 2 * (stop_error_m + rules.settle_s * floor_m_s)
    thrust_m_s2 = tide + 2 * rules.rate_rad_s * speed + (speed + 1.5 * hold_m / rules.settle_s) / rules.settle_s
    wiggle_m = min(rules.wiggle_m, thrust_m_s2 * step_s**2 / 8)
    return Spread(speed, brake_m_s2, settle_s, floor_m_s, anchored_s, hold_m, wiggle_m)


@helper
def spread_of(rules: Rules, place: Three, speed: float) -> Spread:
    return spread_under(rules, min(tide_m_s2(rules, place, rules.reach_m), rules.fence_m_s2), speed)


@helper
def tube_m(rules: Rules, spread: Spread, ideal_m: float, t_s: float) -> float:
    """How far the true path can be by this time from the ideal one, which has then gone `ideal_m`."""
    slowest_m, _ = braked(spread.speed_m_s, spread.brake_m_s2, spread.settle_s, rules.step_s, t_s)
    creep_m = spread.floor_m_s * min(t_s, spread.anchored_s)
    return slowest_m - ideal_m + creep_m + spread.hold_m * min(t_s / rules.settle_s, 1.0) + spread.wiggle_m


@helper
def stop_point(rules: Rules, x: Six) -> Three:
    """Where a slow spacecraft's ideal fallback ends."""
    return plus(position(x), velocity(x), rules.settle_s - rules.step_s / 2)


@helper
def may_anchor(rules: Rules, x: Six) -> bool:
    """Whether its speed is down to what errors alone can cause."""
    speed = length(velocity(x))
    return speed <= 2 * spread_of(rules, position(x), speed).floor_m_s + rules.velocity_error_m_s


@helper
def fallback_thrust(rules: Rules, frame: Frame, x: Six, anchor: Three) -> Three:
    """What to hold over this tick. Until it has an anchor, that is its present stop point."""
    step_s, settle_s = rules.step_s, rules.settle_s
    pull = scaled(plus(anchor, stop_point(rules, x), -1.0), 1 / settle_s**2)
    accel = plus(pull, velocity(x), -1 / settle_s)
    accel = scaled(accel, rules.brake_m_s2 / max(length(accel), rules.brake_m_s2))
    mean_place = plus(plus(position(x), velocity(x), step_s / 2), accel, step_s**2 / 6)
    orbital = relative_rate(frame, mean_place + plus(velocity(x), accel, step_s / 2), NO_THRUST)
    return plus(accel, velocity(orbital), -1.0)
