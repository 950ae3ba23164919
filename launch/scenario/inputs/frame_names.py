"""What files call their frames."""

import re

from ....core.errors import InputError
from .text import excerpt

RELATIVE = "RTN"
ANY_INERTIAL = "ECI"
"""Whichever inertial frame the reference orbit is in."""
FRAMES = {
    **dict.fromkeys(("rtn", "ric", "rsw", "qsw", "hill"), RELATIVE),
    **dict.fromkeys(("eci", "inertial"), ANY_INERTIAL),
    **dict.fromkeys(("eme2000", "eme2k", "j2000", "j2k", "mj2000eq", "meme2000", "memej2000"), "EME2000"),
    # About the Earth's centre, the axes of ICRF are those of GCRF.
    **dict.fromkeys(("gcrf", "gcrs", "icrf", "icrf2", "icrf3"), "GCRF"),
    **dict.fromkeys(("teme", "temeofdate"), "TEME"),
    **dict.fromkeys(("tod", "trueofdate"), "TOD"),
    **dict.fromkeys(("mod", "meanofdate"), "MOD"),
    # The realisations of ITRF differ by centimetres.
    **dict.fromkeys(("itrf", "itrs", "ecef", "ecf", "fixed", "earthfixed", "wgs84"), "ITRF"),
}
_LVLH = (
    "LVLH has two conventions: x radial, y along-track and z along the angular momentum, which is RTN; or x "
    "along-track, y against the angular momentum and z towards the Earth, as in CCSDS. For the first, write rtn in "
    "place of lvlh. For the second, give -z as x, x as y and -y as z, and then write rtn"
)


def frame_named(name: str) -> str | None:
    plain = re.sub(r"[\W_]+", "", name.lower())
    return "ITRF" if re.fullmatch(r"itrf\d{2,4}", plain) else FRAMES.get(plain)


def why_unknown(name: str) -> str:
    if "lvlh" in name.lower():
        return _LVLH
    return (
        f"{excerpt(name)} is not a frame that can be read. Convert the states to RTN (x radial, y along-track), "
        "EME2000, GCRF, TEME, TOD, MOD or ITRF"
    )


def checked_frame(name: str) -> str:
    """Raises InputError, without a place."""
    if (frame := frame_named(name)) is None:
        raise InputError(why_unknown(name))
    return frame


def check_centre(name: str) -> None:
    """Raises InputError, without a place."""
    if name.lower() not in ("earth", "399"):
        raise InputError(f"the states are about {excerpt(name)}. Only states about the Earth can be flown")
