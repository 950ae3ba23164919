"""The functions of the Python interface."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from .launch import run_folder, running
from .launch.commands.assign import assign_slots
from .launch.display import progress_bar
from .launch.flight import prepare
from .launch.runtime.venue import Venue
from .results.run import Run

assign = assign_slots


def run(
    scenario: str | Path,
    out: str | Path | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    faults: Sequence[Mapping[str, Any]] = (),
    seed: int | None = None,
    backend: Literal["ray", "inline"] = "ray",
    workers: int | None = None,
    address: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Run:
    """Fly a scenario file or a built-in into the folder `out`, as `orbswarm run` does.

    `set` changes dotted keys, as in `{"radio.loss": 0.3}`, and `faults` adds entries to `[[faults]]`.
    Raises InputError before anything starts, and RunError if the run cannot finish.
    """
    began_s, venue = time.monotonic(), Venue(backend, workers, address)
    flight = prepare(scenario, {**(set or {}), **({} if seed is None else {"seed": seed})}, faults)
    folder = Path(out) if out else run_folder.default_folder(flight.loaded.name)
    with progress_bar(flight.loaded.name, shown=progress) as observer:
        return running.start(flight, folder, venue, observer, overwrite=overwrite, report=report, began_s=began_s)


def resume(
    folder: str | Path,
    *,
    backend: Literal["ray", "inline"] = "ray",
    workers: int | None = None,
    address: str | None = None,
    progress: bool = False,
) -> Run:
    """Finish a run that was interrupted or failed."""
    with progress_bar(Path(folder).name, shown=progress) as observer:
        return running.resume(Path(folder), Venue(backend, workers, address), observer)


def load(folder: str | Path) -> Run:
    """Open a run folder, finished or not."""
    return Run(folder)
