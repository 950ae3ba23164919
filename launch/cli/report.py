"""`orbswarm report`."""

from pathlib import Path
from typing import Annotated

import typer

from ...core.errors import InputError

_MOST_RUNS = 12


def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="One run folder, or several.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="By default DIR/report.html, or comparison.html for several runs."),
    ] = None,
) -> None:
    """Write the report of a run, or of several side by side."""
    from ...results.folder import REPORT
    from ...results.report import write_runs
    from . import display

    if len(folders) > _MOST_RUNS:
        raise InputError(f"a report compares at most {_MOST_RUNS} runs, not {len(folders)}. Name fewer")
    if out and (out.is_dir() or out.suffix.lower() not in (".html", ".htm")):
        raise InputError(f"--out names a file that ends in .html, and {out} is not one")
    path = out or (folders[0] / REPORT if len(folders) == 1 else Path("comparison.html"))
    display.out.print(f"Wrote {write_runs(folders, path)}")
