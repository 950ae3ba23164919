"""Where a table's header is, and what stands between its cells."""

import contextlib
import csv
import re
from collections.abc import Sequence
from pathlib import Path

from ....core.errors import InputError
from . import numerals
from .columns import POSITION, Column, names_column
from .text import file_error

COMMENT = ("#", "%")
MAX_LINE_LENGTH = 100_000
_HEADER_WITHIN_LINES = 1000
_DELIMITERS = ",;\t| "
_KEPLERIAN = re.compile(r"(?<![a-z])(semi.?major|sma|raan|arg.{0,8}perigee)(?![a-z])", re.IGNORECASE)

Header = tuple[int, list[str], str]


def header_of(path: Path, lines: Sequence[str], layouts: Sequence[Sequence[Column]]) -> tuple[Sequence[Column], Header]:
    """The first layout that the file has. If it has none, the error is about one that it has in part."""
    for layout in layouts:
        with contextlib.suppress(InputError):
            return layout, _header(path, lines, layout)
    partial = next((each for each in layouts if _best_line(lines, each)), layouts[0])
    return partial, _header(path, lines, partial)


def _header(path: Path, lines: Sequence[str], required: Sequence[Column]) -> Header:
    wanted = ", ".join(column.heading for column in required)
    if (best := _best_line(lines, required)) is None:
        if not any(line.strip() for line in lines):
            raise file_error(path, None, f"is empty. It needs a header with {wanted}, and rows below it")
        if _KEPLERIAN.search("\n".join(lines[:_HEADER_WITHIN_LINES])[:MAX_LINE_LENGTH]) and required is POSITION:
            cure = "Export Cartesian positions and velocities or, for the reference orbit, write them under [orbit]"
            raise file_error(path, None, f"holds Keplerian elements, which are read only from a TLE or an OMM. {cure}")
        problem = "has no header that names its columns and their units"
        raise file_error(path, None, f"{problem}. Put a line with {wanted} above the numbers")
    if missing := [each for each in required if not any(names_column(cell, each) for cell in best[1])]:
        raise file_error(path, best[0], f"there is no column {missing[0].heading}. The file needs {wanted}")
    return best


def _best_line(lines: Sequence[str], required: Sequence[Column]) -> Header | None:
    """Its line number, headings and delimiter. A title may name columns too, so the last such line wins."""
    best, most = None, 0
    head = "\n".join(lines[:_HEADER_WITHIN_LINES])[:MAX_LINE_LENGTH]
    for number, line in enumerate(head.split("\n"), 1):
        splits = {each: _headings(line, each) for each in _DELIMITERS}
        if not line.startswith(COMMENT) and any(
            sum(map(numerals.is_number, cells)) >= len(required) for cells in splits.values()
        ):
            if most == len(required):
                break
            continue
        for delimiter, cells in splits.items():
            named = sum(any(names_column(cell, column) for cell in cells) for column in required)
            is_remark = best is not None and line.startswith(COMMENT) and not lines[best[0] - 1].startswith(COMMENT)
            if named > most or (named == len(required) and not is_remark):
                best, most = (number, cells, delimiter), named
            if named == len(required):
                break
    return best if most >= 2 else None


def _headings(line: str, delimiter: str) -> list[str]:
    """numpy and MATLAB write the header as a comment."""
    line = re.sub(r"^\s*[#%]+ *", "", line)
    if delimiter == " ":
        line = re.sub(r"(?<=\S) ([\[(])", r"\1", line)
    return split(line, delimiter)


def row_delimiter(lines: Sequence[str], of_header: str, width: int) -> str:
    """That of the header, unless it was typed by hand above rows that a program wrote with another."""
    first = next((line for line in lines if line.strip() and not line.startswith(COMMENT)), "")
    if len(split(first, of_header)) > 1:
        return of_header
    return next((each for each in _DELIMITERS if len(split(first, each)) == width), of_header)


def split(line: str, delimiter: str) -> list[str]:
    line = line[:MAX_LINE_LENGTH]
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    if '"' in line or delimiter == " ":
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("\u200b") for cell in cells]
