"""The one reader of tables: finds the header, the delimiter and the decimal mark."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ....core.arrays import Flags, Matrix
from ....core.errors import InputError
from . import numerals
from .columns import Column, Found, find, is_unit, names_column, with_unit
from .text import excerpt, file_error

MAX_ROWS = 50_000
_MAX_LINES = 10 * MAX_ROWS
_MAX_LINE_LENGTH = 100_000
_HEADER_WITHIN_LINES = 1000
_DELIMITERS = ",;\t| "
_COMMENT = ("#", "%")


class Table:
    """`required` are the numeric columns that mark the header. Columns that nobody asks for are ignored."""

    def __init__(self, path: Path, text: str, required: Sequence[Column]) -> None:
        self.path = path
        if text.count("\n") > _MAX_LINES:
            raise self._too_long()
        lines = text.split("\n")
        self.header_line, self._headings, delimiter = _header(path, lines, required)
        self._delimiter = _row_delimiter(lines[self.header_line :], delimiter, len(self._headings))
        self.lines: list[int] = []
        self._rows: list[list[str]] = []
        self._take_rows(lines, required)

    def file_error(self, row: int | None, problem: str) -> InputError:
        """Of a row, counted from 0, or else of the header."""
        return file_error(self.path, self.header_line if row is None else self.lines[row], problem)

    def refuse(self, rows: Flags, problem: str) -> None:
        if rows.any():
            raise self.file_error(int(rows.argmax()), problem)

    def texts(self, column: Column) -> list[str] | None:
        found = self._find(column)
        return found and [_unguarded(row[found.place]) for row in self._rows]

    def frames(self, columns: Sequence[Column]) -> set[str]:
        """Those that the headings name."""
        return {found.frame for found in map(self._find, columns) if found and found.frame}

    def numbers(self, *groups: Sequence[Column]) -> list[Matrix | None]:
        """For each group of columns its values in SI units, or None if the file has none of the group."""
        located = [self._find_all(group) for group in groups]
        places = [found.place for group in located for found in group]
        try:
            mark = numerals.decimal_mark((row[at] for row in self._rows for at in places), self._delimiter)
        except numerals.DoubtError as doubt:
            row = next(number for number, row in enumerate(self._rows) if doubt.cell in row)
            problem = f"{excerpt(doubt.cell)} could be a decimal or a number of thousands"
            cure = "Save it with commas between cells, decimal points, and no separator of thousands"
            raise self.file_error(row, f"{problem}. {cure}") from None
        return [np.column_stack([self._values(found, mark) for found in group]) if group else None for group in located]

    def _values(self, found: Found, mark: str) -> np.ndarray:
        cells = [row[found.place] for row in self._rows]
        values = np.array([numerals.value(cell, mark, found.unit.exponent) for cell in cells], float)
        if not np.isfinite(values).all():
            row = int(np.isfinite(values).argmin())
            cell, heading = cells[row], self._headings[found.place]
            if not cell:
                raise self.file_error(row, f"{heading} is empty. Fill it in, or remove the row")
            if np.isnan(values[row]) and numerals.is_number(cell):
                problem = f"but other numbers have '{mark}' as their decimal mark. Use one mark throughout"
            else:
                problem = "which is not a finite number. Correct it, or remove the row"
            raise self.file_error(row, f"{heading} is {excerpt(cell)}, {problem}")
        return values * found.unit.factor

    def _find(self, column: Column) -> Found | None:
        try:
            return find(self._headings, column)
        except InputError as error:
            raise self.file_error(None, str(error)) from None

    def _find_all(self, group: Sequence[Column]) -> list[Found]:
        located = {column: self._find(column) for column in group}
        present = [found for found in located.values() if found]
        if present and (missing := [column.heading for column, found in located.items() if not found]):
            together = ", ".join(column.heading for column in group)
            raise self.file_error(None, f"there is no column {missing[0]}. Add it: {together} go together")
        return present

    def _take_rows(self, lines: Sequence[str], required: Sequence[Column]) -> None:
        width = len(self._headings)
        for number, cells in self._records(lines):
            if cells == self._headings:  # where two files were joined
                continue
            if any(cells[width:]):
                problem = f"has {len(cells)} cells under {width} headings"
                cure = "Give each column a heading, and use decimal points or semicolons between cells"
                raise file_error(self.path, number, f"{problem}. {cure}")
            cells += [""] * (width - len(cells))
            if not self._rows and self._took_units(cells, required[0]):
                continue
            if len(self._rows) == MAX_ROWS:
                raise self._too_long()
            self._rows.append(cells)
            self.lines.append(number)
        if not self._rows:
            raise self.file_error(None, "there are no rows below this header. Add some")

    def _took_units(self, cells: Sequence[str], column: Column) -> bool:
        """Join a row of units to the headings above it, unless they state the same already."""
        if any(map(numerals.is_number, cells)) or not any(is_unit(cell, column) for cell in cells):
            return False
        self._headings = [with_unit(*pair) for pair in zip(self._headings, cells, strict=False)]
        return True

    def _records(self, lines: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
        """The rows below the header that are neither blank nor comments, each with its line number."""
        body = enumerate(lines[self.header_line :], self.header_line + 1)
        for number, line in body:
            if line.lstrip().startswith(_COMMENT):
                self._check_comment(number, line.strip())
                continue
            is_open = _ends_inside_quotes(line, self._delimiter)
            while is_open:
                _, more = next(body, (0, None))
                if more is None or len(line) > _MAX_LINE_LENGTH:
                    raise file_error(self.path, number, "a quotation mark is never closed. Close or remove it")
                line += "\n" + more
                is_open = '"' not in more or _ends_inside_quotes(line, self._delimiter)
            if len(line) > _MAX_LINE_LENGTH:
                raise file_error(self.path, number, "is too long for a row. Put each row on a line of its own")
            if any(cells := _split(line, self._delimiter)):
                yield number, cells

    def _check_comment(self, number: int, line: str) -> None:
        """A spacecraft named #1 must not vanish without a word."""
        cells = _split(line, self._delimiter)
        is_row = len(cells) == len(self._headings) and sum(map(numerals.is_number, cells)) >= 3
        if is_row and not line[1].isspace():
            cure = f"Put a space after {line[0]} to leave the row out, or put the cell in double quotes"
            raise file_error(self.path, number, f"{excerpt(cells[0])} could start a row or a comment. {cure}")

    def _too_long(self) -> InputError:
        return file_error(self.path, None, f"has more rows than the limit of {MAX_ROWS:,}. Remove some")


def _header(path: Path, lines: Sequence[str], required: Sequence[Column]) -> tuple[int, list[str], str]:
    """Its line number, headings and delimiter. A title may name columns too, so the last such line wins."""
    best, most = None, 0
    wanted = ", ".join(column.heading for column in required)
    head = "\n".join(lines[:_HEADER_WITHIN_LINES])[:_MAX_LINE_LENGTH]
    for number, line in enumerate(head.split("\n"), 1):
        splits = {each: _headings(line, each) for each in _DELIMITERS}
        if not line.startswith(_COMMENT) and any(
            sum(map(numerals.is_number, cells)) >= len(required) for cells in splits.values()
        ):
            if most == len(required):
                break
            continue
        for delimiter, cells in splits.items():
            named = sum(any(names_column(cell, column) for cell in cells) for column in required)
            is_remark = best is not None and line.startswith(_COMMENT) and not lines[best[0] - 1].startswith(_COMMENT)
            if named > most or (named == len(required) and not is_remark):
                best, most = (number, cells, delimiter), named
            if named == len(required):
                break
    if best is None or most < 2:
        if not any(line.strip() for line in lines):
            raise file_error(path, None, f"is empty. It needs a header with {wanted}, and rows below it")
        problem = "has no header that names its columns and their units"
        raise file_error(path, None, f"{problem}. Put a line with {wanted} above the numbers")
    if missing := [each for each in required if not any(names_column(cell, each) for cell in best[1])]:
        raise file_error(path, best[0], f"there is no column {missing[0].heading}. The file needs {wanted}")
    return best


def _headings(line: str, delimiter: str) -> list[str]:
    """numpy and MATLAB write the header as a comment."""
    line = re.sub(r"^\s*[#%]+ *", "", line)
    if delimiter == " ":
        line = re.sub(r"(?<=\S) ([\[(])", r"\1", line)
    return _split(line, delimiter)


def _row_delimiter(lines: Sequence[str], of_header: str, width: int) -> str:
    """That of the header, unless it was typed by hand above rows that a program wrote with another."""
    first = next((line for line in lines if line.strip() and not line.startswith(_COMMENT)), "")
    if len(_split(first, of_header)) > 1:
        return of_header
    return next((each for each in _DELIMITERS if len(_split(first, each)) == width), of_header)


def _split(line: str, delimiter: str) -> list[str]:
    line = line[:_MAX_LINE_LENGTH]
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    if '"' in line or delimiter == " ":
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("\u200b") for cell in cells]


def _ends_inside_quotes(line: str, delimiter: str) -> bool:
    if line.count('"') % 2 == 0:
        return False
    reader = csv.reader([line[:_MAX_LINE_LENGTH], ""], delimiter=delimiter, skipinitialspace=True)
    next(reader)
    return reader.line_num > 1


def _unguarded(cell: str) -> str:
    """Text without the ="..." or the apostrophe that keeps a spreadsheet from reading it as a number."""
    if len(cell) > 2 and cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1].replace('""', '"')
    elif not cell.endswith("'"):
        cell = cell.removeprefix("'")
    return unicodedata.normalize("NFC", cell).replace("\u00a0", " ")
