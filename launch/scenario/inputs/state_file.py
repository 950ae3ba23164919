"""What kind of file this is, told from its content, and so which reader it gets."""

import functools
import re
from pathlib import Path

from .satellites import Catalogue, Satellite
from .state_rows import RelativeRows, read_state_rows
from .text import file_error, read_text

Listing = RelativeRows | Catalogue

_HEAD = 20_000
_TLE = re.compile(r"^[ \t]*1 +[\dA-Z]\d{0,4}[A-Z ] .{0,10}\d\d[ \d]{3}\.\d{8} ", re.MULTILINE)
_CCSDS = re.compile(
    r'\A\s*(<[?!a-z]|\{\s*"|\[\s*[{\]])|RA.OF.ASC.NODE|CCSDS_[A-Z]{3}_VERS|^[ \t]*REF_FRAME[ \t]*=',
    re.IGNORECASE | re.MULTILINE,
)
_STK_EPHEMERIS = re.compile(r"^\s*(stk\.v\.\d|BEGIN +Ephemeris)", re.IGNORECASE | re.MULTILINE)
_STK_RULE = re.compile(r"^[ \t]*-{3,}( +-{3,}){3,}[ \t]*$", re.MULTILINE)
_GMAT = re.compile(
    r"\b[A-Za-z]\w*\.(V?[XYZ]|(UTC|TAI|TT|TDB|A1)(Gregorian|ModJulian))(?=[ \t]*[,;\t\n\"]| +\w+\.\w|\Z)"
)


def files_in(folder: Path) -> list[Path]:
    return sorted(each for each in folder.iterdir() if each.is_file() and not each.name.startswith("."))


def read_state_file(path: Path) -> Listing:
    """A folder stands for the files in it, since an OPM, an OEM or an STK ephemeris holds one object."""
    if not path.is_dir():
        return _read_one(path)
    satellites: list[Satellite] = []
    notes: list[str] = []
    for each in files_in(path):
        if not isinstance(listing := _read_one(each), Catalogue):
            raise file_error(each, None, "holds relative states, which a folder cannot. Name the file, or move it")
        satellites += listing.satellites
        notes += listing.notes
    if not satellites:
        raise file_error(path, None, "is an empty folder. Put an OPM, OEM or ephemeris of each spacecraft in it")
    return Catalogue(path, satellites, tuple(notes))


def _read_one(path: Path) -> Listing:
    text = read_text(path)
    head = text[:_HEAD]
    if _CCSDS.search(head) or path.suffix.lower() in (".tle", ".3le") or _TLE.search(head):
        return _messages(path, text)
    if _STK_EPHEMERIS.search(head):
        from .stk import read_ephemeris

        return read_ephemeris(path, text)
    if _STK_RULE.search(head) and "Time (" in head:
        from .stk import report_as_table

        return read_state_rows(path, report_as_table(path, text))
    for number, line in enumerate(head.split("\n"), 1):
        # Edited for MATLAB or numpy, a report has its headings in a comment. Any other comment has other words too.
        is_remark = line.lstrip().startswith(("#", "%")) and not all("." in word for word in line.lstrip("#% ").split())
        if len(_GMAT.findall(line)) > 1 and not is_remark:
            from .gmat import read_report

            return read_report(path, text, number)
    return read_state_rows(path, text)


@functools.lru_cache(maxsize=1)
def _messages(path: Path, text: str) -> Catalogue:
    """One catalogue often gives the orbit, the starts and the targets."""
    from . import element_sets, state_messages
    from .messages import read_messages

    notes: tuple[str, ...] = ()
    if _CCSDS.search(text[:_HEAD]):
        messages, notes = read_messages(path, text)
        sets = (element_sets.from_omm(path, each) for each in messages if each.kind == "OMM")
        satellites = element_sets.satellites_of(path, sets)
        satellites += state_messages.satellites_of(path, [each for each in messages if each.kind != "OMM"])
    else:
        satellites = element_sets.satellites_of(path, element_sets.from_tle(path, text))
    if not satellites:
        raise file_error(path, None, "holds no element set or state. Give a TLE, an OMM, OPM or OEM, or a table")
    return Catalogue(path, satellites, notes)
