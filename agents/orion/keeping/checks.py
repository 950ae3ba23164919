"""What `keeping` needs of a scenario."""

import math

import numpy as np

from ....astro import cw
from ....core.errors import InputError
from ...gnc.firing import axis_accel_m_s2
from ...gnc.thrusters import require_pulse_fits
from ...ground import Finding, Mission
from ..architecture import SLOT, Architecture, require_architecture
from ..coordinator import require_comparable_tanks
from ..settings import KeepingSettings, require_known
from .transfer import planning_distance_m


def validate(mission: Mission, settings: KeepingSettings) -> None:
    craft = mission.crafts[0]
    if not mission.formations:
        raise InputError("swarm.target: is missing. Add it: it is the formation to keep")
    if any(math.isinf(each.hardware.max_accel_m_s2) for each in mission.crafts):
        raise InputError("guidance.max_accel_m_s2: must be finite, since keeping fires at full thrust")
    for each in mission.crafts:
        require_pulse_fits(each)
    require_architecture(settings, craft)
    require_known("cost_weights", settings.cost_weights, craft.roster)
    require_known("fuel_weights", settings.fuel_weights, craft.roster)
    if settings.coordinator:
        if not Architecture(settings, craft).groups:
            raise InputError(
                f'guidance.coordinator: under "{settings.architecture}" no burden is shared, so none can be '
                'shifted. Set guidance.architecture = "centralized", or turn the coordinator off'
            )
        require_comparable_tanks(mission)


def findings(mission: Mission, settings: KeepingSettings) -> list[Finding]:
    craft = mission.crafts[0]
    architecture = Architecture(settings, craft)
    planned_m = math.inf if architecture.floats else planning_distance_m(craft, settings, craft.clock.duration_s)
    found = [_authority(mission, planned_m), _contact(mission, architecture)]
    if settings.coordinator:
        detail = (
            "The formation can follow its emptiest tank only if nobody holds a slot: "
            'architecture = "centralized" with absolute_weight = 0.'
        )
        found.append(Finding("The coordinator is free to shift the burden", architecture.floats, detail))
    return found


def _authority(mission: Mission, planned_m: float) -> Finding:
    """The laws are for double integrators, so thrust must outweigh the orbital dynamics."""
    name, first, reference = "Thrust outweighs the orbital dynamics", mission.formations[0], mission.crafts[0].reference
    if mission.crafts[0].assignment != "none":
        return Finding(name, None, "The slots are not known before launch.")
    slots = first.states if first.at_rest else reference.coast(first.states, first.arrive_s, 0.0)
    pulls = cw.system_matrix(reference.mean_motion_rad_s)[3:].T
    errors = mission.starts - slots
    errors[np.linalg.norm(errors[:, :3], axis=1) > planned_m] = 0.0
    needed = np.abs(errors @ pulls) + first.at_rest * np.abs(slots @ pulls)
    share = (needed.max(axis=1) / [axis_accel_m_s2(each.hardware) for each in mission.crafts]).max()
    detail = f"At the start they take up to {share:.1%} of an axis's thrust. They should take under half."
    return Finding(name, bool(share <= 0.5), detail)


def _contact(mission: Mission, architecture: Architecture) -> Finding:
    name, range_m = "Partners start within radio range", mission.crafts[0].hardware.radio_range_m
    distances_m = [
        math.dist(mission.starts[number, :3], mission.starts[link.other, :3])
        for number in range(len(mission.starts))
        for link in architecture.links(number)
        if link.other != SLOT
    ]
    if not distances_m:
        return Finding(name, None, "Nobody flies relative to another.")
    detail = f"The farthest are {max(distances_m):.4g} m apart, and the radio reaches {range_m:g} m."
    return Finding(name, max(distances_m) <= range_m, detail)
