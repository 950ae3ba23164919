"""From the headings that people write to the columns that a reader wants, with their units and frames."""

import functools
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ....core.errors import InputError
from .frame_names import FRAMES, why_unknown
from .text import excerpt


class Unit(NamedTuple):
    """SI = value * 10**exponent * factor. Powers of ten are kept apart, so that they apply exactly."""

    exponent: int = 0
    factor: float = 1.0


def _per_second(units: Mapping[str, Unit]) -> dict[str, Unit]:
    endings = ("s", "ps", "sec", "pers", "persec", "persecond", "s1")
    return {name + ending: unit for name, unit in units.items() for ending in endings}


_METRES = ("m", "meter", "meters", "metre", "metres")
_PREFIXES = {"": 0, "k": 3, "kilo": 3, "c": -2, "m": -3}
_LENGTHS = {prefix + name: Unit(power) for prefix, power in _PREFIXES.items() for name in _METRES}
_FILLERS = ("in", "rel", "relative")


@dataclass(frozen=True, eq=False)
class Quantity:
    units: Mapping[str, Unit]
    suffixes: tuple[str, ...] = ()
    """The usual ways to end a heading."""
    caution: str = ""
    """What a column without a unit may need, beside a new name."""


PLAIN = Quantity({"": Unit()})
LENGTH = Quantity(_LENGTHS, ("_m", "_km"))
SCALED_ELEMENT = Quantity(
    _LENGTHS, ("_m", "_km"), ". If its values are pure numbers or radians, first multiply them by the semi-major axis"
)
SPEED = Quantity(_per_second(_LENGTHS), ("_m_s", "_km_s"))
RATE = Quantity(_per_second({"rad": Unit(), "deg": Unit(0, math.pi / 180)}), ("_rad_s", "_deg_s"))


@dataclass(frozen=True)
class Column:
    name: str
    quantity: Quantity = PLAIN
    aliases: tuple[str, ...] = ()
    """Other names, in order of preference: lower case, letters and digits only."""
    fillers: tuple[str, ...] = ()
    """Words that only say what this column means anyway."""

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        return ("".join(_words(self.name)), *self.aliases)

    @property
    def heading(self) -> str:
        return self.name + "".join(self.quantity.suffixes[:1])


POSITION = tuple(
    Column(axis, LENGTH, (f"pos{axis}", f"position{axis}", f"r{axis}", f"{axis}pos", f"{axis}position"))
    for axis in "xyz"
)


class Found(NamedTuple):
    place: int
    unit: Unit
    frame: str | None


class _Reading(NamedTuple):
    rank: int
    frame: str | None
    unit: str


def names_column(heading: str, column: Column) -> bool:
    """Whether the heading starts with the column's name, whatever unit follows."""
    return _read(heading, column) is not None


def is_unit(cell: str, column: Column) -> bool:
    return bool(_words(cell)) and "".join(_words(cell)) in column.quantity.units


def unit_named(name: str, quantity: Quantity) -> Unit | None:
    return quantity.units.get("".join(_words(name)))


def with_unit(heading: str, unit: str) -> str:
    """The heading with the unit from the row below it. Two units that disagree make an unknown one."""
    words, stated = _words(unit), _words(heading)[1:]
    if not words or stated[-len(words) :] == words:
        return heading
    if any(word in LENGTH.units for word in stated):
        return f"{heading} or {unit}"
    is_known = any("".join(words) in quantity.units for quantity in (LENGTH, SPEED, RATE))
    return f"{heading} {unit}" if is_known else heading


def find(headings: Sequence[str], column: Column) -> Found | None:
    """Where the column is, if anywhere. Raises InputError, without a place, where that is in doubt."""
    units = column.quantity.units
    named = [(read, place) for place, each in enumerate(headings) if (read := _read(each, column))]
    usable = sorted((read.rank, place, read) for read, place in named if read.unit in units)
    if len(usable) > 1 and (usable[0][0] == usable[1][0] or column.quantity is not PLAIN):
        first, second = (excerpt(headings[place]) for _, place, _ in usable[:2])
        raise InputError(f"the columns {first} and {second} both give {column.name}. Remove or rename one")
    if usable:
        _, place, read = usable[0]
        return Found(place, units[read.unit], read.frame)
    if named and column.quantity is not PLAIN:
        read, place = min(named, key=lambda each: len(each[0].unit))
        raise InputError(f"the column {excerpt(headings[place])} {_why_unusable(headings[place], read.unit, column)}")
    return None


def _why_unusable(heading: str, rest: str, column: Column) -> str:
    """A word before a good unit may be a frame, and advice to drop it would turn the axes."""
    for word in _words(heading):
        is_before_unit = rest.startswith(word) and rest[len(word) :] in column.quantity.units
        if "lvlh" in word or (is_before_unit and word not in LENGTH.units):
            return f"cannot be used: {why_unknown(word)}"
    cure = " or ".join(column.name + suffix for suffix in column.quantity.suffixes)
    if frame := next((word for word in _words(heading) if word in FRAMES), None):
        cure = " or ".join(f"{column.name}_{frame}{suffix}" for suffix in column.quantity.suffixes)
    return f"has {'a unit that is not known' if rest else 'no unit'}. Name it {cure}{column.quantity.caution}"


def _read(heading: str, column: Column) -> _Reading | None:
    words = _words(heading)
    frame = next((FRAMES[word] for word in words if word in FRAMES), None)
    words = tuple(word for word in words if word not in FRAMES and word not in _FILLERS + column.fillers)
    if words[:1] == ("lvlh",):
        words = (*words[1:], "lvlh")
    whole = "".join(words)
    starts = {"".join(words[:count]) for count in (1, 2, 3)}
    readings = [
        _Reading(rank, frame, whole[len(name) :])
        for rank, name in enumerate(column.names)
        if whole.startswith(name) and (name in starts or whole[len(name) :] in column.quantity.units)
    ]
    return next((each for each in readings if each.unit in column.quantity.units), readings[0] if readings else None)


def dots_spelt(heading: str) -> str:
    """With Newton's dot over an axis, or a prime after it, as the word dot."""
    apart = unicodedata.normalize("NFD", heading)
    return unicodedata.normalize("NFC", re.sub(r"(?i)(?<=(?<![\w'])[xyz])(\u0307|['\u2032])", "dot", apart))


@functools.lru_cache(maxsize=1024)
def _words(heading: str) -> tuple[str, ...]:
    text = unicodedata.normalize("NFKC", dots_spelt(heading[:100])).lower().replace("\u03b4", "d")
    return tuple(
        re.findall(r"[^\W_]+", re.sub(r"(?<=itrf)\d+|(?<=earth)[_ ](?=fixed)|(?<=in)[-_ ](?=track)", "", text))
    )
