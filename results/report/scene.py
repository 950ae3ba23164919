"""What the playback of one run is made from. scene.js reads it."""

import base64
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..folder import STATE_COLUMNS
from ..run import read_columns, read_reference
from .view import RunView

_TRIM = 0.1
"""Thrust below this share of a spacecraft's own average is a trim, and is not shown as thrusting."""


def scene(view: RunView) -> dict[str, Any]:
    run, history, shown = view.run, view.history, view.shown
    scenario, summary, cameras = run.scenario, run.summary, view.cameras()
    places = {run.ids[number]: place for place, number in enumerate(shown.tolist())}
    used = history.propellant_used_m_s[:, shown]
    contacts = summary["host"]["contacts"] if summary["host"] else []
    return {
        "label": view.label,
        "ids": list(places),
        "times": history.t_s.tolist(),
        "positions": _packed(history.states[:, shown, :3], "<f4"),
        "burning": _packed(np.diff(used, axis=0, append=used[-1:]) > _TRIM * used[-1] / len(used), "u1"),
        "cameras": None if cameras is None else _packed((127 * cameras[:, shown]).round(), "i1"),
        "formations": list(_formations(view)),
        "targetOf": [summary["spacecraft"][number]["target"] for number in shown],
        "faults": [
            {
                "kind": fault.settings["kind"],
                "start": fault.start_s,
                "end": _finite(fault.end_s),
                "count": len(fault.victims),
                "victims": [places[each] for each in fault.victims if each in places],
                "centre": fault.settings.get("center_m"),
                "radius": fault.settings.get("radius_m"),
            }
            for fault in view.faults
        ],
        "breaches": [
            {"time": each["t_s"], "pair": [places[one] for one in each["ids"]]}
            for each in summary["closest_breaches"] + contacts
            if all(one in places for one in each["ids"])
        ],
        "radioRange": _finite(scenario["radio"]["range_m"]) if view.uses_radio else 0,
        "collisionRadius": summary["collision_radius_m"],
        "hostRadius": scenario.get("host", {}).get("radius_m"),
        "standoff": next((each.value for each in view.overlays("host_range_m")), None),
    }


def _formations(view: RunView) -> Iterator[dict[str, Any]]:
    """Slots stand where they are to be reached. From then until the next departure, they coast."""
    scenario, t_s = view.run.scenario, view.history.t_s
    table = read_columns(view.run, "targets")
    departures_s = [0.0, *(stage["depart_s"] for stage in scenario["swarm"]["then"]), math.inf]
    for number in range(int(table["formation"].max(initial=-1)) + 1):
        rows = np.flatnonzero(table["formation"] == number)
        if len(view.shown) < len(view.run.ids):
            rows = rows[view.shown * len(rows) // len(view.run.ids)]
        arrive_s = table["t_s"][rows[0]]
        path = np.column_stack([table[name][rows] for name in STATE_COLUMNS])[None]
        later = np.flatnonzero((t_s > arrive_s) & (t_s <= departures_s[number + 1]))
        if len(later) and path[..., 3:].any():
            path = read_reference(view.run).paths(path[0], np.append(arrive_s, t_s[later]))
        yield {
            "depart": departures_s[number],
            "ids": table["id"][rows].tolist(),
            "times": np.append(arrive_s, t_s[later])[: len(path)].tolist(),
            "positions": _packed(path[..., :3], "<f4"),
        }


def _packed(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()


def _finite(value: float) -> float:
    """JSON has no infinity."""
    return min(value, 1e30)
