"""The report: one HTML file that works offline."""

from collections.abc import Sequence
from pathlib import Path

from ..folder import REPORT


def write_report(folder: Path) -> Path:
    """Write `report.html` in a run folder."""
    return write_runs([folder], folder / REPORT)


def write_runs(folders: Sequence[Path], path: Path) -> Path:
    """Write the report of one run, or of several side by side."""
    from .layout import write_layout
    from .view import read_views

    return write_layout(read_views(folders), path)
