"""The rules, worked out from the swarm's data sheets. Every spacecraft does so alike, and so does `check`."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ....astro.constants import EARTH_RADIUS_M, J2
from ....astro.reference import Reference
from ....core.arrays import Vector, frozen
from ...spacecraft import Hardware, Spacecraft
from .beacons import has_gaps, radio_loss
from .fallback import ideal, spread_under, tube_m
from .rules import CLEARANCE, HEARD_ERROR, Rules
from .settings import Safety

TICK_PIECES = 4
"""Paths are judged piece by piece: so many in the tick, and the rest in the fallback after it."""
_BRAKING_PIECES = 20
FOR_EVER_S = 1e9
LONGEST_TURN_RAD = 0.25
"""Of the frame in one tick. The errors allowed for the model within a tick hold up to here."""
_DISTURBANCE_SHARE = 0.002
_USUAL_THRUST_M_S2 = 0.1
"""Stronger thrusters do not make for more drag."""
_LEAST_FENCE_SHARE = 0.2
_MOST_CORIOLIS_SHARE = 0.4
"""With as much again for the fence, this leaves 45% of the thrust for braking."""
_LONGEST_STOP_S = 600.0
_TOP_SPEED_M_S = 1e3
"""These two set the speed limit where neither the range nor the orbit does."""
_STRIDE_ROOM = 1.05
"""So that a spacecraft at the speed limit can still turn."""
_MOST_BRAKE_ERROR = 0.6
_J2_SKEW = 24.0
"""In units of J2 (Re/r)^2 n^2: 12 for its gradient, and as much again for the frame's wobble."""
_STAGGERED_AXES = 1.13
"""The most by which pulses on three axes, centred alike, add up to more than their net delta-v."""


class Agreement(NamedTuple):
    rules: Rules
    sigmas: float
    """What the rules allow for: fewer than were asked for, if no fallback copes with those."""
    weakest_m_s2: float
    disturbance_m_s2: float
    radius_m: float
    """The largest collision radius, with its clearance."""
    beacons: bool
    """Whether the radio fills the sensors' gaps."""

    @property
    def range_needed_m(self) -> float:
        rules = self.rules
        return self.radius_m + 2 * rules.reach_m + 2 * rules.blind_ticks * rules.stride_m


def agree(craft: Spacecraft, settings: Safety) -> Agreement:
    sheets = craft.data_sheets or (craft.hardware,)
    radii_m = craft.collision_radii_m
    radius_m = CLEARANCE * float(craft.collision_radius_m if radii_m is None else radii_m.max())
    weakest = min(each.max_accel_m_s2 for each in sheets)
    disturbance = settings.disturbance_m_s2
    if disturbance is None:
        disturbance = _DISTURBANCE_SHARE * min(weakest, _USUAL_THRUST_M_S2)
    loss = radio_loss(sheets) if any(map(has_gaps, sheets)) else None

    def bare(sigmas: float) -> Agreement:
        errors = _errors(sheets, craft.reference, float(craft.clock.step_s), disturbance, sigmas)
        errors = errors._replace(blind_ticks=_blind_ticks(sheets, loss, sigmas))
        return Agreement(errors, sigmas, weakest, disturbance, radius_m, loss is not None)

    for share in (1.0, 0.5, 0.25, 0.0) if settings.fallback else ():
        if found := _with_fallback(bare(share * settings.sigmas), settings.speed_limit_m_s):
            return found
    return bare(settings.sigmas / 2)


def chance_beyond(sigmas: float) -> float:
    """That a Gaussian error in three dimensions is longer than this."""
    return math.erfc(sigmas / 2**0.5) + (2 / math.pi) ** 0.5 * sigmas * math.exp(-(sigmas**2) / 2)


@functools.lru_cache(maxsize=16)
def piece_times_s(rules: Rules, tick_s: float) -> Vector:
    """The ends of the pieces, from now. After the last but one, all fallbacks run straight and in step."""
    braking_s = rules.speed_limit_m_s / rules.brake_m_s2 + rules.step_s
    later_s = tick_s + braking_s * np.linspace(0, 1, _BRAKING_PIECES + 1)[1:] ** 1.5
    return frozen(np.concatenate([np.linspace(0, tick_s, TICK_PIECES + 1), later_s, [FOR_EVER_S]]))


def _errors(
    sheets: tuple[Hardware, ...], reference: Reference, step_s: float, disturbance_m_s2: float, sigmas: float
) -> Rules:
    def bound(*names: str) -> float:
        return float(sigmas * max(math.hypot(*(getattr(each, name) for name in names)) for each in sheets))

    def top_m_s2(sheet: Hardware) -> float:
        return float(sheet.max_accel_m_s2 * (3**0.5 if sheet.per_axis else 1.0))

    pulsed = [each for each in sheets if each.on_off]
    thrust_error = bound("thrust_error") * (_STAGGERED_AXES if any(each.per_axis for each in pulsed) else 1.0)
    position_m = bound("position_noise_m", "position_bias_m")
    velocity_m_s = bound("velocity_noise_m_s", "velocity_bias_m_s")
    rate, skew, curvature = _orbital_bounds(reference)
    return Rules(
        step_s=step_s,
        rate_rad_s=rate,
        skew=skew,
        curvature_per_m=curvature,
        thrust_error=thrust_error,
        disturbance_m_s2=disturbance_m_s2 + 2 * rate * velocity_m_s + 4 * rate**2 * position_m,
        rounding_m_s=(1 + thrust_error) * max((top_m_s2(each) * each.min_pulse_s / 2 for each in pulsed), default=0.0),
        wiggle_m=max((top_m_s2(each) * step_s**2 / 32 for each in pulsed), default=0.0),
        position_error_m=position_m,
        velocity_error_m_s=velocity_m_s,
        relative_error_m=bound("relative_position_noise_m", "relative_position_bias_m"),
        relative_error_m_per_m=bound("relative_position_noise_m_per_km") / 1e3,
        relative_error_m_s=bound("relative_velocity_noise_m_s", "relative_velocity_bias_m_s"),
        relative_error_m_s_per_m=bound("relative_velocity_noise_m_s_per_km") / 1e3,
        strongest_m_s2=(1 + thrust_error) * max(top_m_s2(each) + jets_m_s2(each) * each.jets for each in sheets),
        range_m=float(min(each.sensor_range_m for each in sheets)),
    )


def _blind_ticks(sheets: tuple[Hardware, ...], beacon_loss: float | None, sigmas: float) -> int:
    """A longer run of frames without a neighbour is as rare as an error beyond these sigmas."""
    missed = max(each.missed_detection for each in sheets)
    if beacon_loss is not None:
        missed = beacon_loss * (missed if all(each.field_of_view_deg >= 360 for each in sheets) else 1.0)
    if not missed:
        return 0
    return max(math.ceil(math.log(chance_beyond(sigmas)) / math.log(min(missed, 1 - 1e-9))) - 1, 0)


def jets_m_s2(sheet: Hardware) -> float:
    """What one jet gives."""
    return sheet.body.jet_thrust_n / sheet.body.mass_kg if sheet.body else 0.0


def _orbital_bounds(reference: Reference) -> tuple[float, float, float]:
    """The rate, skew and curvature of `Rules`."""
    if reference.dynamics in ("cw", "free"):
        return reference.mean_motion_rad_s, 0.0, 0.0
    e = reference.orbit.eccentricity
    perigee_m = reference.orbit.semi_major_axis_km * 1e3 * (1 - e)
    rate = reference.mean_motion_rad_s * math.sqrt((1 + e) / (1 - e) ** 3)
    return rate, 3 * e + _J2_SKEW * J2 * (EARTH_RADIUS_M / perigee_m) ** 2, 4 / perigee_m


@functools.lru_cache(maxsize=16)
def _with_fallback(bare: Agreement, speed_limit_m_s: float | None) -> Agreement | None:
    """At this speed limit, or else at the highest, to 2%, for which the sensors reach far enough."""
    rules, weakest = bare.rules, bare.weakest_m_s2
    if speed_limit_m_s:
        return _at_speed(bare, float(speed_limit_m_s))
    speed = min(_TOP_SPEED_M_S, weakest * max(_LONGEST_STOP_S, rules.step_s), rules.range_m / (2 * rules.step_s))
    if rules.rate_rad_s:
        speed = min(speed, _MOST_CORIOLIS_SHARE * weakest / (2 * rules.rate_rad_s))
    for share in 0.98 ** np.arange(350) if speed else ():
        if (found := _at_speed(bare, float(speed * share))) and found.range_needed_m <= rules.range_m:
            return found
    return None


def _at_speed(bare: Agreement, speed: float) -> Agreement | None:
    """Share out the thrust, and find the quickest hold that the noise does not saturate."""
    rules = bare.rules
    step_s, rate = rules.step_s, rules.rate_rad_s
    thrust, coriolis = min(bare.weakest_m_s2, 2 * speed / step_s), 2 * rate * speed
    fence = max(coriolis, _LEAST_FENCE_SHARE * thrust) if rate else 0.0
    if rate * step_s > LONGEST_TURN_RAD or thrust - fence <= coriolis:
        return None
    brake = min(math.sqrt((thrust - fence) ** 2 - coriolis**2), speed / step_s)  # Coriolis acts across the motion
    error = rules.thrust_error * math.hypot(1, coriolis / brake) + rate * step_s / 2
    rules = rules._replace(speed_limit_m_s=speed, brake_m_s2=brake, brake_error=error, fence_m_s2=fence)
    settle_s = step_s
    while error <= _MOST_BRAKE_ERROR and brake * settle_s <= speed * (1 + 1e-9):
        rules = rules._replace(settle_s=settle_s)
        worst = spread_under(rules, fence, speed)
        if worst.hold_m <= min(brake * settle_s**2 / 1.5, speed * settle_s / 2):  # within thrust and speed limit
            stop_m, _ = ideal(rules, speed, FOR_EVER_S)
            stride_m = _STRIDE_ROOM * speed * step_s + worst.wiggle_m
            reach_m = stride_m + stop_m + tube_m(rules, worst, stop_m, FOR_EVER_S)
            still = spread_under(rules, 0.0, 0.0)
            sensed_m = rules.relative_error_m + rules.relative_error_m_per_m * bare.radius_m
            sensed_m = max(sensed_m, HEARD_ERROR * rules.position_error_m * bare.beacons)
            standoff_m = still.hold_m + still.wiggle_m + 2 * sensed_m
            return bare._replace(rules=rules._replace(stride_m=stride_m, reach_m=reach_m, standoff_m=standoff_m))
        settle_s *= 1.25
    return None
