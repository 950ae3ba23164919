"""The report: one HTML file that works offline."""

from pathlib import Path


def write_report(folder: Path) -> Path:
    """Write `report.html` in a run folder."""
    return folder / "report.html"
