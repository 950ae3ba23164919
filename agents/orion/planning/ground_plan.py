"""Planning on the ground, from the true starts: for `orbswarm plan`, and to vet a scenario before launch."""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np

from ....astro import cw
from ....astro.approach import closest_approach
from ....astro.motion import six
from ....astro.neighbours import pairs_within
from ....core.arrays import Indices, Matrix, Vector
from ....core.errors import InputError
from ...assignment.min_fuel import min_fuel_costs
from ...gnc.thrusters import require_pulse_fits
from ...ground import Finding, Mission
from ...spacecraft import Formation
from ..architecture import require_architecture
from ..coordinator import fuel_state_m_s, require_comparable_tanks
from ..settings import LpSettings, require_known
from .manoeuvre import Manoeuvre, manoeuvre_of, vehicle_of
from .planner import Plan
from .rigid import arm_error

_LARGEST_RIGID = 8
_LARGEST_FLEET = 100
_AMPLE = 0.5
"""The share of the thrust and of the tank within which a rough plan proves that there is a real one."""


@dataclasses.dataclass(frozen=True)
class Leg:
    """One change of formation and its plan."""

    manoeuvre: Manoeuvre
    slots: tuple[str, ...]
    """For each of the plan's spacecraft."""
    plan: Plan


def legs(mission: Mission, settings: LpSettings) -> Iterator[Leg]:
    """A plan for each formation that has time to be reached. Raises InputError where there is none."""
    reference, states, now_s = mission.crafts[0].reference, mission.starts, 0.0
    used_m_s, resting = np.zeros(len(states)), np.zeros(len(states), bool)
    for formation in mission.formations:
        states = np.where(resting[:, None], states, reference.coast(states, now_s, formation.depart_s))
        numbers, slots = _pairing(mission, formation, states)
        ends = formation.states[slots]
        if formation.arrive_s > formation.depart_s:
            manoeuvre = _manoeuvre(mission, settings, formation, states, used_m_s, (numbers, slots))
            if (plan := manoeuvre.plan()) is None:
                raise _refusal(manoeuvre)
            yield Leg(manoeuvre, tuple(formation.ids[slot] for slot in slots), plan)
            used_m_s[numbers] += plan.dv_m_s
            ends = plan.states[:, -1] if settings.targets == "relative" else ends
        states, now_s = reference.coast(states, formation.depart_s, formation.arrive_s), formation.arrive_s
        states[numbers], resting[:] = ends, False
        resting[numbers] = formation.at_rest


def why_infeasible(manoeuvre: Manoeuvre) -> str:
    shortest_s = manoeuvre.shortest_time_s()
    problem = f"no plan reaches the target in {manoeuvre.duration_s:g} s"
    refuelled = tuple(each._replace(propellant_m_s=np.inf) for each in manoeuvre.vehicles)
    has_tanks = any(np.isfinite(each.propellant_m_s) for each in manoeuvre.vehicles)
    if has_tanks and dataclasses.replace(manoeuvre, vehicles=refuelled).is_feasible():
        problem += " on the propellant in the tank"
    if shortest_s is None:
        return f"{problem}, and more time does not help"
    if shortest_s < manoeuvre.duration_s:
        return f"{problem}, though a quicker one does: the shortest feasible time is {shortest_s:g} s"
    return f"{problem}: the shortest feasible time is {shortest_s:g} s"


def validate(mission: Mission, settings: LpSettings) -> None:
    _check_keys(mission, settings)
    if settings.rigid != "off":
        _check_rigid(mission, settings)
    first = mission.formations[0]
    if first.arrive_s > 0 and mission.crafts[0].assignment == "none":
        everyone, unused = np.arange(len(mission.starts)), np.zeros(len(mission.starts))
        manoeuvre = _manoeuvre(mission, settings, first, mission.starts, unused, (everyone, everyone))
        if not _is_easy(manoeuvre) and not manoeuvre.is_feasible():
            raise _refusal(manoeuvre)


def findings(mission: Mission, settings: LpSettings) -> list[Finding]:
    try:
        plans = [leg.plan for leg in legs(mission, settings)]
    except InputError as error:
        return [Finding("A plan exists", False, f"{str(error)[0].upper()}{str(error)[1:]}.")]
    total = f"It takes {sum(plan.total_dv_m_s for plan in plans):.4g} m/s in all."
    radius_m = mission.crafts[0].collision_radius_m
    closest_m = min((closest_pass_m(plan, radius_m) for plan in plans), default=radius_m)
    passing = f"Two paths pass within {closest_m:.4g} m" if closest_m < radius_m else "No two paths come nearer"
    return [
        Finding("A plan exists", True, total),
        Finding(
            "The planned paths keep apart",
            closest_m >= radius_m,
            f"The collision radius is {radius_m:g} m. {passing}. The planner does not avoid collisions by itself.",
        ),
    ]


def closest_pass_m(plan: Plan, radius_m: float) -> float:
    """The least distance between two planned paths, or `radius_m` if they never come that near."""
    closest_m = radius_m
    for k, step_s in enumerate(np.diff(plan.times_s).tolist()):
        before, after = plan.states[:, k], plan.states[:, k + 1]
        reach_m = 2 * step_s * np.linalg.norm(plan.states[:, k : k + 2, 3:], axis=2).max()
        for i, j in pairs_within(before[:, :3], radius_m + reach_m).tolist():
            _, distance_m = closest_approach(six(before[i] - before[j]), six(after[i] - after[j]), step_s)
            closest_m = min(closest_m, distance_m)
    return closest_m


def _refusal(manoeuvre: Manoeuvre) -> InputError:
    cures = ["change the time allowed (duration_s or arrive_s)", "raise guidance.max_accel_m_s2"]
    cures += ["load more propellant"] * any(np.isfinite(each.propellant_m_s) for each in manoeuvre.vehicles)
    cures += ["loosen guidance.constraints"] * bool(manoeuvre.settings.constraints)
    return InputError(f"{why_infeasible(manoeuvre)}. To mend it, {', or '.join(cures)}")


def _pairing(mission: Mission, formation: Formation, states: Matrix) -> tuple[Indices, Indices]:
    """The spacecraft that have slots, and their slots: by id, or else for the least fuel in all."""
    from scipy.optimize import linear_sum_assignment

    craft, span_s = mission.crafts[0], formation.arrive_s - formation.depart_s
    if craft.assignment == "none":
        return np.arange(len(states)), np.arange(len(states))
    n = craft.reference.mean_motion_rad_s
    return linear_sum_assignment(min_fuel_costs(n, span_s or craft.clock.duration_s, states, formation.states))


def _manoeuvre(
    mission: Mission,
    settings: LpSettings,
    formation: Formation,
    states: Matrix,
    used_m_s: Vector,
    pairing: tuple[Indices, Indices],
) -> Manoeuvre:
    crafts = mission.crafts
    vehicles = [
        vehicle_of(crafts[i], settings, states[i], formation.states[slot], used_m_s[i])
        for i, slot in zip(*pairing, strict=True)
    ]
    fuel_m_s = np.array([fuel_state_m_s(crafts[i].hardware.propellant_m_s, used_m_s[i]) for i in pairing[0]])
    return manoeuvre_of(crafts[0], settings, vehicles, fuel_m_s, (formation.depart_s, formation.arrive_s))


def _is_easy(manoeuvre: Manoeuvre) -> bool:
    """Whether the least-energy CW transfer is well within everyone's means. It spares a large swarm the LPs."""
    if manoeuvre.settings.constraints or manoeuvre.settings.rigid != "off":
        return False
    n, span_s, steps = manoeuvre.reference.mean_motion_rad_s, manoeuvre.duration_s, 100
    effects = np.hstack([*cw.transition(n, span_s * (np.arange(steps) + 0.5) / steps)[:, :, 3:]])
    _, starts, targets, limits, tanks, _ = map(np.array, zip(*manoeuvre.vehicles, strict=True))
    misses = targets - manoeuvre.reference.coast(starts, manoeuvre.depart_s, manoeuvre.depart_s + span_s)
    dv_m_s = np.abs(misses @ np.linalg.pinv(effects).T)
    thrust_suffices = dv_m_s.max(axis=1) < _AMPLE * limits * span_s / steps
    return bool((thrust_suffices & (dv_m_s.sum(axis=1) < _AMPLE * tanks)).all())


def _check_keys(mission: Mission, settings: LpSettings) -> None:
    craft = mission.crafts[0]
    if not mission.formations:
        raise InputError("swarm.target: is missing. Add it: the planner needs somewhere to go")
    require_architecture(settings, craft)
    require_known("fuel_weights", settings.fuel_weights, craft.roster)
    for i, each in enumerate(settings.constraints):
        require_known(f"constraints.{i}", [*(each.agents or ()), each.relative_to], craft.roster)
    for member in mission.crafts:
        require_pulse_fits(member)
    if settings.coordinator:
        require_comparable_tanks(mission)
    if settings.coupled and craft.assignment != "none":
        raise InputError(
            "swarm.assignment: a plan that ties spacecraft together (guidance.targets, guidance.rigid or a "
            'relative constraint) needs its slots settled beforehand. Set it to "none"'
        )
    if settings.coupled and len(craft.roster) > _LARGEST_FLEET:
        raise InputError(
            f"guidance: one leader plans for at most {_LARGEST_FLEET} spacecraft. Use absolute targets and "
            "constraints, so that each plans for itself"
        )


def _check_rigid(mission: Mission, settings: LpSettings) -> None:
    if settings.targets == "relative" or settings.constraints or settings.tolerance_m or settings.tolerance_m_s:
        raise InputError(
            "guidance.rigid: a rigid turn goes exactly to absolute targets. Remove guidance.targets, "
            "guidance.constraints and the terminal tolerances"
        )
    if not 2 <= len(mission.starts) <= _LARGEST_RIGID:
        raise InputError(f'guidance.rigid: needs 2 to {_LARGEST_RIGID} spacecraft. Set it to "off"')
    shapes = [mission.starts, *(formation.states for formation in mission.formations)]
    for before, after in itertools.pairwise(shapes):
        if (error := arm_error(before[:, None], after)) > settings.arm_tolerance:
            raise InputError(
                f"guidance.rigid: an arm's length differs by {error:.1%} between one formation and the next. "
                "Give them the same shape, or raise guidance.arm_tolerance"
            )
