"""The columns of a table of states, and the guard against leaving one unread that could change the flight."""

import re

from .columns import LENGTH, PLAIN, RATE, SCALED_ELEMENT, SPEED, Column, dots_spelt, unit_named
from .frame_names import frame_named
from .table import Table
from .text import excerpt

_BEARERS = ("spacecraft", "satellite", "sat", "sc", "vehicle", "agent", "object", "slot")
ID = Column(
    "id",
    aliases=(*(f"{each}id" for each in _BEARERS), "name", *(f"{each}name" for each in _BEARERS), *_BEARERS, "targetid"),
)
FRAME = Column(
    "frame",
    aliases=("refframe", "referenceframe", "coordinateframe", "coordframe", "coordinatesystem", "coordsys", "axes"),
)
CENTRE = Column("center", aliases=("centre", "centername", "centralbody"))


def _spellings(axis: str, *forms: str) -> tuple[str, ...]:
    return tuple(form.format(axis) for form in forms)


VELOCITY = tuple(
    Column(
        f"v{axis}", SPEED, _spellings(axis, "vel{}", "velocity{}", "{}dot", "{}vel", "{}velocity", "{}rate", "d{}dt")
    )
    for axis in "xyz"
)
_DIRECTIONS = {
    "radial": ("radial",),
    "along_track": ("alongtrack", "intrack", "transverse"),
    "cross_track": ("crosstrack", "normal"),
}
NAMED_POSITION = tuple(Column(name, LENGTH, words) for name, words in _DIRECTIONS.items())
"""Headings that mean RTN by themselves, as do those of NAMED_VELOCITY."""
_INITIALS = ("r", "tis", "ncw")
"""Of the same three directions, in RTN, RIC and RSW."""
LETTERED_POSITION = tuple(Column(letters[0], LENGTH, tuple(letters[1:])) for letters in _INITIALS)
NAMED_VELOCITY = tuple(
    Column(
        f"v{letters[0]}",
        SPEED,
        (
            *(form for each in letters for form in _spellings(each, "v{}", "vel{}", "{}dot")),
            *(form for each in words for form in _spellings(each, "v{}", "{}vel", "{}velocity", "{}rate")),
        ),
    )
    for letters, words in zip(_INITIALS, _DIRECTIONS.values(), strict=True)
)
QUATERNION = tuple(
    Column(f"q{axis}", PLAIN, (f"q{number}", *_spellings(axis, "quat{}", "quaternion{}"), f"quat{number}"))
    for number, axis in enumerate("wxyz")
)
SPIN = tuple(
    Column(
        f"w{axis}", RATE, _spellings(axis, "omega{}", "\u03c9{}", "angvel{}", "angularvelocity{}", "spin{}"), ("body",)
    )
    for axis in "xyz"
)
RELATIVE_ELEMENTS = tuple(
    Column(
        f"a_d{names[0]}",
        SCALED_ELEMENT,
        tuple(form for each in names for form in _spellings(each, "ad{}", "d{}", "adelta{}", "delta{}")),
    )
    for names in (("a",), ("lambda", "l", "\u03bb"), ("ex",), ("ey",), ("ix",), ("iy",))
)

_HARMLESS = re.compile(
    r"\b(notes?|comments?|remarks?|ignored?|sigma|std|cov|err|error|tol|tolerance|max|min(?= \w)|limit|budget|"
    r"(dv|delta v)(?! [xyzrtn]\b)|fuel|propellant|exhaust|data|bit|"
    r"(launch|arrival)(?! (v|vel|velocity) ?[xyzrtn]\b)|created|creation|updated|deployed|decay|duration|burn)\b"
)
"""Words that show a heading to be about something else."""
_LOOKS_LIKE = {
    "a velocity": (
        r"\b(v|vel|velocity|velocities|speed|[xyzrtn] ?(dot|vel|rate|prime)|v(el)?[xyzrtnicswuh123]0?|d[xyzrtn] ?dt)\b"
        r"|\b(rel|init|initial|start|d)v(el|elocity)?[xyz]\b|\b[xyz]0?dot0?\b|\bdot [xyz]\b|^[xyz] ?d$"
        r"|\bv(along|cross|rad|radial|norm|normal|tan)\b"
        r"|\b([kcm]?m|ft) (per )?(s|sec|h)\b|\b([kc]?mps|kms|fps)\b",
        "vx_m_s, vy_m_s, vz_m_s",
    ),
    "an attitude": (
        r"\b(q ?[0-4wxyzsijk]|quat\w*|roll|pitch|yaw|euler\w*|attitude|att|mrp\w*|dcm\w*|orientation|psi)\b"
        r"|\brot(ation)? [xyz]\b",
        "qw, qx, qy, qz",
    ),
    "an angular rate": (
        r"\b(w ?[xyz123]|(omega|\u03c9)( \w+)* ?[xyz123]|gyro\w*|spin|angular|rpm|(rad|deg) (per )?(s|sec))\b",
        "wx_rad_s, wy_rad_s, wz_rad_s",
    ),
    "a frame": (r"\b(frame|coord|coords|coordinates?|crs|csys|ref ?sys(tem)?)\b", "frame"),
}
_OTHER_FRAMES = re.compile(r"[lv]vlh|vn[cb]|ntw|tnw", re.IGNORECASE)
TO_IGNORE = "or start the heading with note_ to have it ignored"


def spaced(heading: str) -> str:
    """In lower case, with one space between words, even those of camelCase."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", dots_spelt(heading)).lower()))


def is_harmless(heading: str) -> bool:
    return bool(_HARMLESS.search(spaced(heading)))


def check_quaternion_order(table: Table) -> None:
    names = {spaced(each).replace(" ", "").replace("quat", "q") for each in table.headings}
    if {"q1", "q4"} <= names:
        problem = "q1 to q4 do not say which is the scalar: tools put it first or last"
        raise table.file_error(None, f"{problem}. Name the columns qw (the scalar), qx, qy, qz")


def check_unread(table: Table, missing: set[str]) -> None:
    """Refuse an unread column that looks like one of the `missing` keys of _LOOKS_LIKE."""
    for place, heading in table.unread().items():
        _check_cells(table, place, heading)
        for kind, (pattern, names) in _LOOKS_LIKE.items():
            if kind in missing and re.search(pattern, spaced(heading)) and not is_harmless(heading):
                problem = f"the column {excerpt(heading)} looks like {kind}, but cannot be read as one"
                raise table.file_error(None, f"{problem}. Give {names}, {TO_IGNORE}")


def _check_cells(table: Table, place: int, heading: str) -> None:
    """Under any heading, a column of frames' or lengths' names says how the numbers beside it are meant."""
    cells = set(table.cells(place))
    if is_harmless(heading):
        return
    if all(_OTHER_FRAMES.fullmatch(cell) or (cell.isupper() and frame_named(cell)) for cell in cells):
        problem = f"the column {excerpt(heading)} looks like a frame"
        raise table.file_error(None, f"{problem}. Name it frame if the states are given in it, {TO_IGNORE}")
    if spaced(heading) in ("unit", "units"):
        stated = {unit_named(cell, LENGTH) for cell in cells} - {None}
        if stated - table.units(table.layout):
            problem = f"the column {excerpt(heading)} names another unit than the headings do"
            raise table.file_error(None, f"{problem}. Put the right one in the headings, and remove the column")
