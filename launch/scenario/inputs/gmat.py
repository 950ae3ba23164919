"""GMAT's reports. Their headings read Spacecraft.Frame.X, and their units are always km and km/s."""

import functools
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ....astro.inertial import Axes
from . import numerals
from .ephemeris import Ephemeris, Time, TimedState, arcs_of, state_from
from .satellites import Catalogue, Satellite
from .table import ignored_note
from .text import excerpt, file_error
from .times import SPELT_DATE, from_day_count, parse_utc

_STATE = ("X", "Y", "Z", "VX", "VY", "VZ")
_FRAMES = {"EarthMJ2000Eq": "EME2000", "EarthICRF": "GCRF", "EarthFixed": "ITRF", "": "EME2000"}
_DATE = re.compile(r"(\w+)\.(UTC|TAI|TT|TDB|A1)(Gregorian|ModJulian)")
_ELAPSED = re.compile(r"(\w+)\.Elapsed(Secs|Days)")
_CELL = re.compile(rf'{SPELT_DATE}|[^\s,;"]+')
_Rows = Sequence[tuple[int, list[str]]]


def read_report(path: Path, text: str, header_line: int) -> Catalogue:
    """Each spacecraft has columns of its own, so one row can hold a whole swarm."""
    lines = text.split("\n")
    headings = _CELL.findall(lines[header_line - 1].lstrip("%# "))
    rows = [
        (number, cells)
        for number, line in enumerate(lines[header_line:], header_line + 1)
        if (cells := _CELL.findall(line)) and cells != headings and not cells[0].startswith(("%", "#"))
    ]
    if not rows:
        raise file_error(path, header_line, "there are no rows below this header. Run the mission again")
    if ragged := next((row for row in rows if len(row[1]) != len(headings)), None):
        problem = f"has {len(ragged[1])} cells under {len(headings)} headings"
        raise file_error(path, ragged[0], f"{problem}. Write the states to a ReportFile of their own")
    crafts: dict[str, dict[str, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))
    for place, heading in enumerate(headings):
        if found := re.fullmatch(r"(\w+)\.(?:(\w+)\.)?(V?[XYZ])", heading):
            crafts[found[1]][found[2] or ""][found[3]] = place
    satellites, used = [], set()
    for name, frames in crafts.items():
        frame = max(frames, key=lambda each: (each in _FRAMES, len(frames[each])))
        clock = _clock(headings, name)
        used |= {clock, *frames[frame].values()}
        load = functools.partial(_ephemeris, path, header_line, headings, rows, name, frame, frames[frame], clock)
        satellites.append(Satellite(path, header_line, name, (), load))
    return Catalogue(path, satellites, ignored_note([each for place, each in enumerate(headings) if place not in used]))


def _clock(headings: Sequence[str], name: str) -> int | None:
    """The column of times: a date before elapsed time, and the spacecraft's own before another's."""
    ranked = [
        (form is _ELAPSED, found[1] != name, place)
        for place, heading in enumerate(headings)
        for form in (_DATE, _ELAPSED)
        if (found := form.fullmatch(heading))
    ]
    return min(ranked)[2] if ranked else None


def _ephemeris(
    path: Path,
    header_line: int,
    headings: Sequence[str],
    rows: _Rows,
    name: str,
    frame: str,
    places: dict[str, int],
    clock: int | None,
) -> Ephemeris:
    if frame not in _FRAMES:
        problem = f"only the script says what the coordinate system {frame} is"
        raise file_error(path, header_line, f"{problem}. Report {name} in EarthMJ2000Eq, EarthICRF or EarthFixed")
    missing = [".".join(filter(None, (name, frame, each))) for each in _STATE if each not in places]
    if missing := missing + [f"{name}.UTCGregorian"] * (clock is None):
        raise file_error(path, header_line, f"the report lacks {', '.join(missing)}. Add that to the ReportFile")
    assert clock is not None
    samples = [
        TimedState(
            _time(path, line, headings[clock], cells[clock]),
            line,
            functools.partial(state_from, path, line, [cells[places[each]] for each in _STATE], [3] * 6),
        )
        for line, cells in rows
    ]
    notes = ("its headings name no coordinate system, so GMAT's default, EarthMJ2000Eq, is taken",) * (not frame)
    notes += (f"it has no dates, so {headings[clock]} counts from orbit.epoch",) * isinstance(samples[0].time, float)
    return Ephemeris(path, name, arcs_of(path, samples, Axes(_FRAMES[frame])), notes)


def _time(path: Path, line: int, heading: str, cell: str) -> Time:
    time: Time | None
    if date := _DATE.fullmatch(heading):
        time = parse_utc(cell, date[2]) if date[3] == "Gregorian" else from_day_count(cell, "gmat", date[2])
    elif (time := numerals.value(cell, ".")) and heading.endswith("Days"):
        time *= 86_400
    if time is None:
        raise file_error(path, line, f"{heading} is {excerpt(cell)}, which is not a time. Write the report again")
    return time
