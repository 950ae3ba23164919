"""OPMs and OEMs: osculating states, in the frame and the time system that each names."""

import functools
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from ....astro.inertial import OF_DATE, Axes
from ....core.arrays import Vector
from .columns import LENGTH, SPEED, unit_named
from .ephemeris import Arc, Ephemeris, TimedState, arcs_of, state_from
from .frame_names import ANY_INERTIAL, RELATIVE, check_centre, checked_frame
from .messages import MANOEUVRE, SPACECRAFT, STATE, OrbitMessage, of_object, required, split_unit
from .satellites import Satellite, own_ids, placed_at
from .text import excerpt, file_error
from .times import EXAMPLE, checked_system, parse_utc

_IN_LEAP_SECOND = re.compile(r"T23:59:60")
_ESCAPE = re.compile(r"\\(x[0-9a-f]{2}|u[0-9a-f]{4}|U000[0-9a-f]{5})")
"""How `orbswarm export` writes the letters that the standard does not allow."""


def satellites_of(path: Path, messages: Sequence[OrbitMessage]) -> list[Satellite]:
    objects = defaultdict(list)
    for message in messages:
        names = (_unescaped(message.values.get(key, "")) for key in ("OBJECT_NAME", "OBJECT_ID"))
        objects[tuple(filter(None, names))].append(message)
    return [
        Satellite(path, parts[0].line, own, names, functools.partial(_ephemeris, path, own, parts))
        for own, (names, parts) in zip(own_ids(list(objects)), objects.items(), strict=True)
    ]


def _unescaped(name: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1][1:], 16)), name)


def _ephemeris(path: Path, name: str, messages: Sequence[OrbitMessage]) -> Ephemeris:
    given = {key for message in messages for key in message.values}
    notes = ["its manoeuvres are not flown"] * (MANOEUVRE in given)
    if unused := [key for key in SPACECRAFT if key in given]:
        notes.append(f"the scenario describes the spacecraft, so these are ignored: {', '.join(unused)}")
    return Ephemeris(path, name, [arc for message in messages for arc in _arcs(path, message)], tuple(notes))


def _arcs(path: Path, message: OrbitMessage) -> list[Arc]:
    centre, frame, system = (required(path, message, key) for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"))
    with placed_at(path, message.line):
        check_centre(centre)
        frame, system = checked_frame(frame), checked_system(system)
    if frame in (RELATIVE, ANY_INERTIAL):
        problem = f"REF_FRAME{of_object(message)} is {message.values['REF_FRAME']}, which does not fix the axes"
        raise file_error(path, message.line, f"{problem}. Name an Earth-centred frame, such as EME2000")

    def date(line: int | None, what: str, text: str) -> datetime:
        if (time := parse_utc(text, system)) is None:
            raise file_error(path, line, f"{what}{of_object(message)} is {excerpt(text)}. {EXAMPLE}")
        return time

    def optional(key: str) -> datetime | None:
        return date(message.line, key, message.values[key]) if message.values.get(key) else None

    axes = Axes(frame, optional("REF_FRAME_EPOCH") if frame in OF_DATE else None)
    if message.kind == "OPM":
        time = date(message.line, "EPOCH", required(path, message, "EPOCH"))
        cells = [required(path, message, key) for key in STATE]
        return arcs_of(
            path, [TimedState(time, message.line, functools.partial(_state, path, message.line, cells))], axes
        )
    samples = []
    for line, row in message.rows:
        stamp, *cells = row.split() or [""]
        # `datetime` cannot hold a leap second. The samples on either side of it serve.
        if not _IN_LEAP_SECOND.search(stamp):
            read = functools.partial(_state, path, line, cells[:6] if len(cells) == 9 else cells)
            samples.append(TimedState(date(line, "the time", stamp), line, read))
    if not samples:
        raise file_error(path, message.line, f"the segment{of_object(message)} has no states. Fetch the file again")
    return arcs_of(path, samples, axes, usable=(optional("USEABLE_START_TIME"), optional("USEABLE_STOP_TIME")))


def _state(path: Path, line: int | None, cells: Sequence[str]) -> Vector:
    """In km and km/s as the standard has it, unless another unit is stated."""
    numbers, exponents = [], []
    for axis, cell in enumerate(cells):
        number, name = split_unit(cell)
        quantity, usual = (LENGTH, "km") if axis < 3 else (SPEED, "km/s")
        if (unit := unit_named(name or usual, quantity)) is None:
            raise file_error(path, line, f"the unit of {excerpt(cell)} is not known. Give it in {usual}")
        numbers.append(number)
        exponents.append(unit.exponent)
    return state_from(path, line, numbers, exponents)
