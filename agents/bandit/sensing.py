"""Before launch: whether the sensors are good enough for the errors wanted, once their readings are filtered."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..gnc.attitude import AttitudeFilter
from ..gnc.kalman import Kalman
from ..ground import Finding, Mission
from ..spacecraft import Hardware, Spacecraft
from .design import Bounds, Pulse
from .navigation import DISTURBANCE_M2_S3
from .settings import BanditSettings

_NOISE_SHARE = 0.15
"""Of each error allowed, for one deviation of the estimate. Perfect sensors leave about twice that to spare."""
_AVERAGING_S, _MOST_FRAMES = 300.0, 100
"""The filters are judged after this long, taken in at most so many frames."""
_PULSES_PER_S = 0.1
"""On station, the paper's vehicle fires about this often."""


class Deviations(NamedTuple):
    """Of the filtered estimates, on each axis."""

    position_m: float
    velocity_m_s: float
    angle_rad: float
    rate_rad_s: float


def settled_deviations(craft: Spacecraft, settings: BanditSettings) -> Deviations:
    """On station, with the host in view. They follow from the data sheet, whatever the readings are."""
    hardware, step_s = craft.hardware, craft.clock.step_s
    assert hardware.body is not None
    span_s = max(step_s, _AVERAGING_S / _MOST_FRAMES)
    # One long frame stands for several readings, and for fewer where some miss the host.
    per_frame = math.sqrt(step_s / span_s)
    per_sight = per_frame / math.sqrt(max(1 - hardware.missed_detection, 1 / _MOST_FRAMES))
    sight, turning = Kalman.of_relative_state(craft.reference.mean_motion_rad_s, hardware), AttitudeFilter(hardware)
    sight.set_noise(*(per_sight * each for each in hardware.relative_noise(settings.range_m)))
    turning.errors.set_noise(
        per_frame * math.radians(hardware.attitude_noise_deg), per_frame * hardware.gyro_noise_rad_s
    )
    pulse, scatter = (
        Pulse.of(hardware.body, settings.pulse_s),
        hardware.thrust_error * math.sqrt(_PULSES_PER_S * span_s),
    )
    doubt_m_s = math.sqrt((scatter * pulse.dv_m_s) ** 2 + DISTURBANCE_M2_S3 * span_s)
    for kalman, doubt in ((sight, doubt_m_s), (turning.errors, scatter * pulse.dw_rad_s)):
        for _ in range(math.ceil(_AVERAGING_S / span_s)):
            if kalman.is_running:
                kalman.predict(np.zeros(6), span_s, doubt)
            kalman.correct(np.zeros(6))
    return Deviations(
        *((0.0, 0.0) if sight.is_exact else sight.deviations()),
        *((0.0, 0.0) if turning.errors.is_exact else turning.errors.deviations()),
    )


def findings(mission: Mission, settings: BanditSettings, bounds: Bounds) -> Iterator[Finding]:
    """Each is judged on the worst sensors in the swarm, and left out where they are perfect."""
    crafts = {repr(replace(each.hardware, body=None)): each for each in mission.crafts}.values()
    worst = Deviations(*np.max([settled_deviations(each, settings) for each in crafts], axis=0).tolist())
    if any(worst):
        yield _noise(worst, settings, bounds)
    if first_m := max(_first_error_m(each.hardware, settings, each.clock.step_s) for each in crafts):
        yield _first_readings(first_m, mission)
    if len(mission.crafts) > 1 and (field_deg := min(each.hardware.field_of_view_deg for each in crafts)) < 360:
        detail = f"An inspector sees {field_deg:g} degrees about its camera, and cannot avoid what it has not seen."
        yield Finding("Neighbours in sight", False, f"{detail} Widen sensor.field_of_view_deg to 360.")


def _noise(worst: Deviations, settings: BanditSettings, bounds: Bounds) -> Finding:
    # A port's tolerance is all for navigation but the half that the docking field keeps.
    position_m = min(
        [_NOISE_SHARE * settings.range_error_m, *(each.tolerance_m / 4 for each in settings.dock.values())]
    )
    pointing_deg = math.degrees(math.hypot(worst.angle_rad, worst.position_m / settings.range_m))
    rows = [
        ("position", worst.position_m, position_m, "m"),
        ("velocity", worst.velocity_m_s, _NOISE_SHARE * bounds.velocity_error_m_s, "m/s"),
        ("pointing", pointing_deg, _NOISE_SHARE * settings.pointing_error_deg, "degrees"),
        ("rate", worst.rate_rad_s, _NOISE_SHARE * bounds.rate_error_rad_s, "rad/s"),
    ]
    detail = ", ".join(f"{name} to {value:.2g} {unit} (at most {most:.2g})" for name, value, most, unit in rows)
    over = [name for name, value, most, _ in rows if value > most]
    cure = f" That is too coarse in {' and '.join(over)}: use better sensors, or allow larger errors." if over else ""
    return Finding("Sensor noise", not over, f"Once filtered, it knows its {detail}.{cure}")


def _first_error_m(hardware: Hardware, settings: BanditSettings, step_s: float) -> float:
    """How far one reading may misplace a near neighbour by the end of its frame."""
    position_m, velocity_m_s = hardware.relative_noise(settings.clearance_m)
    position_m = math.hypot(position_m, hardware.relative_position_bias_m)
    return position_m + step_s * math.hypot(velocity_m_s, hardware.relative_velocity_bias_m_s)


def _first_readings(error_m: float, mission: Mission) -> Finding:
    """At the start no filter has anything to average, and an inspector must still know which way is away."""
    from scipy.spatial import KDTree

    places = np.vstack([mission.starts[:, :3], np.zeros(3)])
    nearest_m = KDTree(places).query(places, 2)[0][:, 1].min()
    detail = (
        f"One reading is good to {error_m:.2g} m. That should be under half the {nearest_m:.2g} m between the "
        "nearest two at the start, the host among them."
    )
    return Finding("First readings", bool(error_m < nearest_m / 2), detail)
