"""A run's states as Orbit Ephemeris Messages (CCSDS 502.0-B, version 2.0, KVN): a file for each spacecraft."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from ..astro.frames import states_rtn_to_inertial
from ..astro.reference import Reference
from ..core.arrays import Stack, Vector
from .run import Run, read_reference

_STATE = " %.9f %.9f %.9f %.12f %.12f %.12f\n"
"""In km and km/s, to the micrometre: relative states are small differences of these."""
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
    history, reference = run.history(), read_reference(run)
    states_km = _inertial(reference, history.t_s, history.states) / 1e3
    epochs = [_utc(reference.orbit.epoch, t_s) for t_s in history.t_s.tolist()]
    lines = "".join(epoch + _STATE for epoch in epochs)
    for number, (craft_id, path) in enumerate(zip(run.ids, oem_paths(run.ids, folder), strict=True)):
        header = _header(craft_id, reference, epochs)
        path.write_bytes((header + lines % tuple(states_km[:, number].ravel().tolist())).encode("ascii"))


def _inertial(reference: Reference, t_s: Vector, states: Stack) -> Stack:
    j2 = reference.dynamics == "j2"
    samples = zip(reference.inertial(t_s), states, strict=True)
    return np.array([states_rtn_to_inertial(chief, sample, j2=j2) for chief, sample in samples])


def _utc(epoch: datetime, t_s: float) -> str:
    """To the nanosecond, since a spacecraft moves 8 mm in a microsecond."""
    seconds, nanoseconds = divmod(round(t_s * 1e9) + epoch.microsecond * 1000, 10**9)
    whole = epoch.replace(microsecond=0, tzinfo=None) + timedelta(seconds=seconds)
    return f"{whole.isoformat()}.{nanoseconds:09d}"


def _header(craft_id: str, reference: Reference, epochs: Sequence[str]) -> str:
    name, frame = craft_id.encode("ascii", "backslashreplace").decode(), reference.orbit.frame
    model = "point mass and J2" if reference.dynamics == "j2" else "Clohessy-Wiltshire about a circular orbit"
    lines = [
        "CCSDS_OEM_VERS = 2.0",
        f"COMMENT Simulated states, with thrust. Gravity: {model}.",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = orbswarm",
        "",
        "META_START",
        f"OBJECT_NAME = {name}",
        f"OBJECT_ID = {name}",
        "CENTER_NAME = EARTH",
        f"REF_FRAME = {frame}",
        # TEME turns with the date, but the axes of a run stay where they were at its start.
        *[f"REF_FRAME_EPOCH = {epochs[0]}"] * (frame == "TEME"),
        "TIME_SYSTEM = UTC",
        f"START_TIME = {epochs[0]}",
        f"STOP_TIME = {epochs[-1]}",
        "META_STOP",
    ]
    return "\n".join(lines) + "\n\n"
