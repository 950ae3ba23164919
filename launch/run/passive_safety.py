"""Judging a swarm by what would follow if its thrust stopped: after the run, during it, and before it is flown."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...agents.ground import Finding
from ...core.arrays import Flags
from ...results.run import Run, read_columns, samples_of
from ...results.wording import counted, length, number
from ...world.coasting import Coast, Coaster
from ...world.world import Tally
from ..scenario.prepare import PreparedScenario
from .observer import Observer

_FEW_MOMENTS = 500
_QUICK_COASTS = 50_000
"""Spacecraft times moments. More take long enough to be announced."""


def coast_after(prepared: PreparedScenario, tally: Tally) -> Coast | None:
    if not (duration_s := _after_s(prepared)):
        return None
    return Coaster(prepared.world).coast(
        tally.states, prepared.scenario.duration_s, duration_s, tally.alive, tally.gone
    )


def coasts_throughout(prepared: PreparedScenario, run: Run, tally: Tally, observer: Observer) -> list[Coast] | None:
    """From the recorded moments."""
    if (horizon_s := prepared.scenario.safety.passive_horizon_s) is None:
        return None
    judged, coaster, coasts = _moments(run, horizon_s), Coaster(prepared.world), []
    if len(prepared.ids) * judged.sum() > _QUICK_COASTS:
        observer.tell(f"Judging what would follow if thrust stopped, from {judged.sum():,} moments.")
    for t_s, states in itertools.compress(samples_of(run), judged):
        gone = np.isin(np.arange(len(states)), [each.number for each in tally.reentries if each.t_s <= t_s])
        coasts.append(coaster.coast(states, t_s, horizon_s, gone=gone))
    return coasts


def _moments(run: Run, horizon_s: float) -> Flags:
    """Which samples to start from.

    While nobody thrusts, every moment leads along the same paths. In a long run only a few of those are taken,
    whose coasts overlap and so miss nothing.
    """
    fuel = read_columns(run, "fuel", ("t_s", "propellant_used_m_s"))
    t_s, used_m_s = (each.reshape(-1, len(run.ids)) for each in fuel.values())
    if len(t_s) <= _FEW_MOMENTS:
        return np.ones(len(t_s), bool)
    changes = np.diff(used_m_s, axis=0).any(axis=1) | (np.diff(t_s[:, 0] // (horizon_s / 2)) > 0)
    return np.append(True, changes) | np.append(changes, True)


def formation_findings(prepared: PreparedScenario) -> Iterator[Finding]:
    """Whether the start and each formation can be left to coast."""
    mission, world = prepared.mission, prepared.world
    duration_s = max(_after_s(prepared), prepared.scenario.safety.passive_horizon_s or 0)
    formations = [("The start", prepared.ids, mission.starts, 0.0, Coaster(world))]
    for place, each in enumerate(mission.formations):
        name = f"Formation {place + 1}" if len(mission.formations) > 1 else "The target"
        # Forces and radii differ by spacecraft. Where the swarm will choose, the slots are filled in order.
        coaster = Coaster(world, np.resize(np.flatnonzero(prepared.cooperative), len(each.ids)))
        formations.append((name, each.ids, each.states, each.arrive_s, coaster))
    for name, ids, states, t_s, coaster in formations if duration_s else ():
        found = coaster.coast(states, t_s, duration_s)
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
