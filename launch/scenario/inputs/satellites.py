"""Objects in Earth orbit, whatever kind of file lists them. Each is examined only once it is wanted."""

import contextlib
import functools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, Protocol

from ....astro.inertial import EARTH_FIXED, Axes, convert, has_earth_orientation
from ....astro.inertial_time import utc_after
from ....core.arrays import Vector
from ....core.errors import InputError
from .frame_names import ANY_INERTIAL
from .text import UNKNOWN_CODE_PAGE, UNREADABLE, excerpt, file_error, plain

MAX_ID_LENGTH = 100
_TOTALS = re.compile(r"(grand |sub-?)?totals?:?|sum:?|average:?", re.IGNORECASE)


class Instant(NamedTuple):
    """When a state is needed: `t_s` after `orbit.epoch`."""

    epoch: datetime
    t_s: float = 0.0

    @property
    def time(self) -> datetime:
        return utc_after(self.epoch, self.t_s)


class Fix(NamedTuple):
    """An object's state at one moment, in m and m/s."""

    state: Vector
    axes: Axes
    line: int | None
    attitude: Vector | None = None
    notes: tuple[str, ...] = ()

    def in_axes(self, axes: Axes, time: datetime) -> "Fix":
        # A run in TEME takes TEME of date as it comes. The two part by 5 m a day, and SGP4 is good to a kilometre.
        if self.axes.frame == ANY_INERTIAL or self.axes == Axes(axes.frame):
            return self._replace(axes=axes)
        notes = self.notes
        if self.axes.frame == EARTH_FIXED and not has_earth_orientation(time):
            doubt = "so the swarm as a whole may be turned by 500 m about the pole"
            notes += (f"the tables of the Earth's rotation do not reach {time:%Y-%m-%d}, {doubt}",)
        return self._replace(state=convert(self.state[None], self.axes, axes, time)[0], axes=axes, notes=notes)


class Trajectory(Protocol):
    @property
    def epoch(self) -> datetime | None:
        """The natural start of a run, if the file has dates."""

    def at(self, moment: Instant) -> Fix:
        """Raises InputError for a time that the file says nothing about."""


@dataclass(frozen=True)
class Satellite:
    path: Path
    line: int | None
    id: str
    other_names: tuple[str, ...]
    """Its name, catalogue number and designator, as far as the file has them."""
    trajectory: Callable[[], Trajectory]
    """Raises InputError for whatever is wrong with this object's part of the file."""


@dataclass(frozen=True)
class Catalogue:
    """A file of objects in Earth orbit."""

    path: Path
    satellites: Sequence[Satellite]
    notes: tuple[str, ...] = ()

    @functools.cached_property
    def ids(self) -> list[str]:
        return [each.id for each in self.satellites]

    @functools.cached_property
    def other_names(self) -> list[tuple[str, ...]]:
        return [each.other_names for each in self.satellites]


@contextlib.contextmanager
def placed_at(path: Path, line: int | None) -> Iterator[None]:
    """Give their place to errors that were raised without one."""
    try:
        yield
    except InputError as error:
        raise file_error(path, line, str(error)) from None


def own_ids(names: Sequence[Sequence[str]]) -> list[str]:
    """For each object the first of its names or, if another object has that too, the second."""
    names = [[plain(name) for name in each[:2]] for each in names]
    bearers = Counter(each[0] for each in names if each)
    return [each[bearers[each[0]] > 1 and len(each) > 1] if each else "unnamed" for each in names]


def check_not_totals(path: Path, line: int | None, label: str) -> None:
    if _TOTALS.fullmatch(label):
        raise file_error(path, line, f"{excerpt(label)} looks like a row of totals. Remove or rename it")


def check_ids(path: Path, ids: Sequence[str], lines: Sequence[int | None]) -> None:
    seen: dict[str, int | None] = {}
    for each, line in zip(ids, lines, strict=True):
        if not each:
            raise file_error(path, line, "the id is empty. Fill it in, or remove the id column")
        if UNREADABLE in each:
            raise file_error(path, line, f"the id {UNKNOWN_CODE_PAGE}")
        if line == lines[-1]:
            check_not_totals(path, line, each)
        if len(each) > MAX_ID_LENGTH or re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", each):
            cure = f"Keep it to one line of at most {MAX_ID_LENGTH} characters"
            raise file_error(path, line, f"{excerpt(each)} cannot be an id. {cure}")
        if each in seen:
            first = f", first on line {seen[each]}" if seen[each] else ""
            raise file_error(path, line, f"the id {excerpt(each)} is a duplicate{first}. Rename or remove one")
        seen[each] = line
