"""The one reader of tables: its rows, their numbers, and the columns that went unread."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ....core.arrays import Flags, Matrix
from ....core.errors import InputError
from . import numerals
from .columns import Column, Found, Unit, find, is_unit, with_unit
from .header import COMMENT, MAX_LINE_LENGTH, header_of, row_delimiter, split
from .text import excerpt, file_error, plain

MAX_ROWS = 200_000
_MAX_LINES = 3 * MAX_ROWS


class Table:
    """Each of `layouts` is a set of numeric columns that marks the header. The first that the file has is taken.

    A row's faults wait for `check`, since a row that is not wanted must not fail the file.
    """

    def __init__(self, path: Path, text: str, *layouts: Sequence[Column]) -> None:
        self.path = path
        if text.count("\n") > _MAX_LINES:
            raise self._too_long()
        lines = text.split("\n")
        self.layout, (self.header_line, self.headings, delimiter) = header_of(path, lines, layouts)
        self.title = "\n".join(lines[: self.header_line - 1])
        self._delimiter = row_delimiter(lines[self.header_line :], delimiter, len(self.headings))
        self.lines: list[int] = []
        self._rows: list[list[str]] = []
        self._faults: dict[int, str] = {}
        self._used: set[int] = set()
        self._take_rows(lines, self.layout)

    def file_error(self, row: int | None, problem: str) -> InputError:
        """Of a row, counted from 0, or else of the header."""
        return file_error(self.path, self.header_line if row is None else self.lines[row], problem)

    def refuse(self, rows: Flags, problem: str) -> None:
        for row in np.flatnonzero(rows).tolist():
            self._faults.setdefault(row, problem)

    def fault_of(self, row: int) -> str:
        return self._faults.get(row, "")

    def check(self, rows: Iterable[int]) -> None:
        """Raise the first fault in these rows."""
        if (row := next((row for row in rows if row in self._faults), None)) is not None:
            raise self.file_error(row, self._faults[row])

    def texts(self, column: Column) -> list[str] | None:
        found = self._find(column)
        return found and self.take(found.place)

    def cells(self, place: int) -> list[str]:
        return [_unguarded(row[place]) for row in self._rows]

    def take(self, place: int) -> list[str]:
        """The cells of a column, which then counts as read."""
        self._used.add(place)
        return self.cells(place)

    def unread(self) -> dict[int, str]:
        """By place, the headings that nobody has asked for. Not an empty column, nor the index that pandas writes."""
        return {
            place: heading or f"column {place + 1}"
            for place, heading in enumerate(self.headings)
            if place not in self._used and (heading or (place and any(row[place] for row in self._rows)))
        }

    def ignored_note(self, matters: Callable[[str], bool] = bool) -> tuple[str, ...]:
        return ignored_note(list(filter(matters, self.unread().values())))

    def has_any(self, columns: Sequence[Column]) -> bool:
        return any(map(self._find, columns))

    def frames(self, columns: Sequence[Column]) -> set[str]:
        """Those that the headings name."""
        return {found.frame for found in map(self._find, columns) if found and found.frame}

    def units(self, columns: Sequence[Column]) -> set[Unit]:
        return {found.unit for found in map(self._find, columns) if found}

    def numbers(self, *groups: Sequence[Column]) -> list[Matrix | None]:
        """For each group of columns its values in SI units, or None if the file has none of the group."""
        located = [self._find_all(group) for group in groups]
        places = [found.place for group in located for found in group]
        self._used.update(places)
        try:
            mark = numerals.decimal_mark((row[at] for row in self._rows for at in places), self._delimiter)
        except numerals.DoubtError as doubt:
            row = next(number for number, row in enumerate(self._rows) if doubt.cell in row)
            problem = f"{excerpt(doubt.cell)} could be a decimal or a number of thousands"
            cure = "Save it with commas between cells, decimal points, and no separator of thousands"
            raise self.file_error(row, f"{problem}. {cure}") from None
        return [np.column_stack([self._values(found, mark) for found in group]) if group else None for group in located]

    def _values(self, found: Found, mark: str) -> np.ndarray:
        """NaN in a row that has a fault."""
        cells, heading = [row[found.place] for row in self._rows], self.headings[found.place]
        values = np.array([numerals.value(cell, mark, found.unit.exponent) for cell in cells], float)
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            if not cells[row]:
                problem = "empty. Fill it in, or remove the row"
            elif np.isnan(values[row]) and numerals.is_number(cells[row]):
                cure = "Use one mark throughout"
                problem = f"{excerpt(cells[row])}, but other numbers have '{mark}' as their decimal mark. {cure}"
            else:
                problem = f"{excerpt(cells[row])}, which is not a finite number. Correct it, or remove the row"
            self._faults.setdefault(row, f"{heading} is {problem}")
            values[row] = np.nan
        return values * found.unit.factor

    def _find(self, column: Column) -> Found | None:
        try:
            return find(self.headings, column)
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
        width = len(self.headings)
        for number, cells in self._records(lines):
            if cells == self.headings:  # where two files were joined
                continue
            if any(cells[width:]):
                problem = f"has {len(cells)} cells under {width} headings"
                cure = "Give each column a heading, and use decimal points or semicolons between cells"
                self._faults[len(self._rows)] = f"{problem}. {cure}"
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
        self.headings = [with_unit(*pair) for pair in zip(self.headings, cells, strict=False)]
        return True

    def _records(self, lines: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
        """The rows below the header that are neither blank nor comments, each with its line number."""
        body = enumerate(lines[self.header_line :], self.header_line + 1)
        for number, line in body:
            if line.lstrip().startswith(COMMENT):
                self._check_comment(number, line.strip())
                continue
            is_open = _ends_inside_quotes(line, self._delimiter)
            while is_open:
                _, more = next(body, (0, None))
                if more is None or len(line) > MAX_LINE_LENGTH:
                    raise file_error(self.path, number, "a quotation mark is never closed. Close or remove it")
                line += "\n" + more
                is_open = '"' not in more or _ends_inside_quotes(line, self._delimiter)
            if len(line) > MAX_LINE_LENGTH:
                raise file_error(self.path, number, "is too long for a row. Put each row on a line of its own")
            if any(cells := split(line, self._delimiter)):
                yield number, cells

    def _check_comment(self, number: int, line: str) -> None:
        """A spacecraft named #1 must not vanish without a word."""
        cells = split(line, self._delimiter)
        is_row = len(cells) == len(self.headings) and sum(map(numerals.is_number, cells)) >= 3
        if is_row and not line[1].isspace():
            cure = f"Put a space after {line[0]} to leave the row out, or put the cell in double quotes"
            raise file_error(self.path, number, f"{excerpt(cells[0])} could start a row or a comment. {cure}")

    def _too_long(self) -> InputError:
        return file_error(self.path, None, f"has more rows than the limit of {MAX_ROWS:,}. Remove some")


def ignored_note(headings: Sequence[str]) -> tuple[str, ...]:
    if not headings:
        return ()
    return (f"{'this column is' if len(headings) == 1 else 'these columns are'} ignored: {', '.join(headings)}",)


def _ends_inside_quotes(line: str, delimiter: str) -> bool:
    if line.count('"') % 2 == 0:
        return False
    reader = csv.reader([line[:MAX_LINE_LENGTH], ""], delimiter=delimiter, skipinitialspace=True)
    next(reader)
    return reader.line_num > 1


def _unguarded(cell: str) -> str:
    """Text without the ="..." or the apostrophe that keeps a spreadsheet from reading it as a number."""
    if len(cell) > 2 and cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1].replace('""', '"')
    elif not cell.endswith("'"):
        cell = cell.removeprefix("'")
    return plain(cell)
