"""TLEs and OMMs. They hold mean elements, which mean something only to SGP4, and it answers in TEME."""

import functools
import math
import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec
from sgp4.io import compute_checksum

from ....core.arrays import Vector
from . import numerals, omm
from .satellites import Satellite, check_ids, parse_utc
from .text import excerpt, file_error

MAX_AGE_DAYS = 30
_SGP4_ZERO = datetime(1949, 12, 31, tzinfo=UTC)
_SGP4_ZERO_JD = 2433281.5
_TLE_LINES = (
    re.compile(r"1 [ \dA-Z][ \d]{3}\d[A-Z ] .{8} \d\d[ \d]{3}\.\d{8} .\.\d{8}( [-+ ][ \d]{5}[-+ ]\d){2} . .{4}\d?"),
    re.compile(r"2 [ \dA-Z][ \d]{3}\d( [ \d]{3}\.\d{4}){2} [ \d]{7}( [ \d]{3}\.\d{4}){2} [ \d]{2}\.\d{8}.{5}\d?"),
)


class _ElementSet(NamedTuple):
    line: int | None
    name: str
    number: str
    designator: str
    epoch: datetime
    model: Satrec


def read_element_sets(path: Path, text: str, *, tle: bool) -> list[Satellite]:
    """Each has its name as its id or, where that is missing or shared, its catalogue number."""
    if tle:
        sets = list(_from_tle(path, text))
    else:
        sets = [_from_omm(path, message) for message in omm.read_messages(path, text)]
    if not sets:
        raise file_error(path, None, "holds no element set. Give a TLE, an OMM or a table of states")
    bearers = Counter(each.name for each in sets)
    satellites = []
    for each in sets:
        names = [name for name in (each.name, each.number, each.designator) if name] or ["unnamed"]
        own = names[1] if each.name and bearers[each.name] > 1 and len(names) > 1 else names[0]
        state_at = functools.partial(_propagated, path, own, each)
        satellites.append(Satellite(own, each.line, "TEME", each.epoch, state_at, other_names=tuple(names)))
    check_ids(path, [each.id for each in satellites], [each.line for each in satellites])
    return satellites


def _propagated(path: Path, name: str, elements: _ElementSet, time: datetime) -> Vector:
    age = time - elements.epoch
    if abs(age) > timedelta(days=MAX_AGE_DAYS):
        problem = f"{name} is dated {elements.epoch:%Y-%m-%d}, more than {MAX_AGE_DAYS} days from {time:%Y-%m-%d}"
        raise file_error(path, elements.line, f"{problem}. Use a nearer element set, or change orbit.epoch")
    error, position_km, velocity_km_s = elements.model.sgp4_tsince(age / timedelta(minutes=1))
    state = 1e3 * np.array([*position_km, *velocity_km_s])
    if error or not np.isfinite(state).all():
        reason = SGP4_ERRORS.get(error, "its elements are out of range")
        raise file_error(path, elements.line, f"SGP4 cannot place {name}: {reason}. Correct or remove it")
    return state


def _from_tle(path: Path, text: str) -> Iterator[_ElementSet]:
    lines = ((number, line.replace("\u00a0", " ").strip()) for number, line in enumerate(text.split("\n"), 1))
    lines = ((number, line) for number, line in lines if line and not line.startswith("#"))
    name = ""
    for number, line in lines:
        if not re.match(r"[12] +[\dA-Z]\d{0,4}[A-Z]? .*\d\.\d{4}", line):
            name = line.removeprefix("0 ").strip()
            continue
        first = _checked(path, 1, number, line)
        second = _checked(path, 2, *next(lines, (number + 1, "")))
        if first[2:7] != second[2:7]:
            raise file_error(path, number, "this line and the next are of different objects. Pair them again")
        if first[62] == "4":
            raise file_error(path, number, "this is an SGP4-XP element set. Use an ordinary one")
        model = Satrec.twoline2rv(first, second, WGS72)
        epoch = _SGP4_ZERO + timedelta(model.jdsatepoch - _SGP4_ZERO_JD) + timedelta(model.jdsatepochF)
        yield _ElementSet(number, name, first[2:7].strip(), first[9:17].strip(), epoch, model)
        name = ""


def _checked(path: Path, which: int, number: int, line: str) -> str:
    """The library's quick parser takes anything, and a shifted column would give another orbit."""
    if not (line.isascii() and _TLE_LINES[which - 1].fullmatch(line)):
        problem = f"{excerpt(line)} is not line {which} of a TLE, which has 69 fixed columns"
        raise file_error(path, number, f"{problem}. Copy it again, with its spaces")
    if len(line) == 69 and int(line[68]) != (checksum := compute_checksum(line)):
        problem = f"the checksum is {line[68]}, but the line adds up to {checksum}"
        raise file_error(path, number, f"{problem}. Copy it again or, if you edited it, correct the last digit")
    return line


def _from_omm(path: Path, message: omm.Message) -> _ElementSet:
    line, values = message
    name, number, designator = (values.get(key, "") for key in ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID"))
    of = f" of {name or number}" if name or number else ""
    for key, allowed in omm.CONVENTIONS.items():
        if values.get(key) and values[key].upper() not in allowed:
            problem = f"{key}{of} is {excerpt(values[key])}, and SGP4 needs {allowed[0]}"
            raise file_error(path, line, f"{problem}. Use an SGP4 element set, or inertial states")
    if (epoch := parse_utc(values.get("EPOCH", ""))) is None:
        problem = f"EPOCH{of} is {excerpt(values.get('EPOCH', ''))}"
        raise file_error(path, line, f"{problem}. Write it as in 2026-01-31T12:00:00.000")

    def element(key: str) -> float:
        if not values.get(key):
            raise file_error(path, line, f"{key}{of} is missing. Add it")
        value = numerals.value(values[key], ".") if "," not in values[key] else None
        if value is None or not math.isfinite(value):
            raise file_error(path, line, f"{key}{of} is {excerpt(values[key])}. Make it a number")
        return value

    revolutions_a_day, eccentricity, *angles_deg, bstar = map(element, omm.ELEMENTS)
    inclination, node, perigee, anomaly = map(math.radians, angles_deg)
    days, motion_rad_min = (epoch - _SGP4_ZERO) / timedelta(days=1), revolutions_a_day * math.tau / 1440
    model = Satrec()
    # The catalogue number and the derivatives of the mean motion play no part in SGP4.
    model.sgp4init(
        WGS72,
        "i",
        0,
        days,
        bstar,
        0.0,
        0.0,
        eccentricity,
        perigee,
        inclination,
        anomaly,
        motion_rad_min,
        node,
    )
    return _ElementSet(line, name, number, designator, epoch, model)
