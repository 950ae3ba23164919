"""Reference orbits from element sets, ephemerides and inertial states."""

import difflib
import typing
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from ....astro.elements import osculating_elements
from ....astro.inertial import FIXED, OF_DATE, Axes
from ....astro.orbit import Orbit
from ....core.errors import InputError
from ..validation import suggestion
from .frame_names import ANY_INERTIAL
from .satellites import Catalogue, Instant, Satellite
from .selection import Index
from .state_file import read_state_file
from .states import checked_fix
from .text import about, excerpt, file_error
from .times import parse_utc

_KEYS = ("source", "object", "epoch", "frame")
_MAX_ECCENTRICITY = 0.9
_ORBIT_FRAMES = typing.get_args(Orbit.model_fields["frame"].annotation)


class ResolvedOrbit(NamedTuple):
    section: dict[str, Any]
    """`[orbit]` as osculating elements."""
    notes: tuple[str, ...] = ()


def read_orbit(section: dict[str, Any], folder: Path, select: Sequence[str] = ()) -> ResolvedOrbit:
    """The `[orbit]` section, in whatever form it was given. `select` is `swarm.select`."""
    _check_keys(section)
    if "source" not in section:
        return ResolvedOrbit(section)
    path = folder / Path(str(section["source"]).replace("\\", "/")).expanduser()
    catalogue = read_state_file(path)
    if not isinstance(catalogue, Catalogue):
        catalogue.table.check(range(len(catalogue.table.lines)))
        cure = "Give a TLE, an OMM, OPM or OEM, or inertial states with columns such as x_eci_km"
        raise file_error(path, None, f"holds relative states, which say nothing of the orbit. {cure}")
    chief = _chosen(catalogue, section.get("object"), select)
    trajectory = chief.trajectory()
    epoch = _epoch(section["epoch"]) if "epoch" in section else trajectory.epoch
    moment = Instant(epoch or Orbit.model_fields["epoch"].default)
    fix = trajectory.at(moment)
    frame = section.get("frame", _frame_for(fix.axes))
    if frame not in _ORBIT_FRAMES:
        raise InputError(f"frame cannot be {excerpt(str(frame))}. {suggestion(str(frame), _ORBIT_FRAMES)}")
    if epoch is None and fix.axes.frame not in (ANY_INERTIAL, frame) and not {fix.axes.frame, frame} <= set(FIXED):
        problem = f"has no dates, and it takes one to turn {fix.axes.frame} into {frame}"
        raise file_error(path, None, f"{problem}. Set orbit.epoch, or add a column named epoch")
    fix = checked_fix(chief, fix, Axes(frame, moment.epoch if frame in OF_DATE else None), moment)
    elements = osculating_elements(fix.state)
    if elements["eccentricity"] > _MAX_ECCENTRICITY:
        problem = f"the orbit of {chief.id} has an eccentricity over {_MAX_ECCENTRICITY}"
        raise file_error(chief.path, fix.line, f"{problem}. Check the velocity and its unit")
    notes = about(path, catalogue.notes + fix.notes)
    return ResolvedOrbit(elements | {"epoch": moment.epoch, "frame": frame}, notes)


def _check_keys(section: dict[str, Any]) -> None:
    for key in (key for key in section if key not in _KEYS):
        if "source" in section and key in Orbit.model_fields:
            raise InputError(f"source and {key} both describe the orbit. Keep the file or the elements")
        if "source" in section:
            raise InputError(f"there is no key {key}. {suggestion(key, _KEYS)}")
        if key.lower() in ("tle", "omm", "file", "path") or difflib.get_close_matches(key, ["source"]):
            raise InputError(f'there is no key {key}. Name a file of element sets or states with source = "FILE"')
    if "object" in section and "source" not in section:
        raise InputError('object picks a satellite from a file. Name that file with source = "FILE"')


def _chosen(catalogue: Catalogue, name: object, select: Sequence[str]) -> Satellite:
    """The object that is named, or else the first of the swarm, or else the first in the file."""
    index = Index(catalogue.ids, catalogue.other_names)
    if name is None:
        return catalogue.satellites[next((row for each in select for row in index.matching(each)), 0)]
    if len(rows := index.matching(str(name))) != 1:
        raise file_error(catalogue.path, None, index.why_not_one(str(name)))
    return catalogue.satellites[rows[0]]


def _frame_for(axes: Axes) -> str:
    """The file's own frame, where a run can be in it."""
    if axes.frame == ANY_INERTIAL:
        return Orbit.model_fields["frame"].default
    return axes.frame if axes.frame in _ORBIT_FRAMES else "GCRF"


def _epoch(value: object) -> datetime:
    if (epoch := parse_utc(str(value))) is None:
        raise InputError(f"epoch is {excerpt(str(value))}. Write it as in 2026-01-31T12:00:00Z")
    if not 1957 <= epoch.year <= 2200:
        raise InputError(f"epoch must lie between the years 1957 and 2200, not in {epoch.year}")
    return epoch
