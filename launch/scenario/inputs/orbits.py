"""Reference orbits from element sets and inertial states."""

import difflib
import math
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ....astro.constants import EARTH_RADIUS_M, MU_M3_S2
from ....astro.orbit import Orbit
from ....core.arrays import Vector
from ....core.errors import InputError
from ..validation import suggestion
from .satellites import Satellite, parse_utc
from .state_file import read_state_file
from .text import excerpt, file_error

_KEYS = ("source", "object", "epoch", "frame")
_MAX_ECCENTRICITY = 0.9


def resolve_orbit(section: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The `[orbit]` section as osculating elements, in whatever form it was given."""
    _check_keys(section)
    if "source" not in section:
        return section
    path = folder / Path(str(section["source"]).replace("\\", "/")).expanduser()
    satellites = read_state_file(path)
    if not isinstance(satellites, list):
        cure = "Give a TLE, an OMM, or inertial states with columns such as x_eci_km"
        raise file_error(path, None, f"holds relative states, which say nothing of the orbit. {cure}")
    chief = _chosen(path, satellites, str(section["object"])) if "object" in section else satellites[0]
    frame = section.get("frame", chief.frame or Orbit.model_fields["frame"].default)
    if chief.frame not in (None, frame):
        raise InputError(f"frame is {frame}, but {path} is in {chief.frame}. Leave frame out")
    epoch = _epoch(section, chief)
    elements = osculating_elements(chief.state_at(epoch))
    perigee_km = elements["semi_major_axis_km"] * (1 - elements["eccentricity"])
    if not (elements["eccentricity"] <= _MAX_ECCENTRICITY and perigee_km > EARTH_RADIUS_M / 1e3):
        problem = f"the orbit of {chief.id} meets the surface, or has an eccentricity over {_MAX_ECCENTRICITY}"
        raise file_error(path, chief.line, f"{problem}. Check the velocity and its unit")
    return elements | {"epoch": epoch, "frame": frame}


def osculating_elements(state: Vector) -> dict[str, float]:
    """The inverse of `Orbit.inertial_state`. It stays accurate on circular and equatorial orbits."""
    position, velocity = state[:3], state[3:]
    momentum, radius = np.cross(position, velocity), math.hypot(*position)
    semi_latus = float(momentum @ momentum) / MU_M3_S2
    e_cos = semi_latus / radius - 1
    e_sin = math.sqrt(semi_latus / MU_M3_S2) * float(position @ velocity) / radius
    eccentricity, anomaly = math.hypot(e_cos, e_sin), math.atan2(e_sin, e_cos)
    raan = math.atan2(momentum[0], -momentum[1]) if momentum[:2].any() else 0.0
    node = np.array([math.cos(raan), math.sin(raan), 0.0])
    latitude = math.atan2(position @ np.cross(momentum, node), position @ node * math.hypot(*momentum))
    return {
        "semi_major_axis_km": semi_latus / (1 - eccentricity**2) / 1e3 if eccentricity < 1 else math.inf,
        "eccentricity": eccentricity,
        "inclination_deg": math.degrees(math.atan2(math.hypot(*momentum[:2]), momentum[2])),
        "raan_deg": math.degrees(raan) % 360,
        "arg_perigee_deg": math.degrees(latitude - anomaly) % 360,
        "true_anomaly_deg": math.degrees(anomaly) % 360,
    }


def _check_keys(section: dict[str, Any]) -> None:
    for key in (key for key in section if key not in _KEYS):
        if "source" in section and key in Orbit.model_fields:
            raise InputError(f"source and {key} both describe the orbit. Keep the file or the elements")
        if "source" in section:
            raise InputError(f"there is no key {key}. {suggestion(key, _KEYS)}")
        if key.lower() in ("tle", "omm", "file", "path") or difflib.get_close_matches(key, ["source"]):
            raise InputError(f'there is no key {key}. Name a TLE, OMM or state file with source = "FILE"')
    if "object" in section and "source" not in section:
        raise InputError('object picks a satellite from a file. Name that file with source = "FILE"')


def _chosen(path: Path, satellites: list[Satellite], name: str) -> Satellite:
    matches = [each for each in satellites if each.id == name] or [
        each
        for each in satellites
        if name.casefold().lstrip("0") in [own.casefold().lstrip("0") for own in (each.id, *each.other_names)]
    ]
    if len(matches) != 1:
        ids = [each.id for each in matches or satellites]
        close = difflib.get_close_matches(name.upper(), ids, n=1)
        hint = f"Did you mean {close[0]}?" if close else suggestion(name, ids)
        raise file_error(path, None, f"has {len(matches) or 'no'} objects named {excerpt(name)}. {hint}")
    return matches[0]


def _epoch(section: dict[str, Any], chief: Satellite) -> datetime:
    if "epoch" not in section:
        return chief.epoch or Orbit.model_fields["epoch"].default
    if (epoch := parse_utc(str(section["epoch"]))) is None:
        raise InputError(f"epoch is {excerpt(str(section['epoch']))}. Write it as in 2026-01-31T12:00:00Z")
    return epoch
