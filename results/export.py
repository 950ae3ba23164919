"""Writing a run for other tools."""

from collections.abc import Collection
from pathlib import Path

from ..core.errors import InputError, RunError
from .export_csv import csv_paths, write_csv
from .export_oem import has_orbit, oem_paths, write_oem
from .run import Run

FORMATS = ("csv", "oem")


def write_exports(run: Run, formats: Collection[str], folder: Path, *, overwrite: bool) -> dict[str, list[Path]]:
    """The files of each format. With no format named, all that the run can be written in."""
    if unknown := sorted(set(formats) - set(FORMATS)):
        raise InputError(f"there is no format {unknown[0]!r}. Choose {' or '.join(FORMATS)}")
    if "oem" in formats and not has_orbit(run):
        raise InputError(f'{run.folder} was flown with world.dynamics = "free", and an OEM needs an orbit. Use csv')
    planned = {"csv": list(csv_paths(run, folder).values())}
    planned |= {"oem": oem_paths(run.ids, folder / "oem")} if has_orbit(run) else {}
    planned = {name: paths for name, paths in planned.items() if name in formats or not formats}
    if not overwrite and (clash := next((p for paths in planned.values() for p in paths if p.exists()), None)):
        raise InputError(f"{clash} already exists. Name another folder with --out, or add --overwrite")
    for name, paths in planned.items():
        place = paths[0].parent
        try:
            place.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{place} cannot be written ({error.strerror}). Name another with --out") from None
        try:
            (write_csv if name == "csv" else write_oem)(run, place)
        except OSError as error:
            cure = "Free some space, or close the program that has it open"
            raise RunError(f"{error.filename or place} could not be written: {error.strerror}. {cure}") from None
    return planned
