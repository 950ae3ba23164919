"""What the playback of one run is made from. scene.js reads it."""

import base64
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...comms.radio import Radio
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
        "radioRange": _finite(Radio(**scenario["radio"]).useful_range_m) if view.uses_radio else 0,
        "collisionRadius": summary["collision_radius_m"],
        "hostRadius": scenario.get("host", {}).get("radius_m"),
        "standoff": next((each.value for each in view.overlays("host_range_m")), None),
    }


def _formations(view: RunView) -> Iterator[dict[str, Any]]:
    """Slots stand where they are to be reached. From then until the next departure, they move as they must."""
    t_s, count = view.history.t_s, len(view.run.ids)
    for number, formation in enumerate(view.formations):
        if len(view.shown) < count:
            formation = formation.only(view.shown * len(formation.ids) // count)
        times_s = t_s[view.frames_of(number)]
        times_s = np.append(formation.arrive_s, () if formation.at_rest else times_s[times_s > formation.arrive_s])
        path = formation.states_at(view.reference, times_s) if len(times_s) > 1 else formation.states[None]
        yield {
            "depart": formation.depart_s,
            "ids": list(formation.ids),
            "times": times_s.tolist(),
            "positions": _packed(path[..., :3], "<f4"),
        }


def _packed(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()


def _finite(value: float) -> float:
    """JSON has no infinity."""
    return min(value, 1e30)
