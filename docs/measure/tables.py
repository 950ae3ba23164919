"""Finding the measured tables in the manual, and holding them against new measurements."""

import contextlib
import importlib
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import orbswarm

DOCS = Path(__file__).parents[1]
_USUAL_TOLERANCE = 0.02
"""Another processor changes the last bits, and a crowd's dodges can grow that into a per cent or two."""
_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e-?\d+)?")
Rows = Sequence[Sequence[Any]]


class Table(NamedTuple):
    page: str
    name: str
    headings: list[str]
    rows: list[list[str]]

    @property
    def label(self) -> str:
        return f"{self.page}:{self.name}"

    def function(self) -> Callable[[], Rows]:
        return getattr(importlib.import_module(f"{self.page.replace('-', '_')}_page"), self.name)


def tolerance(share: float) -> Callable[[Callable[[], Rows]], Callable[[], Rows]]:
    """For a table that varies more than most, as times do."""

    def mark(function: Callable[[], Rows]) -> Callable[[], Rows]:
        function.tolerance = share  # type: ignore[attr-defined]
        return function

    return mark


@contextlib.contextmanager
def flown(scenario: Any, changes: Mapping[str, Any] | None = None, **options: Any) -> Iterator[orbswarm.Run]:
    """A run in a folder that lasts as long as the block."""
    with tempfile.TemporaryDirectory(prefix="orbswarm-measure-") as folder:
        yield orbswarm.run(scenario, folder, set=changes, **{"backend": "inline", "report": False} | options)


def summary(scenario: Any, changes: Mapping[str, Any] | None = None, **options: Any) -> dict[str, Any]:
    with flown(scenario, changes, **options) as run:
        return run.summary


def bench(*arguments: str) -> Any:
    """What `orbswarm bench ... --json` prints."""
    with tempfile.TemporaryDirectory(prefix="orbswarm-measure-") as folder:
        command = [sys.executable, "-m", "orbswarm", "bench", *arguments, "--json"]
        return json.loads(subprocess.check_output(command, cwd=folder))


def measured_tables() -> list[Table]:
    tables = []
    for path in sorted(DOCS.glob("*.md")):
        for name, text in re.findall(r"<!-- measured: (\w+) -->\n+((?:\|.*\n?)+)", path.read_text("utf-8")):
            headings, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines())
            tables.append(Table(path.stem, name, headings, rows))
    return tables


def drifts(table: Table) -> list[str]:
    function = table.function()
    rows, share, found = list(function()), getattr(function, "tolerance", _USUAL_TOLERANCE), []
    if [len(row) + 1 for row in rows] != [len(row) for row in table.rows]:
        return ["its rows and columns are no longer those that are measured"]
    for (name, *printed), measured in zip(table.rows, rows, strict=True):
        for heading, text, value in zip(table.headings[1:], printed, measured, strict=True):
            values = value if isinstance(value, tuple) else (value,)
            if value is not None and not agrees(text, values, share):
                found.append(
                    f"{name}, {heading}: printed {text}, measured {', '.join(f'{each:.4g}' for each in values)}"
                )
    return found


def agrees(text: str, values: Sequence[float], share: float) -> bool:
    """The values are held against the first numbers in the text."""
    printed = [Decimal(each.replace(",", "")) for each in _NUMBER.findall(text)][: len(values)]
    return len(printed) == len(values) and all(
        abs(float(number) - value) <= max(0.5001 * 10.0 ** int(number.as_tuple().exponent), share * abs(value))
        for number, value in zip(printed, values, strict=True)
    )
