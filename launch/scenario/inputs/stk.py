"""What STK writes: ephemeris files (.e), and reports as text."""

import functools
import re
from datetime import datetime
from pathlib import Path

from ....astro.inertial import Axes
from . import numerals
from .columns import LENGTH, unit_named
from .ephemeris import Ephemeris, Time, TimedState, arcs_of, state_from
from .frame_names import ANY_INERTIAL, RELATIVE, check_centre, checked_frame, frame_named
from .satellites import Catalogue, Satellite, placed_at
from .text import excerpt, file_error
from .times import SPELT_DATE, from_day_count, parse_utc, time_system

_DATA = re.compile(r"ephemeris(eci|j2000|ecf)?timeposvel(acc)?")
_IMPLIED_FRAMES = {"eci": "J2000", "j2000": "J2000", "ecf": "Fixed", None: "Fixed"}
_CELL = re.compile(rf"{SPELT_DATE}|\S+")
_RULE = re.compile(r"\s*-{3,}( +-{3,}){3,}\s*")
_TITLE = re.compile(r"\s*((?:Satellite|LaunchVehicle)-[^:]*)(?::\s+(\S.*))?")


def read_ephemeris(path: Path, text: str) -> Catalogue:
    """The file names no object, so the id is the file's own name."""
    keys: dict[str, tuple[int, str]] = {}
    rows: list[tuple[int, str]] = []
    data = None
    for number, line in enumerate(text.split("\n"), 1):
        word, *rest = line.partition("#")[0].split(maxsplit=1) or [""]
        if data and word[:1].isalpha():
            break
        if data and word:
            rows.append((number, line.partition("#")[0]))
        elif word.lower().startswith("ephemeris") and not rest:
            if not (data := _DATA.fullmatch(word.lower())):
                cure = "Export it as EphemerisTimePosVel, which has Cartesian positions and velocities"
                raise file_error(path, number, f"{excerpt(word)} cannot be read. {cure}")
        elif rest:
            keys[word.lower()] = number, rest[0].strip()
    if not (data and rows):
        raise file_error(path, None, "is from STK, but has no rows of EphemerisTimePosVel. Export an ephemeris (.e)")

    line_of_centre, centre = keys.get("centralbody", (None, "Earth"))
    with placed_at(path, line_of_centre):
        check_centre(centre)
    line_of_unit, name = keys.get("distanceunit", (None, "meters"))
    if (unit := unit_named(name, LENGTH)) is None:
        raise file_error(path, line_of_unit, f"DistanceUnit is {excerpt(name)}. Export it in Meters or Kilometers")
    samples = []
    for number, row in rows:
        stamp, *cells = _CELL.findall(row)
        read = functools.partial(state_from, path, number, cells[:6] if data[2] else cells, [unit.exponent] * 6)
        samples.append(TimedState(_time(path, number, stamp, keys.get("timeformat", (0, "EpSec"))[1]), number, read))
    zero = _date(path, keys, "ScenarioEpoch") if isinstance(samples[0].time, float) else None
    ephemeris = Ephemeris(path, path.stem, arcs_of(path, samples, _axes(path, keys, _IMPLIED_FRAMES[data[1]]), zero))
    return Catalogue(path, [Satellite(path, rows[0][0], path.stem, (), lambda: ephemeris)])


def _axes(path: Path, keys: dict[str, tuple[int, str]], implied: str) -> Axes:
    line, name = keys.get("coordinatesystem", (None, implied))
    is_frozen = name.lower().endswith("ofepoch")
    with placed_at(path, line):
        frame = "GCRF" if name.lower() == "inertial" else checked_frame(name[:-5] + "Date" if is_frozen else name)
    if frame == RELATIVE:
        raise file_error(path, line, f"{name} does not say what the states are relative to. Export them in ICRF")
    return Axes(frame, _date(path, keys, "CoordinateSystemEpoch") if is_frozen else None)


def _date(path: Path, keys: dict[str, tuple[int, str]], key: str) -> datetime:
    line, text = keys.get(key.lower(), (None, ""))
    if (date := parse_utc(text)) is None:
        problem = f"{key} is {excerpt(text) if text else 'missing'}"
        raise file_error(path, line, f"{problem}. Give it as in: {key} 31 Jan 2026 12:00:00.000")
    return date


def _time(path: Path, line: int, stamp: str, form: str) -> Time:
    time: Time | None
    if form.lower() == "epsec":
        time = numerals.value(stamp, ".")
    elif form.lower() == "jdate":
        time = from_day_count(stamp, "jd")
    elif system := "UTC" if form.lower().startswith("iso") else time_system(form):
        time = parse_utc(stamp, system)
    else:
        raise file_error(path, None, f"TimeFormat {excerpt(form)} cannot be read. Export it with EpSec or UTCG")
    if time is None:
        raise file_error(path, line, f"{excerpt(stamp)} is not a time in {form}. Export the file again")
    return time


def report_as_table(path: Path, text: str) -> str:
    """The report as a table with tabs, line for line. The title gives each row its id and its frame."""
    lines = text.split("\n")
    table = [""] * len(lines)
    names: list[str] = []
    labels: dict[str, str] = {}
    header = None
    for place, line in enumerate(lines):
        cells = re.split(r"\s{2,}|\t", line.strip())
        if (name := line.strip().removeprefix("Satellite-")) in names:
            labels["id"] = name
        elif title := _TITLE.fullmatch(line.rstrip()):
            names = [each.partition("-")[2] for each in title[1].split(", ")]
            labels = {"id": names[0]} | (_frame_in(path, place + 1, title[2]) if title[2] else {})
        elif place + 1 < len(lines) and _RULE.fullmatch(lines[place + 1]):
            header = header or [*cells, *labels]
            if header != [*cells, *labels]:
                raise file_error(path, place + 1, "a table with other columns starts here. Keep only the states")
            table[place] = "\t".join(header)
        elif header and len(cells) > 1 and re.match(r"-?\d", cells[0]):
            table[place] = "\t".join([*cells, *labels.values()])
    return "\n".join(table)


def _frame_in(path: Path, line: int, style: str) -> dict[str, str]:
    for word in re.findall(r"\w+", re.sub(r"(?i) of date", "OfDate", style)):
        if frame := frame_named(word):
            # STK's inertial frame for the Earth is ICRF.
            return {"frame": "GCRF" if frame == ANY_INERTIAL else frame}
    problem = f"the title {excerpt(style)} names no frame that can be read"
    raise file_error(path, line, f"{problem}. Export the report J2000, ICRF or Fixed Position Velocity")
