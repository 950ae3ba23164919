"""What `summary.json` says of the flight itself."""

import dataclasses
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..agents.gnc.diagnosis import Outcome, diagnose
from ..agents.ground import Mission
from ..agents.onboard import Debrief, merge_counts
from ..agents.spacecraft import Spacecraft
from ..comms.link_log import Ledger
from ..core.arrays import Flags, Vector
from ..world.coasting import Coast
from ..world.separation import HOST, Approach
from ..world.world import Tally
from .folder import SUMMARY, write_atomically

_LISTED_BREACHES = 1000
_LISTED_COAST_BREACHES = 100


def summarise(
    mission: Mission, cooperative: Flags, laws: Sequence[str], tally: Tally, ledger: Ledger, debriefs: Sequence[Debrief]
) -> dict[str, Any]:
    """Terminal errors are given only once the run has ended. Their mean and maximum leave out the dead."""
    first = mission.crafts[0]
    ids, ended = first.roster, tally.tick == first.clock.ticks
    spacecraft, radii_m = [], [craft.collision_radius_m for craft in mission.crafts]
    for craft, debrief, state in zip(mission.crafts, debriefs, tally.states, strict=True):
        target = debrief.slot and craft.formations[debrief.slot[0]].target(debrief.slot[1])
        miss = state - target.states_at(craft.reference, craft.clock.duration_s)[0] if target and ended else None
        spacecraft.append(
            {
                "id": craft.id,
                "target": target.id if target else None,
                "dv_m_s": tally.dv_m_s[craft.number],
                "terminal_error_m": None if miss is None else math.hypot(*miss[:3]),
                "terminal_error_m_s": None if miss is None else math.hypot(*miss[3:]),
                "propellant_used_m_s": tally.propellant_used_m_s[craft.number],
                "alive": tally.alive[craft.number],
                "notes": _notes(craft, debrief, tally, miss),
                "law": laws[craft.number],
                "cooperative": cooperative[craft.number],
                "counts": debrief.report.counts,
            }
        )
    errors = [row["terminal_error_m"] for row in spacecraft if row["alive"] and row["terminal_error_m"] is not None]

    host = tally.closest_to_host and {
        "min_range_m": tally.closest_to_host.distance_m,
        "contacts": [_described(contact, ids) for contact in tally.host_contacts],
    }
    return {
        "agents": len(ids),
        "t_s": first.clock.time_s(tally.tick),
        "ticks": tally.tick,
        "digest": tally.digest,
        "collision_radius_m": radii_m[cooperative.argmax()],
        "collision_radii_m": [min(radii_m), max(radii_m)],
        "min_separation_m": tally.closest and tally.closest.distance_m,
        "breaches": len(tally.breaches),
        "breaches_live": sum(breach.live for breach in tally.breaches),
        "dv_mean_m_s": tally.dv_m_s[cooperative].mean() if cooperative.any() else 0.0,
        "terminal_error_mean_m": np.mean(errors) if errors else None,
        "terminal_error_max_m": max(errors, default=None),
        "packets": dataclasses.asdict(ledger),
        "counts": merge_counts([debrief.report.counts for debrief in debriefs]),
        "host": host,
        "reentries": [{"id": ids[each.number], "t_s": each.t_s} for each in tally.reentries],
        "closest_breaches": [_described(breach, ids) for breach in tally.breaches[:_LISTED_BREACHES]],
        "earlier_targets": _earlier_targets(mission, debriefs),
        "spacecraft": spacecraft,
    }


def _notes(craft: Spacecraft, debrief: Debrief, tally: Tally, miss: Vector | None) -> list[str]:
    """The law's own, and then what holds under any law."""
    notes, number = list(debrief.report.notes), craft.number
    if debrief.thrust:
        miss_m, miss_m_s = (None, 0.0) if miss is None else (math.hypot(*miss[:3]), math.hypot(*miss[3:]))
        outcome = Outcome(miss_m, tally.propellant_used_m_s[number], tally.alive[number], miss_m_s)
        notes += diagnose(craft, debrief.thrust, outcome, debrief.slot_tolerance_m, explained=bool(notes))
    return notes


def _earlier_targets(mission: Mission, debriefs: Sequence[Debrief]) -> list[list[str | None]]:
    """For each formation that has been left, the slot that each spacecraft had in it."""
    left = max(len(each.earlier_slots) for each in debriefs)
    targets: list[list[str | None]] = [[None] * len(debriefs) for _ in range(left)]
    for craft, debrief in zip(mission.crafts, debriefs, strict=True):
        # Whoever died in a formation never left it.
        for stage, slot in [*enumerate(debrief.earlier_slots), *filter(None, [debrief.slot])]:
            if slot is not None and stage < left:
                targets[stage][craft.number] = craft.formations[stage].ids[slot]
    return targets


def summarise_coasts(coasts: Sequence[Coast], ids: Sequence[str]) -> dict[str, Any]:
    """One coast, or those from several moments taken together. A pair counts once."""
    breaches: dict[tuple[int, int], Approach] = {}
    for each in coasts:
        breaches |= {pair: min(found, breaches.get(pair, found)) for pair, found in each.breaches.items()}
    closest = min((each.closest for each in coasts if each.closest), default=None)
    unsafe = [each for each in coasts if each.breaches]
    return {
        "duration_s": coasts[0].duration_s,
        "breaches": len(breaches),
        "min_separation_m": closest and closest.distance_m,
        "moments": len(coasts),
        "unsafe_moments": len(unsafe),
        "first_stop_s": unsafe[0].from_s if unsafe else None,
        "first_breach_s": unsafe[0].first_s if unsafe else None,
        "closest_breaches": [_described(each, ids) for each in sorted(breaches.values())[:_LISTED_COAST_BREACHES]],
    }


def _described(approach: Approach, ids: Sequence[str]) -> dict[str, Any]:
    pair = [ids[number] for number in (approach.first, approach.second) if number != HOST]
    return {"ids": pair, "t_s": approach.t_s, "distance_m": approach.distance_m, "live": approach.live}


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    write_atomically(folder / SUMMARY, json.dumps(plain(summary), indent=1, allow_nan=False).encode(), b"\n")


def plain(value: Any) -> Any:
    """The value as strict JSON holds it: no numpy types, and null for what is not finite."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
