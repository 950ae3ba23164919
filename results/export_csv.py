"""A run's tables as CSV files that are safe to open in a spreadsheet."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from .folder import OPTIONAL_TABLES, TABLES
from .run import Run, damaged, has_table, read_parts, spacecraft_rows

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|january|february|march|april|june|july|august|sept"
_LOOKS_LIKE_A_VALUE = re.compile(
    rf"[\W\d]|(true|false)$|({_MONTHS}|september|october|november|december)[-/. ]*\d", re.IGNORECASE
)


def csv_paths(run: Run, folder: Path) -> dict[str, Path]:
    optional = [name for name in OPTIONAL_TABLES if has_table(run, name)]
    return {name: folder / f"{name}.csv" for name in (*TABLES, *optional, "spacecraft")}


def write_csv(run: Run, folder: Path) -> None:
    # Excel needs a byte-order mark to read UTF-8. Other readers can trip on it, so it is there only if needed.
    spacecraft = _spacecraft(run)
    texts = [*run.ids, *spacecraft["notes"].to_pylist()]
    texts += [each for part in read_parts(run, "targets") for each in part["id"].to_pylist()]
    if has_table(run, "telemetry"):
        texts += [each for part in read_parts(run, "telemetry") for each in part["name"].unique().to_pylist()]
    texts += spacecraft.column_names
    mark = b"" if all(map(str.isascii, texts)) else codecs.BOM_UTF8
    for name, path in csv_paths(run, folder).items():
        try:
            _write(path, mark, [spacecraft] if name == "spacecraft" else read_parts(run, name))
        except pa.ArrowInvalid as error:
            raise damaged(run.folder / name, error) from None


def as_text(cell: str) -> str:
    """With an apostrophe in front, if a spreadsheet would take it for a formula, a number or a date."""
    return f"'{cell}" if _LOOKS_LIKE_A_VALUE.match(cell) else cell


def _write(path: Path, mark: bytes, parts: Iterable[pa.Table]) -> None:
    guarded: Iterator[pa.Table] = map(_guarded, parts)
    first = next(guarded)
    with path.open("wb") as file:
        heading = io.StringIO()
        csv.writer(heading, lineterminator="\n").writerow(map(as_text, first.column_names))
        file.write(mark + heading.getvalue().encode())
        for part in itertools.chain([first], guarded):
            pyarrow.csv.write_csv(part, file, pyarrow.csv.WriteOptions(include_header=False))


def _guarded(table: pa.Table) -> pa.Table:
    for place, field in enumerate(table.schema):
        if pa.types.is_string(field.type):
            coded = table[place].combine_chunks().dictionary_encode()
            cells = pa.array(map(as_text, coded.dictionary.to_pylist()), pa.string())
            table = table.set_column(place, field, cells.take(coded.indices))
    return table


def _spacecraft(run: Run) -> pa.Table:
    return pa.Table.from_pylist([row | {"notes": "; ".join(row["notes"])} for row in spacecraft_rows(run)])
