"""Judging a swarm by what would follow if its thrust stopped: after the run, during it, and before it is flown."""

import math
from collections.abc import Iterator

import numpy as np

from ...agents.ground import Finding
from ...results.run import Run, samples_of
from ...results.wording import counted, length, number
from ...world.coasting import Coast, coast
from ...world.world import Tally
from ..scenario.prepare import PreparedScenario
from .observer import Observer


def coast_after(prepared: PreparedScenario, tally: Tally) -> Coast | None:
    if not (duration_s := _after_s(prepared)):
        return None
    return coast(prepared.world, tally.states, tally.alive, prepared.scenario.duration_s, duration_s)


def coasts_throughout(prepared: PreparedScenario, run: Run, observer: Observer) -> list[Coast] | None:
    """From every recorded moment."""
    if (horizon_s := prepared.scenario.safety.passive_horizon_s) is None:
        return None
    if len(prepared.ids) ** 2 * prepared.world.clock.ticks > 10**7:
        observer.tell("Judging what would follow if thrust stopped, from every recorded moment.")
    everyone = np.ones(len(prepared.ids), bool)
    return [coast(prepared.world, states, everyone, t_s, horizon_s) for t_s, states in samples_of(run)]


def formation_findings(prepared: PreparedScenario) -> Iterator[Finding]:
    """Whether the start and each formation can be left to coast."""
    mission, duration_s = prepared.mission, max(_after_s(prepared), prepared.scenario.safety.passive_horizon_s or 0)
    formations = [("The start", prepared.ids, mission.starts, 0.0)]
    for place, each in enumerate(mission.formations):
        name = f"Formation {place + 1}" if len(mission.formations) > 1 else "The target"
        formations.append((name, each.ids, each.states, each.arrive_s))
    for name, ids, states, t_s in formations if duration_s else ():
        found = coast(prepared.world, states, np.ones(len(ids), bool), t_s, duration_s)
        if found.closest is None:
            continue
        distance_m, _, first, second, _ = found.closest
        outcome = "no pair comes inside the collision radius"
        if found.first_s is not None:
            pairs = counted(len(found.breaches), "pair")
            outcome = f"{pairs} would meet, the first after {number(round(found.first_s - t_s))} s"
        closest = f"{ids[first]} and {ids[second]} come closest: {length(distance_m)}"
        detail = f"In {number(duration_s)} s without thrust, {outcome}. {closest}."
        yield Finding(f"{name} coasts safely", not found.breaches, detail)


def _after_s(prepared: PreparedScenario) -> float:
    scenario = prepared.scenario
    return (
        2 * math.pi / scenario.orbit.mean_motion_rad_s() if scenario.safety.after_s is None else scenario.safety.after_s
    )
