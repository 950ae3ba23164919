"""Before launch: what the law cannot fly at all, and which of its design conditions hold."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...astro.rigid_body import RigidBody
from ...core.clock import SLACK_S
from ...core.errors import InputError
from ..ground import Finding, Mission
from ..spacecraft import Spacecraft
from . import sensing
from .authority import authority
from .design import Design, design_for_swarm, error_bounds, fitted, outward_push_m_s
from .docking import GATE
from .notes import longer_pulse
from .settings import BanditSettings

_MAX_PERIODS = 100_000
"""In one sensor frame."""


def validate(mission: Mission, settings: BanditSettings) -> None:
    craft = mission.crafts[0]
    example = "See `orbswarm new bandit-deploy`"
    if craft.hardware.body is None:
        raise InputError(f"body: bandit flies on jets, so add a [body] section. {example}")
    if craft.host_radius_m is None:
        raise InputError(f"host: bandit needs something to inspect, so add a [host] section. {example}")
    if mission.formations:
        raise InputError("swarm.target: bandit flies to guidance.range_m, not to slots. Remove it")
    if settings.range_m <= _touching_m(craft):
        raise InputError(
            f"guidance.range_m: an inspector touches the host at {_touching_m(craft):g} m. Raise it, or "
            "lower host.radius_m or swarm.collision_radius_m"
        )
    for craft_id, berth in settings.dock.items():
        if craft_id not in craft.roster:
            raise InputError(f"guidance.dock.{craft_id}: no spacecraft has that id. See swarm.start")
        if math.hypot(*berth.port_m) < (least_m := _touching_m(craft) + berth.tolerance_m):
            raise InputError(
                f"guidance.dock.{craft_id}.port_m: an inspector there could touch the host. Put it at least "
                f"{least_m:g} m from the host's centre"
            )
    for each in {each.hardware.min_pulse_s: each for each in mission.crafts}.values():
        _validate_pulses(each, settings)


def _validate_pulses(craft: Spacecraft, asked: BanditSettings) -> None:
    assert craft.hardware.body is not None
    settings = fitted(asked, craft.hardware)
    _validate_timing(craft, settings.pulse_s)
    if settings.attitude_gain is None or settings.dock:
        found = design_for_swarm(craft.hardware.body, settings, len(craft.roster))
        if found.separate is None and found.complete_authority and settings is not asked:
            raise InputError(
                f"thruster.min_pulse_s: pulses of {settings.pulse_s:g} s are too coarse to hold "
                f"{settings.range_error_m:g} m and {settings.pointing_error_deg:g} degrees. Shorten it, lower "
                "body.jet_thrust_n, or raise guidance.range_error_m and guidance.pointing_error_deg"
            )
        if found.separate is None:
            raise InputError(f"{'guidance' if found.complete_authority else 'body.jets'}: {found.problems[0]}")
        if settings.dock and math.isinf(found.separate.range_error_m):
            raise InputError(
                "guidance.pulse_cost: at these gains the range error has no bound, so nothing can dock. Lower it"
            )


def _validate_timing(craft: Spacecraft, pulse_s: float) -> None:
    if not pulse_s - SLACK_S <= craft.clock.step_s <= _MAX_PERIODS * pulse_s:
        raise InputError(
            f"step_s: a sensor frame holds from 1 to {_MAX_PERIODS:,} pulses of {pulse_s:g} s. Set it "
            f"between {pulse_s:g} and {_MAX_PERIODS * pulse_s:g}"
        )


def findings(mission: Mission, settings: BanditSettings) -> list[Finding]:
    craft = max(mission.crafts, key=lambda each: each.hardware.min_pulse_s)
    assert craft.hardware.body is not None
    asked, settings = settings, fitted(settings, craft.hardware)
    found = design_for_swarm(craft.hardware.body, settings, len(craft.roster))
    name = "Complete control authority (Neubauer, Eq. 8)"
    if found.separate is None:
        return [Finding(name, False, f"{found.problems[0].capitalize()}.")]
    alphas = f"alpha = {found.alpha:.3g}, alpha_v = {found.alpha_v:.3g}, alpha_w = {found.alpha_w:.3g}"
    return [
        Finding(name, True, f"{alphas}. {_spare_jets(craft.hardware.body)}."),
        *([] if settings is asked else [Finding("Shortest pulse", True, f"Each {longer_pulse(asked, settings)}.")]),
        _speeds(found, settings),
        _steady_errors(found, settings, len(mission.crafts)),
        *_room(len(mission.crafts), settings),
        _sight(mission, settings),
        *sensing.findings(mission, settings, found.separate),
        _frame(craft, settings),
        *_ports_apart(craft, settings),
        *_tumble(mission, settings, found),
    ]


def _touching_m(craft: Spacecraft) -> float:
    return (craft.host_radius_m or 0.0) + craft.collision_radius_m / 2


def _spare_jets(body: RigidBody) -> str:
    kicks = body.jet_accelerations()
    needed = [str(jet) for jet in range(len(kicks)) if not authority(np.delete(kicks, jet, axis=0)).alpha]
    if len(needed) == len(kicks):
        return "It is lost if any jet fails"
    return f"It is lost if jet {' or '.join(needed)} fails" if needed else "It outlasts the failure of any one jet"


def _speeds(found: Design, settings: BanditSettings) -> Finding:
    return Finding(
        "Speed limits (Eqs. 30 and 31)",
        not found.problems,
        f"{settings.host_speed_m_s:g} m/s against a limit of {found.max_host_speed_m_s:.3g}, and "
        f"{settings.turn_rate_rad_s:.3g} rad/s against {found.max_turn_rate_rad_s:.3g}.",
    )


def _steady_errors(found: Design, settings: BanditSettings, count: int) -> Finding:
    assert found.separate is not None
    push_m_s, alone = outward_push_m_s(settings, count), found.separate
    bounds = error_bounds(alone.velocity_error_m_s + push_m_s, alone.rate_error_rad_s, settings)
    shares = bounds.range_error_m / settings.range_error_m, bounds.pointing_error_deg / settings.pointing_error_deg
    holds = max(shares) <= 1 + 1e-9
    detail = (
        f"With k_w = {found.attitude_gain:.3g} and sigma = {found.pulse_cost:.3g} the bounds are "
        f"{bounds.range_error_m:.3g} m and {bounds.pointing_error_deg:.3g} degrees, where "
        f"{settings.range_error_m:g} m and {settings.pointing_error_deg:g} degrees are wanted."
    )
    if not holds and alone.range_error_m <= settings.range_error_m < bounds.range_error_m:
        detail += (
            f" Without the neighbours' outward push it would be {alone.range_error_m:.3g} m: lower "
            'guidance.distance_gain_m, or set guidance.potential = "risk".'
        )
    return Finding("Steady errors (Eqs. 32 and 33)", holds, detail)


def _room(count: int, settings: BanditSettings) -> Iterator[Finding]:
    if settings.potential == "risk":
        covered = count * (settings.clearance_m / (4 * settings.range_m)) ** 2
        detail = f"The inspectors' clearances cover {covered:.1%} of it, and should cover under 25%."
        yield Finding("Room on the sphere", covered < 0.25, detail)


def _sight(mission: Mission, settings: BanditSettings) -> Finding:
    sheets = [each.hardware for each in mission.crafts]
    reach_m, field_deg = min(each.sensor_range_m for each in sheets), min(each.field_of_view_deg for each in sheets)
    needed_m = max(np.linalg.norm(mission.starts[:, :3], axis=1).max(), settings.range_m + settings.range_error_m)
    detail = f"The host is up to {needed_m:.3g} m away, and sensor.range_m is {reach_m:g}."
    if narrow := field_deg < 2 * settings.pointing_error_deg:
        detail += (
            f" A pointing error of {settings.pointing_error_deg:g} degrees takes it out of sensor.field_of_view_deg."
        )
    return Finding("Host in sight", bool(needed_m <= reach_m and not narrow), detail)


def _frame(craft: Spacecraft, settings: BanditSettings) -> Finding:
    """A neighbour's thrust goes unseen until the next frame."""
    assert craft.hardware.body is not None
    accel_m_s2 = craft.hardware.body.jet_thrust_n / craft.hardware.body.mass_kg
    unseen_s = craft.clock.step_s - settings.pulse_s
    stray_m = min(accel_m_s2 * unseen_s**2 / 2, 2 * settings.host_speed_m_s * unseen_s)
    detail = (
        f"Between frames {craft.clock.step_s:g} s apart, a neighbour can stray {stray_m:.3g} m from its "
        f"predicted path. That should be under half the collision radius of {craft.collision_radius_m:g} m."
    )
    return Finding("Sensor frame", stray_m <= craft.collision_radius_m / 2, detail)


def _ports_apart(craft: Spacecraft, settings: BanditSettings) -> Iterator[Finding]:
    """Docked inspectors do not yield, so their ports must keep them apart."""
    pairs = itertools.combinations(settings.dock.values(), 2)
    if gaps_m := [math.dist(a.port_m, b.port_m) - a.tolerance_m - b.tolerance_m for a, b in pairs]:
        detail = (
            f"Docked inspectors can be {max(min(gaps_m), 0):.3g} m apart, and touch at {craft.collision_radius_m:g} m."
        )
        yield Finding("Ports apart", min(gaps_m) > craft.collision_radius_m, detail)


def _tumble(mission: Mission, settings: BanditSettings, found: Design) -> Iterator[Finding]:
    """Eq. 13 for the docking field, at its most demanding: going round the gate with the tumble."""
    spin_rad_s, available_m_s2 = math.hypot(*mission.host_spin_rad_s), found.alpha_v / 2 / settings.pulse_s
    for craft_id, berth in settings.dock.items():
        gate_m = GATE * math.hypot(*berth.port_m)
        needed_m_s2 = (spin_rad_s * gate_m + settings.host_speed_m_s) ** 2 / gate_m
        yield Finding(
            f"{craft_id} can follow the tumble (Eq. 13)",
            needed_m_s2 < available_m_s2,
            f"That takes {needed_m_s2:.3g} m/s^2, and the jets give at least {available_m_s2:.3g}.",
        )
