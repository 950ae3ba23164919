"""CCSDS orbit messages (502.0-B) as KVN, XML, JSON or CSV, each brought down to keywords and their values.

brahe has readers too, but they pass over a stated unit, keep only the last of several messages, give a date that
does not exist as the year 1, and hide an OPM's REF_FRAME_EPOCH. The tests hold this one to them on clean files.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from .columns import Column
from .table import Table
from .text import excerpt, file_error

ELEMENTS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
)
STATE = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
SPACECRAFT = ("MASS", "DRAG_AREA", "DRAG_COEFF", "SOLAR_RAD_AREA", "SOLAR_RAD_COEFF")
MANOEUVRE = "MAN_EPOCH_IGNITION"
_TEXTS = (
    *("EPOCH", "EPOCH_MICROSECONDS", "OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID", "DECAY_DATE"),
    *("MEAN_ELEMENT_THEORY", "EPHEMERIS_TYPE", "REF_FRAME", "TIME_SYSTEM", "CENTER_NAME"),
)
_KEYS = {*ELEMENTS, *STATE, *SPACECRAFT, *_TEXTS, "REF_FRAME_EPOCH", "USEABLE_START_TIME", "USEABLE_STOP_TIME"}
_BOOKKEEPING = re.compile(
    r"CCSDS_OMM_VERS|COMMENT|CREATION_DATE|ORIGINATOR|CLASSIFICATION_TYPE|ELEMENT_SET_NO|REV_AT_EPOCH|"
    r"MEAN_MOTION_D?DOT|SEMIMAJOR_AXIS|PERIOD|APOAPSIS|PERIAPSIS|OBJECT_TYPE|RCS_SIZE|COUNTRY_CODE|LAUNCH_DATE|SITE|"
    r"FILE|GP_ID|TLE_LINE\d",
    re.IGNORECASE,
)
"""Columns of CelesTrak and Space-Track that SGP4 has no use for."""
_KINDS = ("OMM", "OPM", "OEM")
_KVN = re.compile(r"^[ \t]*(RA_OF_ASC_NODE|CCSDS_\w+_VERS|X_DOT|REF_FRAME)[ \t]*=", re.MULTILINE | re.IGNORECASE)


@dataclass
class OrbitMessage:
    """One OMM or OPM, or one segment of an OEM. A value may end with its unit, in square brackets."""

    line: int | None
    declared: str = ""
    values: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int | None, str]] = field(default_factory=list)
    """An OEM's states, as KVN writes them, each after its line number."""
    fault: str = ""
    """What is wrong with it, should it be wanted."""

    @property
    def kind(self) -> str:
        return self.declared or ("OEM" if self.rows else "OPM" if "X_DOT" in self.values else "OMM")


def read_messages(path: Path, text: str) -> tuple[list[OrbitMessage], tuple[str, ...]]:
    """The messages, and any notes about the file."""
    start = text.lstrip()[:1]
    if start == "<":
        return list(_from_xml(path, text)), ()
    if start in ("[", "{"):
        return _from_json(path, text), ()
    if _KVN.search(text):
        return [each for each in _from_kvn(path, text) if each.values], ()
    return _from_csv(path, text)


def split_unit(value: str) -> tuple[str, str]:
    number, _, unit = value.partition("[")
    return number.strip(), unit.rstrip("] ").strip()


def _checked_kind(path: Path, line: int | None, kind: str) -> str:
    if kind not in _KINDS:
        raise file_error(path, line, f"is a CCSDS {kind}, which cannot be read. Give an OPM, an OEM or an OMM")
    return kind


def _from_kvn(path: Path, text: str) -> Iterator[OrbitMessage]:
    message, in_covariance = OrbitMessage(1), False
    for number, line in enumerate(text.split("\n"), 1):
        key, equals, value = line.partition("=")
        key = key.strip().upper().replace("USER_DEFINED_DECAY", "DECAY")
        if key.startswith("COVARIANCE_ST"):
            in_covariance = key == "COVARIANCE_START"
        elif key.startswith("CCSDS_") and key.endswith("_VERS"):
            yield message
            message, in_covariance = OrbitMessage(number, _checked_kind(path, number, key[6:-5])), False
        elif in_covariance:
            continue
        elif key == MANOEUVRE:
            message.values[key] = value.strip()
        elif key == "META_START" or (equals and key in _KEYS):
            if message.values and (not equals or key in message.values):
                yield message
                message = OrbitMessage(number, message.declared)
            if equals:
                message.values[key] = value.strip()
        elif not equals and key[:1].isdigit():
            message.rows.append((number, line))
    yield message


def _from_xml(path: Path, text: str) -> Iterator[OrbitMessage]:
    if "<!ENTITY" in text:
        raise file_error(path, None, "declares XML entities, which an orbit message never does. Remove them")
    if re.match(r"\s*<(!doctype )?html", text, re.IGNORECASE):
        raise file_error(path, None, "is a web page. Fetch the data itself, as TLE, KVN, XML, JSON or CSV")
    # Files that were joined end to end have several roots. A root round them all leaves the lines where they are.
    body = re.sub(r"<\?xml [^>]*>|<!DOCTYPE [^>]*>", "", text)
    try:
        root = ElementTree.fromstring(f"<file>{body}</file>")
    except ElementTree.ParseError as error:
        raise file_error(path, error.position[0], f"is not valid XML ({error}). Fetch it again") from None
    yield from _segments(path, root, "")


def _segments(path: Path, parent: ElementTree.Element, kind: str, depth: int = 0) -> Iterator[OrbitMessage]:
    for child in parent if depth < 10 else ():
        tag = _tag(child)
        if tag == "SEGMENT":
            yield _segment(child, kind)
        elif tag in (*_KINDS, "OCM", "CDM", "AEM", "APM", "TDM", "RDM"):
            # An NDM may hold other messages beside those that are wanted.
            if tag in _KINDS or not depth:
                yield from _segments(path, child, _checked_kind(path, None, tag), depth + 1)
        else:
            yield from _segments(path, child, kind, depth + 1)


def _segment(segment: ElementTree.Element, kind: str) -> OrbitMessage:
    message = OrbitMessage(None, kind)
    for each in segment.iter():
        tag = _tag(each)
        if tag == "USER_DEFINED":
            tag = "DECAY_DATE" * (each.get("parameter") == "DECAY_DATE")
        if tag in _KEYS or tag == MANOEUVRE:
            message.values.setdefault(tag, _value(each))
        elif tag == "STATEVECTOR" and kind == "OEM":
            cells = {_tag(cell): _value(cell).replace(" ", "") for cell in each}
            message.rows.append((None, " ".join(cells.get(key, "") for key in ("EPOCH", *STATE))))
    return message


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2].upper()


def _value(element: ElementTree.Element) -> str:
    text, unit = (element.text or "").strip(), element.get("units")
    return f"{text} [{unit}]" if unit else text


def _from_json(path: Path, text: str) -> list[OrbitMessage]:
    try:
        return list(_entries(json.loads(text)))
    except (ValueError, RecursionError) as error:
        line = getattr(error, "lineno", None)
        raise file_error(path, line, f"is not valid JSON ({error}). Fetch it again") from None


def _entries(content: Any) -> Iterator[OrbitMessage]:
    """Services wrap their lists in objects of their own."""
    if isinstance(content, dict):
        values = {upper: value for key, value in content.items() if (upper := key.upper()) in _KEYS}
        if values.keys() & {"MEAN_MOTION", "RA_OF_ASC_NODE", "X_DOT"}:
            yield OrbitMessage(
                None, "", {key: str(value).strip() for key, value in values.items() if value is not None}
            )
            return
        content = list(content.values())
    for each in content if isinstance(content, list) else ():
        yield from _entries(each)


def _from_csv(path: Path, text: str) -> tuple[list[OrbitMessage], tuple[str, ...]]:
    numeric = [Column(key) for key in ELEMENTS]
    table = Table(path, text, numeric)
    (numbers,) = table.numbers(numeric)
    columns = {key: texts for key in _TEXTS if (texts := table.texts(Column(key)))}
    if numbers is not None:
        columns |= {key: list(map(repr, row)) for key, row in zip(ELEMENTS, numbers.T.tolist(), strict=True)}
    messages = [
        OrbitMessage(line, "OMM", {key: cells[row] for key, cells in columns.items()}, fault=table.fault_of(row))
        for row, line in enumerate(table.lines)
    ]
    return messages, table.ignored_note(lambda heading: not _BOOKKEEPING.fullmatch(heading))


def required(path: Path, message: OrbitMessage, key: str) -> str:
    if not message.values.get(key):
        raise file_error(path, message.line, f"{key}{of_object(message)} is missing. Add it")
    return message.values[key]


def of_object(message: OrbitMessage) -> str:
    """For a message to the user: XML and JSON have no line numbers to tell objects apart."""
    name = message.values.get("OBJECT_NAME") or message.values.get("NORAD_CAT_ID")
    return f" of {excerpt(name)[1:-1]}" if name else ""
