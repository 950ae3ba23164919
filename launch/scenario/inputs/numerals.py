"""Numbers as spreadsheets write them: with decimal commas, separators of thousands and typeset signs."""

import re
from collections.abc import Iterable

_TYPESET = str.maketrans("\u2212\u2013dD\u00a0\u202f\u2009\u2019'", "--ee     ")
"""Minus signs, Fortran's exponents, and the spaces and apostrophes that group digits."""
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""A thousand and something in one country, and one and a bit in the next."""
_NUMBERS = {
    point: re.compile(
        rf"([-+]?(?:\d+|[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+|(?=[{point}]\d))(?:[{point}]\d*)?)"
        r"(?:[eE]([-+]?\d{1,4}))?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}


class DoubtError(ValueError):
    """The cell could be read in two ways, a thousand times apart."""

    def __init__(self, cell: str) -> None:
        self.cell = cell


def is_number(cell: str) -> bool:
    return any(value(cell, point) is not None for point in ".,")


def value(cell: str, point: str, exponent: int = 0) -> float | None:
    """The number times 10**exponent, rounded once, so that 0.1234 km is the very same float as 123.4 m."""
    found = _NUMBERS[point].fullmatch(cell.translate(_TYPESET))
    if not found:
        return None
    digits = found[1].replace(" ", "").replace("," if point == "." else ".", "").replace(",", ".")
    return float(f"{digits}e{int(found[2] or 0) + exponent}")


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The point or the comma, for all the numbers of one file. Raises DoubtError."""
    doubtful, has_whole_numbers = None, False
    for cell in cells:
        if _EITHER_WAY.fullmatch(cell.translate(_TYPESET)):
            doubtful = doubtful or cell
            continue
        marks = [point for point in ".," if value(cell, point) is not None]
        if len(marks) == 1:
            return marks[0]
        has_whole_numbers |= bool(marks)
    if doubtful is None:
        return "."
    mark = "," if "," in doubtful else "."
    # Semicolons go with decimal commas. Otherwise, three digits after the mark in every cell are decimals.
    if mark == ("," if delimiter == ";" else ".") or not (has_whole_numbers or delimiter == ","):
        return mark
    raise DoubtError(doubtful)
