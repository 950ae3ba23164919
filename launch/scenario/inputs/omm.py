"""The spellings of an OMM (CCSDS 502.0-B-3), each brought down to keywords and their values."""

import json
import re
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from .columns import Column
from .table import Table
from .text import file_error

ELEMENTS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
)
CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"),
    "EPHEMERIS_TYPE": ("0", "0.0", "2", "SGP4"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}
"""What these keywords must say, where they are given, for SGP4 to apply."""
_TEXTS = ("EPOCH", "OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID", *CONVENTIONS)


class Message(NamedTuple):
    line: int | None
    values: dict[str, str]


def read_messages(path: Path, text: str) -> list[Message]:
    start = text.lstrip()[:1]
    if start == "<":
        return _from_xml(path, text)
    if start in ("[", "{"):
        return _from_json(path, text)
    if re.search(r"^[ \t]*RA_OF_ASC_NODE[ \t]*=", text, re.MULTILINE | re.IGNORECASE):
        return _from_kvn(text)
    return _from_csv(path, text)


def _from_kvn(text: str) -> list[Message]:
    messages: list[Message] = []
    for number, line in enumerate(text.split("\n"), 1):
        key, equals, value = (part.strip() for part in line.partition("="))
        key = key.upper()
        if not equals or key not in (*ELEMENTS, *_TEXTS, "CCSDS_OMM_VERS"):
            continue
        if not messages or key in messages[-1].values:
            messages.append(Message(number, {}))
        messages[-1].values[key] = value.partition("[")[0].strip() if key in ELEMENTS else value
    return messages


def _from_xml(path: Path, text: str) -> list[Message]:
    if "<!ENTITY" in text:
        raise file_error(path, None, "declares XML entities, which an OMM never does. Remove them")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise file_error(path, error.position[0], f"is not valid XML ({error}). Fetch it again") from None
    return [
        Message(None, {each.tag.rpartition("}")[2]: (each.text or "").strip() for each in segment.iter()})
        for segment in root.iterfind(".//{*}segment")
    ]


def _from_json(path: Path, text: str) -> list[Message]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        line = getattr(error, "lineno", None)
        raise file_error(path, line, f"is not valid JSON ({error}). Fetch it again") from None
    return [
        Message(None, {key.upper(): str(value).strip() for key, value in entry.items() if value is not None})
        for entry in (content if isinstance(content, list) else [content])
        if isinstance(entry, dict)
    ]


def _from_csv(path: Path, text: str) -> list[Message]:
    numeric = [Column(key) for key in ELEMENTS]
    table = Table(path, text, numeric)
    (numbers,) = table.numbers(numeric)
    columns = {key: texts for key in _TEXTS if (texts := table.texts(Column(key)))}
    if numbers is not None:
        columns |= {key: list(map(repr, row)) for key, row in zip(ELEMENTS, numbers.T.tolist(), strict=True)}
    return [Message(line, {key: cells[row] for key, cells in columns.items()}) for row, line in enumerate(table.lines)]
