"""The time at which each row of a table holds."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from . import numerals
from .columns import Column
from .ephemeris import Time
from .satellites import placed_at
from .state_columns import TO_IGNORE, is_harmless, spaced
from .table import Table
from .text import excerpt
from .times import EXAMPLE, checked_system, from_day_count, parse_utc, time_system

_SYSTEM = Column("time_system", aliases=("timescale", "timesys"))
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "epsec"), 1.0),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86_400.0),
}
_NAMES = {"epoch", "time", "date", "datetime", "timestamp", "epochutc", "timeutc", "elapsed", "jd", "mjd", "jdate"}
_FILLERS = {"t", "t0", "iso", "iso8601", "8601", "isot", "z", "gmt", "state", "start", "in", "ep", "stamp", "ymd"}
_PARTS = re.compile(
    r"((gps|utc) )?(year|yr|month|day|doy|hour|minute|seconds?|secs?|week|tow|met( s)?|julian.*|unix.*)"
)
_JOINED = re.compile(r"(gps|tai|sim|start|obs)time|t ?(start|offset|epoch)( \w+)?")
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d*)?)?Z?")


@dataclass(frozen=True)
class TimeColumn:
    table: Table
    heading: str
    cells: Sequence[str]
    systems: Sequence[str] | None

    @functools.cached_property
    def varies(self) -> bool:
        return len(set(self.cells)) > 1

    def time(self, row: int) -> Time:
        """A date, or seconds after `orbit.epoch`."""
        cell, words = self.cells[row], spaced(self.heading).split()
        system = next(filter(None, map(time_system, words)), "UTC")
        if self.systems:
            with placed_at(self.table.path, self.table.lines[row]):
                system = checked_system(self.systems[row])
        number = numerals.value(cell, "," if "," in cell and "." not in cell else ".")
        unit_s = next((_SECONDS[word] for word in words if word in _SECONDS), None)
        time: Time | None
        if number is None:
            time = parse_utc(cell, system)
        elif count := next((each for each in ("mjd", "jd", "jdate") if each in words), None):
            time = from_day_count(cell, "mjd" if count == "mjd" else "jd", system)
        elif number == 0 or (unit_s and not any(map(time_system, words))):
            time = number * (unit_s or 1.0)
        else:
            time = parse_utc(cell, system) if len(cell) == len("20260131") else None
        if time is None:
            cure = f"{EXAMPLE}, or name the column t_s (seconds after orbit.epoch), jd_utc or mjd_utc"
            raise self.table.file_error(row, f"{self.heading} is {excerpt(cell)}. {cure}")
        return time


def time_column(table: Table, *, is_relative: bool) -> TimeColumn | None:
    """Refuses a column that may hold the time and cannot be read, unless it can make no difference."""
    systems = table.texts(_SYSTEM)
    unread = {place: each for place, each in table.unread().items() if not is_harmless(each)}
    plain = [place for place, heading in unread.items() if _is_plain(heading)]
    if not plain:
        for place, heading in unread.items():
            cells = table.cells(place)
            if _may_be_time(heading, cells[0]) and not (is_relative and len(set(cells)) == 1):
                problem = f"the column {excerpt(heading)} looks like a time"
                raise table.file_error(None, f"{problem}. Name it epoch if the states hold then, {TO_IGNORE}")
        return None
    clocks = [place for place in plain if _CLOCK.fullmatch(table.cells(place)[0])]
    dated = [place for place in plain if place not in clocks and not numerals.is_number(table.cells(place)[0])]
    place = (dated or plain)[0]
    heading, cells = unread[place], table.take(place)
    if dated and clocks and ":" not in cells[0]:
        heading += f" {unread[clocks[0]]}"
        cells = [f"{date} {clock}" for date, clock in zip(cells, table.take(clocks[0]), strict=True)]
    for other in (each for each in table.unread() if each in unread and _may_be_time(unread[each], "")):
        if len(set(zip(cells, table.cells(other), strict=True))) > len(set(cells)):
            problem = f"the columns {excerpt(heading)} and {excerpt(unread[other])} both look like times, and disagree"
            raise table.file_error(None, f"{problem}. Keep one, {TO_IGNORE}")
    return TimeColumn(table, heading, cells, systems)


def _is_plain(heading: str) -> bool:
    words = spaced(heading).split()
    is_named = any(word in _NAMES or time_system(word) == "UTC" for word in words) or words[:1] in (["t"], ["t0"])
    return is_named and all(word in _NAMES | _FILLERS or word in _SECONDS or time_system(word) for word in words)


def _may_be_time(heading: str, cell: str) -> bool:
    words = spaced(heading).split()
    is_named = any(word in _NAMES or word in ("utc", "utcg", "tai", "tdb") for word in words)
    is_dated = ":" in cell and parse_utc(cell) is not None
    return (
        is_named or is_dated or _is_plain(heading) or any(each.fullmatch(" ".join(words)) for each in (_PARTS, _JOINED))
    )
