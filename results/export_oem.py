"""A run's states as Orbit Ephemeris Messages (CCSDS 502.0-B, version 2.0, KVN): a file for each spacecraft."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ..astro.inertial import FIXED, Axes, axes_of, convert
from ..astro.inertial_anchor import OrbitPath, anchor_of
from ..astro.inertial_time import elapsed_s, utc_after
from ..world.properties import Sections
from ..world.true_orbit import true_orbit
from .folder import SCENARIO
from .run import Run, damaged, read_reference

_STATE = " %.9f %.9f %.9f %.12f %.12f %.12f\n"
"""In km and km/s, to the micrometre: relative states are small differences of these."""
_MODELS = {
    "j2": "point mass and J2",
    "cw": "Clohessy-Wiltshire about the reference orbit",
    "full": "gravity field, Sun and Moon, and any drag and solar pressure",
}
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def has_orbit(run: Run) -> bool:
    return bool(run.scenario["world"]["dynamics"] != "free")


def oem_paths(ids: Sequence[str], folder: Path) -> list[Path]:
    """Named for the ids, as far as any file system allows, and numbered where that leaves two alike."""
    taken: set[str] = set()
    paths: list[Path] = []
    for craft_id in ids:
        plain = unicodedata.normalize("NFKD", craft_id).encode("ascii", "ignore").decode()
        name = stem = re.sub(r"[^\w-]+", "_", plain).strip("_-") or "spacecraft"
        number = len(paths)
        while name.lower() in taken or _WINDOWS_DEVICE.fullmatch(name):
            name, number = f"{stem}-{number}", number + 1
        taken.add(name.lower())
        paths.append(folder / f"{name}.oem")
    return paths


def write_oem(run: Run, folder: Path) -> None:
    history, anchor = run.history(), anchor_of(read_reference(run), _true_orbit(run))
    orbit = anchor.reference.orbit
    # The standard allows TEME in an OMM only.
    frame = orbit.frame if orbit.frame in FIXED else "EME2000"
    states = np.array([anchor.to_inertial(*sample) for sample in zip(history.states, history.t_s, strict=True)])
    states_km = convert(states, axes_of(orbit), Axes(frame), orbit.epoch) / 1e3
    epochs = [_utc(orbit.epoch, t_s) for t_s in history.t_s.tolist()]
    lines = "".join(epoch + _STATE for epoch in epochs)
    for number, (craft_id, path) in enumerate(zip(run.ids, oem_paths(run.ids, folder), strict=True)):
        header = _header(craft_id, run.scenario["world"]["dynamics"], frame, epochs)
        path.write_bytes((header + lines % tuple(states_km[:, number].ravel().tolist())).encode("ascii"))


def _true_orbit(run: Run) -> OrbitPath | None:
    try:
        return true_orbit(Sections.of(run.scenario))
    except ValueError as error:
        raise damaged(run.folder / SCENARIO, error) from None


def _utc(epoch: datetime, t_s: float) -> str:
    """To the nanosecond, since a spacecraft moves 8 mm in a microsecond."""
    seconds, nanoseconds = divmod(round(t_s * 1e9) + epoch.microsecond * 1000, 10**9)
    start = epoch.replace(microsecond=0)
    whole = utc_after(start, seconds)
    in_leap_second = elapsed_s(start, whole) < seconds
    return f"{whole:%Y-%m-%dT%H:%M}:{whole.second + in_leap_second:02d}.{nanoseconds:09d}"


def _header(craft_id: str, dynamics: str, frame: str, epochs: Sequence[str]) -> str:
    name = craft_id.encode("ascii", "backslashreplace").decode()
    lines = [
        "CCSDS_OEM_VERS = 2.0",
        f"COMMENT Simulated states, with thrust. Dynamics: {_MODELS[dynamics]}.",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = orbswarm",
        "",
        "META_START",
        f"OBJECT_NAME = {name}",
        f"OBJECT_ID = {name}",
        "CENTER_NAME = EARTH",
        f"REF_FRAME = {frame}",
        "TIME_SYSTEM = UTC",
        f"START_TIME = {epochs[0]}",
        f"STOP_TIME = {epochs[-1]}",
        "META_STOP",
    ]
    return "\n".join(lines) + "\n\n"
