"""TLEs and OMMs. They hold mean elements, which mean something only to SGP4, and it answers in TEME."""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec
from sgp4.io import compute_checksum

from ....astro.inertial import Axes
from . import numerals
from .messages import ELEMENTS, OrbitMessage, of_object, required, split_unit
from .satellites import Fix, Instant, Satellite, own_ids
from .selection import canonical
from .text import excerpt, file_error
from .times import EXAMPLE, parse_utc, written

MAX_AGE_DAYS = 30
_CHECKS_ON_THE_WAY = 32
"""Past its decay SGP4 lets an orbit shrink to nothing and grow again, so the time before its use is tried too."""
_MAX_GROWTH = 1.1
"""Of the semi-major axis. More is the drag polynomial running wild."""
_SGP4_ZERO = datetime(1949, 12, 31, tzinfo=UTC)
_SGP4_ZERO_JD = 2433281.5
_TLE_LINES = (
    re.compile(r"1 [ \dA-Z][ \d]{3}\d[A-Z ] .{8} \d\d[ \d]{3}\.\d{8} .\.\d{8}( [-+ ][ \d]{5}[-+ ]\d){2} . .{4}\d?"),
    re.compile(r"2 [ \dA-Z][ \d]{3}\d( [ \d]{3}\.\d{4}){2} [ \d]{7}( [ \d]{3}\.\d{4}){2} [ \d]{2}\.\d{8}.{5}\d?"),
)
_TLE_START = re.compile(r"[12] +([\dA-Z]\d{0,4})[A-Z]? .*\d\.\d{4}")
_CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"),
    "EPHEMERIS_TYPE": ("0", "0.0", "2", "SGP4"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}
"""What these keywords must say, where they are given, for SGP4 to apply."""
_UNITS = dict(zip(ELEMENTS, ("rev/day|rev/d", "", *["deg"] * 4, "1/er"), strict=True))
_NO_NUMBERS = ("", "0", "99999")
"""What people write for satellites that have none yet."""


class _Model(NamedTuple):
    line: int | None
    epoch: datetime
    sgp4: Satrec
    decay: datetime | None = None


class ElementSet(NamedTuple):
    line: int | None
    name: str
    number: str
    designator: str
    dated: str
    """The epoch, as it is written."""
    model: Callable[[], _Model]


def satellites_of(path: Path, sets: Iterable[ElementSet]) -> list[Satellite]:
    """Each has its name as its id or, where that is missing or shared, its catalogue number."""
    by_number = defaultdict(list)
    for each in sets:
        by_number[canonical(each.number)].append(each)
    histories = [history for number, group in by_number.items() for history in _objects(number, group)]
    histories.sort(key=lambda history: history[0].line or 0)
    names = [_names(history) for history in histories]
    return [
        Satellite(path, history[0].line, own, others, functools.partial(_History, path, own, history))
        for own, others, history in zip(own_ids(names), names, histories, strict=True)
    ]


def _objects(number: str, sets: list[ElementSet]) -> Iterable[list[ElementSet]]:
    """One number is one object, even if it was renamed. But a made-up cluster often has one number and one epoch."""
    if len(sets) == 1:
        return [sets]
    is_cluster = len({(each.name, each.dated) for each in sets}) > len({each.dated for each in sets})
    if not is_cluster and number not in _NO_NUMBERS:
        return [sets]
    if number in _NO_NUMBERS and len({(each.name, each.designator, each.dated) for each in sets}) < len(sets):
        return [[each] for each in sets]  # nothing tells them apart, so their ids will be refused
    by_name = defaultdict(list)
    for each in sets:
        by_name[each.name, each.designator].append(each)
    return by_name.values()


def _names(history: Sequence[ElementSet]) -> tuple[str, ...]:
    newest_first = sorted(history, key=lambda each: each.dated, reverse=True)
    names = (name for each in newest_first for name in (each.name, each.number, each.designator))
    return tuple(dict.fromkeys(filter(None, names)))


class _History:
    def __init__(self, path: Path, name: str, sets: Sequence[ElementSet]) -> None:
        self._path, self._name, self._models = path, name, [each.model() for each in sets]
        self.epoch = max(each.epoch for each in self._models)

    def at(self, moment: Instant) -> Fix:
        time = moment.time
        # Of two with one epoch, the later in the file is the correction.
        model = min(reversed(self._models), key=lambda each: abs(each.epoch - time))
        if abs(time - model.epoch) > timedelta(days=MAX_AGE_DAYS):
            problem = (
                f"{self._name} is dated {model.epoch:%Y-%m-%d}, more than {MAX_AGE_DAYS} days from {time:%Y-%m-%d}"
            )
            raise file_error(self._path, model.line, f"{problem}. Use a nearer element set, or change orbit.epoch")
        age_min = (time - model.epoch) / timedelta(minutes=1)
        error, position_km, velocity_km_s = model.sgp4.sgp4_tsince(age_min)
        state = 1e3 * np.array([*position_km, *velocity_km_s])
        reason = SGP4_ERRORS.get(error) or _why_unfit(model, time, age_min)
        if reason or not np.isfinite(state).all():
            problem = f"SGP4 cannot place {self._name} at {written(time)}: {reason or 'its elements are out of range'}"
            raise file_error(self._path, model.line, f"{problem}. Correct it, leave it out, or change orbit.epoch")
        choice = f"{self._name} has {len(self._models)} element sets. That of {written(model.epoch)} is used"
        return Fix(state, Axes("TEME"), model.line, notes=(choice,) * (len(self._models) > 1))


def _why_unfit(model: _Model, time: datetime, age_min: float) -> str | None:
    has_grown = model.sgp4.am > _MAX_GROWTH * model.sgp4.a
    if model.decay and time >= model.decay + timedelta(days=1):
        return f"it decayed on {model.decay:%Y-%m-%d}"
    for step in range(1, _CHECKS_ON_THE_WAY):
        if model.sgp4.sgp4_tsince(age_min * step / _CHECKS_ON_THE_WAY)[0]:
            return "it has decayed by then" if age_min > 0 else "its drag is too great to go back so far"
    return "its drag is too great for so long a time" if has_grown else None


def from_tle(path: Path, text: str) -> Iterator[ElementSet]:
    """A set that is damaged, or lacks a line, still has its names. It is refused only if it is wanted."""
    lines = ((number, line.replace("\u00a0", " ").strip()) for number, line in enumerate(text.split("\n"), 1))
    filled = [(number, line) for number, line in lines if line and not line.startswith("#")]
    name, place = "", 0
    while place < len(filled):
        number, line = first = filled[place]
        place += 1
        if not (start := _TLE_START.match(line)):
            name = line.removeprefix("0 ").strip()
            continue
        second = filled[place] if place < len(filled) else (number + 1, "")
        is_first = line.startswith("1")
        place += is_first and second[1].startswith("2 ")
        model = functools.partial(_tle_model, path, first, second)
        yield ElementSet(number, name, start[1], line[9:17].strip() * is_first, _sortable(line[18:32]), model)
        name = ""


def _sortable(epoch: str) -> str:
    return ("19" if epoch >= "57" else "20") + epoch


def _tle_model(path: Path, *lines: tuple[int, str]) -> _Model:
    number = lines[0][0]
    first, second = (_checked(path, which, *line) for which, line in enumerate(lines, 1))
    if first[2:7] != second[2:7]:
        raise file_error(path, number, "this line and the next are of different objects. Pair them again")
    if first[62] == "4":
        raise file_error(path, number, "this is an SGP4-XP element set. Use an ordinary one")
    model = Satrec.twoline2rv(first, second, WGS72)
    return _Model(
        number, _SGP4_ZERO + timedelta(model.jdsatepoch - _SGP4_ZERO_JD) + timedelta(model.jdsatepochF), model
    )


def _checked(path: Path, which: int, number: int, line: str) -> str:
    """The library's quick parser takes anything, and a shifted column would give another orbit."""
    if line[69:70].isspace():  # some archives keep remarks to the right
        line = line[:69]
    if not (line.isascii() and _TLE_LINES[which - 1].fullmatch(line)):
        problem = f"{excerpt(line)} is not line {which} of a TLE, which has 69 fixed columns"
        raise file_error(path, number, f"{problem}. Copy it again, with its spaces")
    if len(line) == 69 and int(line[68]) != (checksum := compute_checksum(line)):
        problem = f"the checksum is {line[68]}, but the line adds up to {checksum}"
        raise file_error(path, number, f"{problem}. Copy it again or, if you edited it, correct the last digit")
    return line


def from_omm(path: Path, message: OrbitMessage) -> ElementSet:
    keys = ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID", "EPOCH")
    name, number, designator, dated = (message.values.get(key, "") for key in keys)
    return ElementSet(message.line, name, number, designator, dated, functools.partial(_omm_model, path, message))


def _omm_model(path: Path, message: OrbitMessage) -> _Model:
    line, values, of = message.line, message.values, of_object(message)
    if message.fault:
        raise file_error(path, line, message.fault)
    for key, allowed in _CONVENTIONS.items():
        if values.get(key) and values[key].upper() not in allowed:
            problem = f"{key}{of} is {excerpt(values[key])}, and SGP4 needs {allowed[0]}"
            raise file_error(path, line, f"{problem}. Use an SGP4 element set, or inertial states")
    if (epoch := parse_utc(values.get("EPOCH", ""))) is None:
        raise file_error(path, line, f"EPOCH{of} is {excerpt(values.get('EPOCH', ''))}. {EXAMPLE}")
    # Space-Track's older lists give the fraction of the second apart.
    if values.get("EPOCH_MICROSECONDS", "").isdecimal() and not epoch.microsecond:
        epoch += timedelta(microseconds=int(values["EPOCH_MICROSECONDS"][:6]))

    def element(key: str) -> float:
        number, unit = split_unit(required(path, message, key))
        if unit and _UNITS[key] and not re.match(_UNITS[key], unit, re.IGNORECASE):
            raise file_error(path, line, f"{key}{of} is in {excerpt(unit)}. Give it in {_UNITS[key].split('|')[0]}")
        value = numerals.value(number, ".") if "," not in number else None
        if value is None or not math.isfinite(value):
            raise file_error(path, line, f"{key}{of} is {excerpt(number)}. Make it a number")
        return value

    revolutions_a_day, eccentricity, *angles_deg, bstar = map(element, ELEMENTS)
    inclination, node, perigee, anomaly = map(math.radians, angles_deg)
    days, motion_rad_min = (epoch - _SGP4_ZERO) / timedelta(days=1), revolutions_a_day * math.tau / 1440
    model = Satrec()
    # The catalogue number and the derivatives of the mean motion play no part in SGP4.
    elements = (eccentricity, perigee, inclination, anomaly, motion_rad_min, node)
    model.sgp4init(WGS72, "i", 0, days, bstar, 0.0, 0.0, *elements)
    return _Model(line, epoch, model, parse_utc(values.get("DECAY_DATE", "")))
