"""Objects in Earth orbit, as element sets or inertial states give them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from ....core.arrays import Vector
from .text import UNKNOWN_CODE_PAGE, UNREADABLE, excerpt, file_error

MAX_ID_LENGTH = 100


@dataclass(frozen=True)
class Satellite:
    id: str
    line: int | None
    frame: str | None
    """None stands for whichever inertial frame the reference orbit is in."""
    epoch: datetime | None
    state_at: Callable[[datetime], Vector]
    """Inertial, in m and m/s. Raises InputError for a time that the file says nothing about."""
    attitude: Vector | None = None
    other_names: tuple[str, ...] = ()


def parse_utc(text: str) -> datetime | None:
    """ISO 8601, by month and day or by day of the year. Without an offset, the time is UTC."""
    text = text.strip().removesuffix("UTC").strip()
    try:
        if ordinal := re.fullmatch(r"(\d{4})-(\d{3})(T.*)", text):
            time = datetime.fromisoformat(f"{ordinal[1]}-01-01{ordinal[3]}")
            time += timedelta(days=int(ordinal[2]) - 1)
        else:
            time = datetime.fromisoformat(text)
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None


def check_ids(path: Path, ids: Sequence[str], lines: Sequence[int | None]) -> None:
    seen: dict[str, int | None] = {}
    for each, line in zip(ids, lines, strict=True):
        if not each:
            raise file_error(path, line, "the id is empty. Fill it in, or remove the id column")
        if UNREADABLE in each:
            raise file_error(path, line, f"the id {UNKNOWN_CODE_PAGE}")
        if each.lower().rstrip(":") in ("total", "sum", "average") and line == lines[-1]:
            raise file_error(path, line, f"{excerpt(each)} looks like a row of totals. Remove or rename it")
        if len(each) > MAX_ID_LENGTH or re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", each):
            cure = f"Keep it to one line of at most {MAX_ID_LENGTH} characters"
            raise file_error(path, line, f"{excerpt(each)} cannot be an id. {cure}")
        if each in seen:
            first = f", first on line {seen[each]}" if seen[each] else ""
            raise file_error(path, line, f"the id {excerpt(each)} is a duplicate{first}. Rename or remove one")
        seen[each] = line
