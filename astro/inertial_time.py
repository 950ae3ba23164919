"""Time systems and leap seconds, by brahe. Everywhere else, a `datetime` is in UTC."""

from datetime import UTC, datetime, timedelta
from typing import Any

from .brahe_data import with_tables

TIME_SYSTEMS = ("UTC", "TAI", "GPS", "TT", "TDB", "UT1", "TCG", "TCB", "A1")
_A1_AHEAD_OF_TAI = timedelta(seconds=0.0343817)
"""GMAT's own time system."""


def brahe_epoch(brahe: Any, time: datetime, system: str = "UTC") -> Any:
    """The instant at which a clock of that system shows `time`."""
    return brahe.Epoch.from_datetime(*time.timetuple()[:6], 1e3 * time.microsecond, getattr(brahe.TimeSystem, system))


def to_utc(reading: datetime, system: str) -> datetime:
    """UTC, to the microsecond, when a clock of one of TIME_SYSTEMS shows `reading`."""
    if system == "UTC":
        return reading.replace(tzinfo=UTC)
    if system == "A1":
        return to_utc(reading - _A1_AHEAD_OF_TAI, "TAI")
    return _to_utc(reading, system)


@with_tables
def _to_utc(reading: datetime, system: str) -> datetime:
    import brahe

    epoch = brahe_epoch(brahe, reading, system)
    year, month, day, hour, minute, second, nanosecond = epoch.to_datetime_as_time_system(brahe.TimeSystem.UTC)
    return datetime(year, month, day, hour, minute, tzinfo=UTC) + timedelta(seconds=second + nanosecond / 1e9)


def leap_seconds(start: datetime, end: datetime) -> int:
    """How many fall between two times. They come only at the ends of June and December, which spares most calls."""
    if (start.year, start.month > 6) == (end.year, end.month > 6):
        return 0
    import brahe

    return round(brahe_epoch(brahe, end) - brahe_epoch(brahe, start) - (end - start).total_seconds())


def elapsed_s(start: datetime, end: datetime) -> float:
    return (end - start).total_seconds() + leap_seconds(start, end)


def utc_after(start: datetime, t_s: float) -> datetime:
    """The inverse of `elapsed_s`. A time within a leap second, which `datetime` cannot hold, comes a second early."""
    end = start + timedelta(seconds=t_s)
    return end - timedelta(seconds=leap_seconds(start, end))
