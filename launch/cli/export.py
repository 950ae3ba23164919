"""`orbswarm export`."""

from pathlib import Path
from typing import Annotated

import typer


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    formats: Annotated[list[str] | None, typer.Option("--format", metavar="csv|oem", help="By default both.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="By default DIR/export.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files that FOLDER holds.")] = False,
) -> None:
    """Write a run as CSV tables and CCSDS OEM ephemerides."""
    from ...results.export import write_exports
    from ...results.folder import EXPORT
    from ...results.run import Run
    from ...results.wording import counted
    from . import display

    run, names = Run(folder), [each.lower() for each in formats or ()]
    written = write_exports(run, names, out or run.folder / EXPORT, overwrite=overwrite or out is None)
    for name, paths in written.items():
        display.out.print(f"Wrote {counted(len(paths), f'{name.upper()} file')} in {paths[0].parent}")
    if not names and "oem" not in written:
        display.out.print("There is no OEM: a run in deep space has no orbit.")
    if run.summary["status"] != "complete":
        display.out.print(f"The run is {run.summary['status']}, so they stop short of its end.", style="yellow")
