"""What `summary.json` says of the flight itself."""

import dataclasses
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..agents.ground import Mission
from ..agents.onboard import Debrief, merge_counts
from ..comms.link_log import Ledger
from ..world.separation import HOST, Approach
from ..world.world import Tally
from .folder import SUMMARY, write_atomically

_LISTED_BREACHES = 1000


def summarise(mission: Mission, tally: Tally, ledger: Ledger, debriefs: Sequence[Debrief]) -> dict[str, Any]:
    """Terminal errors are given only once the run has ended. Their mean and maximum leave out the dead."""
    first = mission.crafts[0]
    ids, ended = first.roster, tally.tick == first.clock.ticks
    spacecraft = []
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
                "notes": debrief.report.notes,
            }
        )
    errors = [row["terminal_error_m"] for row in spacecraft if row["alive"] and row["terminal_error_m"] is not None]

    def described(approach: Approach) -> dict[str, Any]:
        pair = [ids[number] for number in (approach.first, approach.second) if number != HOST]
        return {"ids": pair, "t_s": approach.t_s, "distance_m": approach.distance_m, "live": approach.live}

    host = tally.closest_to_host and {
        "min_range_m": tally.closest_to_host.distance_m,
        "contacts": [described(contact) for contact in tally.host_contacts],
    }
    return {
        "agents": len(ids),
        "t_s": first.clock.time_s(tally.tick),
        "ticks": tally.tick,
        "digest": tally.digest,
        "collision_radius_m": first.collision_radius_m,
        "min_separation_m": tally.closest and tally.closest.distance_m,
        "breaches": len(tally.breaches),
        "breaches_live": sum(breach.live for breach in tally.breaches),
        "dv_mean_m_s": tally.dv_m_s.mean(),
        "terminal_error_mean_m": np.mean(errors) if errors else None,
        "terminal_error_max_m": max(errors, default=None),
        "packets": dataclasses.asdict(ledger),
        "counts": merge_counts([debrief.report.counts for debrief in debriefs]),
        "host": host,
        "closest_breaches": [described(breach) for breach in tally.breaches[:_LISTED_BREACHES]],
        "spacecraft": spacecraft,
    }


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
