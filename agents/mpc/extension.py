"""Morgan's three ways of extending the final time when a transfer is infeasible.

The final time is common to the swarm, so it is settled on the ground, before launch.
"""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ...astro.reference import Reference
from ...core.arrays import Matrix
from ...core.clock import Clock
from ...core.errors import InputError
from ..ground import Amendment, Mission
from ..spacecraft import Formation
from .conditions import likely_slots, transfer
from .model import model_of
from .settings import MpcSettings

_MOST_ORBITS = 8
_RESERVE = 0.9
"""An extended transfer must need only this share of the thrust, so that some is left for dodging."""


def extend(mission: Mission, settings: MpcSettings) -> Amendment | None:
    if settings.extend == "never":
        return None
    craft = mission.crafts[0]
    planned_s, everyone = craft.clock.duration_s, likely_slots(mission)
    late = list(_unable(mission, settings, planned_s, everyone, 1.0))
    if not late:
        return None
    n = craft.reference.mean_motion_rad_s
    period_s, parts = 2 * math.pi / n if n else planned_s, 1 if settings.extend == "whole-orbits" else 16
    # Those who were late go first: a duration that is too short fails soonest on them.
    pairs = late + sorted(set(everyone) - set(late))
    for part in range(1, _MOST_ORBITS * parts + 1):
        duration_s = float(round(planned_s + part * period_s / parts))
        if next(_unable(mission, settings, duration_s, pairs, _RESERVE), None) is None:
            changes = {"duration_s": duration_s, "swarm.arrive_s": duration_s}
            if settings.extend == "follow-orbit":
                changes["swarm.target_epoch_s"] = planned_s
            who = ", ".join(craft.roster[number] for number, _ in late[:5]) + (" and more" if len(late) > 5 else "")
            reason = f"{who} could not arrive in {planned_s:g} s, so the run was extended to {duration_s:g} s"
            return Amendment(f"{reason} ({settings.extend}).", changes)
    raise InputError(
        f"guidance.extend: {craft.roster[late[0][0]]} cannot arrive even {_MOST_ORBITS} orbits later. "
        "Raise guidance.max_accel_m_s2 or guidance.max_speed_m_s"
    )


def _unable(
    mission: Mission, settings: MpcSettings, duration_s: float, pairs: list[tuple[int, int]], share: float
) -> Iterator[tuple[int, int]]:
    craft = mission.crafts[0]
    reference = dataclasses.replace(craft.reference, span_s=duration_s)
    model = model_of(reference, Clock(craft.clock.step_s, duration_s))
    targets = _targets_at(mission.formations[0], reference, duration_s, settings)
    for number, slot in pairs:
        accel = share * mission.crafts[number].hardware.max_accel_m_s2
        if not transfer(model, settings, mission.starts[number], targets[slot], accel).arrives:
            yield number, slot


def _targets_at(formation: Formation, reference: Reference, t_s: float, settings: MpcSettings) -> Matrix:
    states = formation.states
    if formation.at_rest:
        return states
    if settings.extend == "follow-orbit":
        return reference.coast(states, formation.arrive_s, t_s)
    passive = np.allclose(reference.passive(states[:, :3], formation.arrive_s), states, rtol=0, atol=1e-9)
    return reference.passive(states[:, :3], t_s) if passive else states
