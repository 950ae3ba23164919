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
from .conditions import free_transfer, likely_slot
from .model import model_of
from .settings import MpcSettings

_MOST_ORBITS = 8
_RESERVE = 0.9
"""An extended transfer must need only this share of the thrust, so that some is left for dodging."""


def extend(mission: Mission, settings: MpcSettings) -> Amendment | None:
    if settings.extend == "never":
        return None
    craft = mission.crafts[0]
    planned_s = craft.clock.duration_s
    everyone = [row for row, each in enumerate(mission.crafts) if each.formations]
    late = list(_unable(mission, settings, planned_s, everyone, 1.0))
    if not late:
        return None
    n = craft.reference.mean_motion_rad_s
    period_s, parts = 2 * math.pi / n if n else planned_s, 1 if settings.extend == "whole-orbits" else 16
    # Those who were late go first: a duration that is too short fails soonest on them.
    rows = late + sorted(set(everyone) - set(late))
    for part in range(1, _MOST_ORBITS * parts + 1):
        duration_s = float(round(planned_s + part * period_s / parts))
        if next(_unable(mission, settings, duration_s, rows, _RESERVE), None) is None:
            changes = {"duration_s": duration_s, "swarm.arrive_s": duration_s}
            if settings.extend == "follow-orbit":
                changes["swarm.target_epoch_s"] = planned_s
            who = ", ".join(mission.crafts[row].id for row in late[:5]) + (" and more" if len(late) > 5 else "")
            reason = f"{who} could not arrive in {planned_s:g} s, so the run was extended to {duration_s:g} s"
            return Amendment(f"{reason} ({settings.extend}).", changes)
    raise InputError(
        f"guidance.extend: {mission.crafts[late[0]].id} cannot arrive even {_MOST_ORBITS} orbits later. "
        "Raise guidance.max_accel_m_s2 or guidance.max_speed_m_s"
    )


def _unable(mission: Mission, settings: MpcSettings, duration_s: float, rows: list[int], share: float) -> Iterator[int]:
    craft = mission.crafts[0]
    reference = dataclasses.replace(craft.reference, span_s=duration_s)
    model = model_of(reference, Clock(craft.clock.step_s, duration_s))
    for row in rows:
        craft, start = mission.crafts[row], mission.starts[row]
        slot = craft.formations[0].only([likely_slot(craft, 0, start)])
        if not free_transfer(
            model, settings, craft, start, _targets_at(slot, reference, duration_s, settings)[0], share
        ).arrives:
            yield row


def _targets_at(formation: Formation, reference: Reference, t_s: float, settings: MpcSettings) -> Matrix:
    states = formation.states
    if formation.at_rest:
        return states
    if settings.extend == "follow-orbit":
        return reference.coast(states, formation.arrive_s, t_s)
    passive = np.allclose(reference.passive(states[:, :3], formation.arrive_s), states, rtol=0, atol=1e-9)
    return reference.passive(states[:, :3], t_s) if passive else states
