"""Dates, as files write them."""

import contextlib
import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal, DecimalException

from ....astro.inertial_time import TIME_SYSTEMS, to_utc
from ....core.errors import InputError
from .text import excerpt

SPELT_DATE = r"\d{1,2}[ -][A-Za-z]{3}[ -]\d{4} +\d{1,2}: ?\d{1,2}(?:: ?\d{1,2}(?:\.\d*)?)?"
"""As in 4 Mar 2026 12:00:00.000, which STK, GMAT and MATLAB write."""
EXAMPLE = "Write it as in 2026-01-31T12:00:00.000"
DAY_ZERO = {
    "mjd": (datetime(1858, 11, 17), Decimal(0)),
    "jd": (datetime(1858, 11, 17), Decimal("2400000.5")),
    "gmat": (datetime(1941, 1, 5, 12), Decimal(0)),
}
"""For each way of counting days: a date, and the count on that date."""
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEARS = range(1957, 2201)
_SYSTEM_NAMES = {"UTCG": "UTC", "TAIG": "TAI", "GPSG": "GPS", "GPST": "GPS", "TDT": "TT", "TDTG": "TT", "TDBG": "TDB"}


def time_system(name: str) -> str | None:
    """One of TIME_SYSTEMS, under any of its names."""
    system = _SYSTEM_NAMES.get(name.upper(), name.upper())
    return system if system in TIME_SYSTEMS else None


def checked_system(name: str) -> str:
    """Raises InputError, without a place."""
    if (system := time_system(name)) is None:
        raise InputError(f"the time system {excerpt(name)} cannot be read. Use one of {', '.join(TIME_SYSTEMS)}")
    return system


def parse_utc(text: str, system: str = "UTC") -> datetime | None:
    """The UTC time of a date in that time system. Never 03/04/2026, which is March or April by country."""
    text = text.strip().strip('"')
    if system == "UTC":
        text = re.sub(r"\s*(UTCG?|GMT)$", "", text)
    try:
        reading = _reading(text)
        if reading.utcoffset():
            return reading.astimezone(UTC) if system == "UTC" else None
        return to_utc(reading.replace(tzinfo=None), system)
    except (ValueError, OverflowError):
        return None


def from_day_count(text: str, count: str, system: str = "UTC") -> datetime | None:
    """`count` is a key of DAY_ZERO. In decimals, since a float holds a Julian date only to 40 microseconds."""
    date, days = DAY_ZERO[count]
    with contextlib.suppress(DecimalException, ValueError, OverflowError):
        reading = date + timedelta(microseconds=round((Decimal(text.replace(",", ".")) - days) * 86_400_000_000))
        return to_utc(reading, system) if reading.year in _YEARS else None
    return None


def written(time: datetime) -> str:
    """For a message, in the form that `orbit.epoch` takes."""
    return time.isoformat().replace("+00:00", "Z")


def _reading(text: str) -> datetime:
    if ordinal := re.fullmatch(r"(\d{4})-(\d{3})([T ].*)", text):
        time = datetime.fromisoformat(f"{ordinal[1]}-01-01{ordinal[3]}") + timedelta(days=int(ordinal[2]) - 1)
        if time.year != int(ordinal[1]):
            raise ValueError(text)
        return time
    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(text)
    clock = r"(?:[T ]+(\d{1,2}): ?(\d{1,2})(?:: ?(\d{1,2}(?:[.,]\d*)?))?)?"
    if found := re.fullmatch(rf"(\d{{1,2}})[ -]([A-Za-z]{{3}})[ -](\d{{4}}){clock}", text):
        day, month, year = found.group(1, 2, 3)
    elif found := re.fullmatch(rf"(\d{{4}})[-/.](\d{{1,2}}|[A-Za-z]{{3}})[-/.](\d{{1,2}}){clock}", text):
        year, month, day = found.group(1, 2, 3)
    else:
        raise ValueError(text)
    number = int(month) if month.isdigit() else _MONTHS.index(month.lower()) + 1
    if (seconds := float((found[6] or "0").replace(",", "."))) > 60:  # rounding makes 60.000 of 59.9996
        raise ValueError(text)
    return datetime(int(year), number, int(day), int(found[4] or 0), int(found[5] or 0)) + timedelta(seconds=seconds)
