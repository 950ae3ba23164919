"""The assumptions of the filter's guarantee, tested on the ground for `orbswarm check`."""

import math

import numpy as np

from ....astro.motion import six
from ....astro.neighbours import pairs_within
from ....astro.rigid_body import dot, length, plus
from ....core.arrays import IndexMatrix, Matrix, Vector
from ....core.kernels import kernel
from ...ground import Finding, Mission
from ...spacecraft import Spacecraft
from .agreement import LONGEST_TURN_RAD, Agreement, agree, chance_beyond, piece_times_s
from .fallback import tide_m_s2, unit
from .planes import WAYPOINT, gap_at, trace_fallback
from .reserve import Reserve
from .rules import CLEARANCE, Rules
from .settings import Safety
from .verdict import beyond_fence_m

_NAMED = 5


def findings(mission: Mission, settings: Safety) -> list[Finding]:
    flags = mission.crafts[0].manoeuvring
    crafts = [each for each in mission.crafts if flags is None or flags[each.number]]
    if not crafts:
        return [Finding("Safety filter", False, "No spacecraft's law can thrust, so none carries the filter.")]
    if not settings.fallback:
        return [Finding("Safety filter", False, "With safety.fallback = false it only dodges, with no guarantee.")]
    agreement = agree(crafts[0], settings)
    starts = mission.starts[[each.number for each in crafts]]
    found = [_step(crafts, agreement.rules), _thrust(agreement, settings)]
    if agreement.rules.speed_limit_m_s:
        found += [_range(agreement), _start(crafts, starts, agreement), _propellant(crafts, starts, agreement.rules)]
    found += [_view(mission, crafts, agreement), _disturbance(mission, agreement), _everyone(mission, crafts)]
    found += _remarks(mission, crafts, agreement.rules)
    return [each._replace(name=f"Safety filter, {each.name}") for each in found]


def _step(crafts: list[Spacecraft], rules: Rules) -> Finding:
    longest_s = LONGEST_TURN_RAD / rules.rate_rad_s if rules.rate_rad_s else math.inf
    pulse_s = max(each.hardware.min_pulse_s for each in crafts)
    orbit = f" and at most {longest_s:.0f} s in this orbit" if rules.rate_rad_s else ""
    detail = f"step_s is {rules.step_s:g} s. It must be at least the shortest pulse, {pulse_s:g} s,{orbit}"
    return Finding("step", pulse_s <= rules.step_s <= longest_s, f"{detail.rstrip(',')}.")


def _thrust(agreement: Agreement, settings: Safety) -> Finding:
    rules, name = agreement.rules, "thrust against noise"
    if not rules.speed_limit_m_s:
        limit = "at safety.speed_limit_m_s" if settings.speed_limit_m_s else f"within a range of {rules.range_m:,.0f} m"
        detail = (
            f"{agreement.weakest_m_s2:g} m/s^2 cannot stop and hold a spacecraft {limit}, even with no noise, so the "
            "filter will only dodge. It takes more thrust or sensor.range_m, or a shorter step or pulse."
        )
        return Finding(name, False, detail)
    detail = f"The fallback brakes at {rules.brake_m_s2:.3g} of the weakest's {agreement.weakest_m_s2:g} m/s^2. "
    if agreement.sigmas < settings.sigmas:
        detail += f"It copes with errors of {agreement.sigmas:.2g} sigma, but not with the {settings.sigmas:g} of "
        return Finding(name, False, detail + "safety.sigmas: that takes less noise, or more thrust or range.")
    if _is_noiseless(rules):
        return Finding(name, True, detail + "The data sheets list no noise.")
    chance = chance_beyond(settings.sigmas)
    return Finding(name, True, detail + f"It allows for {settings.sigmas:g} sigma, which {chance:.1g} of errors pass.")


def _is_noiseless(rules: Rules) -> bool:
    return not any(value for name, value in rules._asdict().items() if "error" in name and name != "brake_error")


def _range(agreement: Agreement) -> Finding:
    rules = agreement.rules
    missing = f", if {rules.blind_ticks} frames in a row can miss a neighbour," if rules.blind_ticks else ""
    detail = (
        f"The speed limit of {rules.speed_limit_m_s:.3g} m/s takes{missing} a range of "
        f"{agreement.range_needed_m:,.0f} m. The sensors have {rules.range_m:,.0f} m."
    )
    return Finding("range", agreement.range_needed_m <= rules.range_m, detail)


def _start(crafts: list[Spacecraft], starts: Matrix, agreement: Agreement) -> Finding:
    rules, ids = agreement.rules, np.array([each.id for each in crafts])
    radii_m = np.array([each.collision_radius_m for each in crafts], float)
    pairs = pairs_within(starts[:, :3], agreement.radius_m + 2 * rules.reach_m)
    outside_m, clear_m = _start_margins(rules, piece_times_s(rules, rules.step_s), starts, radii_m, pairs)
    fence = ""
    if rules.rate_rad_s:
        radial_m = rules.fence_m_s2 / ((3 + rules.skew) * rules.rate_rad_s**2)
        fence = f", about {radial_m:,.0f} m radially and {3 * radial_m:,.0f} m across the orbit"
    problems = {
        f"Above the speed limit of {rules.speed_limit_m_s:.3g} m/s": list(
            ids[np.linalg.norm(starts[:, 3:], axis=1) > rules.speed_limit_m_s]
        ),
        f"Unable to stop inside the fence{fence}": list(ids[outside_m > 0]),
        f"Unable to stop clear of each other, or within {rules.standoff_m:.2g} m of their radius": [
            " and ".join(ids[pair]) for pair in pairs[clear_m < 0]
        ],
    }
    if said := [f"{what}: {_some(who)}." for what, who in problems.items() if who]:
        return Finding("start", False, " ".join(said))
    inside = f" and inside the fence{fence}" if fence else ""
    return Finding("start", True, f"All start within the speed limit, and can stop clear of each other{inside}.")


@kernel
def _start_margins(
    rules: Rules, times_s: Vector, states: Matrix, radii_m: Vector, pairs: IndexMatrix
) -> tuple[Vector, Vector]:
    """If all fell back at once: how far each would pass the fence, and what each pair would have to spare."""
    paths = np.zeros((len(states), len(times_s)), WAYPOINT)
    outside_m, clear_m = np.empty(len(states)), np.empty(len(pairs))
    for who in range(len(states)):
        trace_fallback(rules, times_s, 0, six(states[who]), 0.0, 0.0, paths[who])
        outside_m[who] = beyond_fence_m(rules, paths[who])
    for row in range(len(pairs)):
        one, other = paths[pairs[row, 0]], paths[pairs[row, 1]]
        least_m = length(gap_at(one, other, 0)) - rules.standoff_m
        for k in range(1, len(times_s)):
            before, after = gap_at(one, other, k - 1), gap_at(one, other, k)
            normal = unit(plus(before, after, 1.0))
            least_m = min(least_m, min(dot(normal, before), dot(normal, after)) - one[k].tube_m - other[k].tube_m)
        clear_m[row] = least_m - CLEARANCE * max(radii_m[pairs[row, 0]], radii_m[pairs[row, 1]])
    return outside_m, clear_m


def _propellant(crafts: list[Spacecraft], starts: Matrix, rules: Rules) -> Finding:
    speeds = np.linalg.norm(starts[:, 3:], axis=1) + 2 * rules.velocity_error_m_s
    needs = [Reserve.of(each, rules).at_start_m_s(speed) for each, speed in zip(crafts, speeds, strict=True)]
    short = [each.id for each, need in zip(crafts, needs, strict=True) if each.hardware.propellant_m_s < need]
    detail = f"Stopping, and standing still at the fence until the run ends, can take {max(needs):,.3g} m/s. "
    if short:
        detail += f"With less, the filter keeps only enough for one stop: {_some(short)}."
    return Finding("propellant", not short, detail if short else detail + "Every tank holds what its fallback needs.")


def _view(mission: Mission, crafts: list[Spacecraft], agreement: Agreement) -> Finding:
    if agreement.beacons:
        detail = "Where the sensors miss a neighbour, its beacon stands in."
        faults = f" These faults strike the radio: {_some(list(mission.radio_faults))}." * bool(mission.radio_faults)
        return Finding("view", not faults, detail + faults)
    view_deg = min(each.hardware.field_of_view_deg for each in crafts)
    if view_deg < 360:
        detail = (
            f"Beyond a field of view of {view_deg:g} degrees, a neighbour is dodged from memory or not at all. Beacons "
            "would stand in, given an ideal radio with the sensors' range and no latency or limit on its rate."
        )
        return Finding("view", False, detail)
    return Finding("view", True, "The sensors see all round.")


def _disturbance(mission: Mission, agreement: Agreement) -> Finding:
    allowed = f"safety.disturbance_m_s2 allows for {agreement.disturbance_m_s2:.2g} m/s^2."
    found_m_s2 = mission.disturbance_m_s2
    detail = f"Forces that are not modelled on board reach {found_m_s2:.2g} m/s^2" if found_m_s2 else "None act"
    return Finding("unknown forces", found_m_s2 <= agreement.disturbance_m_s2, f"{detail}. {allowed}")


def _everyone(mission: Mission, crafts: list[Spacecraft]) -> Finding:
    filtered = {each.number for each in crafts}
    problems = {
        "These only coast": [each.id for each in mission.crafts if each.number not in filtered],
        "These faults strike": list(mission.hardware_faults),
    }
    if said := [f"{what}: {_some(who)}." for what, who in problems.items() if who]:
        rest = "The guarantee stands among the healthy, who dodge the others as best they can."
        return Finding("everyone keeps to it", False, " ".join([*said, rest]))
    return Finding("everyone keeps to it", True, "All carry the filter, and no fault strikes their hardware.")


def _remarks(mission: Mission, crafts: list[Spacecraft], rules: Rules) -> list[Finding]:
    """What is no assumption, but would come as a surprise."""
    remarks = {}
    if any(each.hardware.body for each in crafts):
        remarks["jets"] = (
            "It takes pulses to push in the worst direction. It cannot steer by jets: where it must change a command, "
            "it drops them and flies burns in RTN, up to guidance.max_accel_m_s2."
        )
    if crafts[0].host_radius_m is not None:
        remarks["host"] = "It keeps spacecraft off each other, and not off the host."
    barred = [
        name
        for formation in (mission.formations if rules.speed_limit_m_s else ())
        for name, slot in zip(formation.ids, formation.states, strict=True)
        if math.hypot(*slot[3:]) > rules.speed_limit_m_s or tide_m_s2(rules, six(slot)[:3], 0.0) > rules.fence_m_s2
    ]
    if barred:
        remarks["slots"] = (
            f"These lie beyond its speed limit or its fence, and it will keep spacecraft from them: {_some(barred)}. "
            "More range or thrust widens both, and safety.fallback = false lifts both along with the guarantee."
        )
    return [Finding(name, None, detail) for name, detail in remarks.items()]


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")
