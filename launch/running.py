"""Starting and resuming a run: the steps that the command line and the Python interface share."""

import time
from pathlib import Path

from ..astro.errors import InputError, RunError
from ..results.folder import REPORT, SCENARIO
from ..results.report import write_report
from ..results.run import Run
from . import run_folder
from .driver import Driver
from .flight import Flight, prepare
from .observer import Observer
from .runtime.venue import Venue
from .warm_up import compile_kernels


def start(
    flight: Flight,
    folder: Path,
    venue: Venue,
    observer: Observer,
    *,
    overwrite: bool = False,
    report: bool = True,
    began_s: float | None = None,
) -> Run:
    """Fly a new run into the folder. `began_s` is the monotonic time at which the user asked for it."""
    began_s, inputs = began_s or time.monotonic(), run_folder.stored_inputs(flight.loaded)
    run_folder.check_vacant(folder, inputs, overwrite=overwrite)
    with venue.ready_for(flight), run_folder.claimed(folder):
        run_folder.store(folder, inputs)
        _drive(flight, inputs, folder, venue, observer, began_s)
        if report:
            write_report(folder)
    return Run(folder)


def resume(folder: Path, venue: Venue, observer: Observer) -> Run:
    """Finish the run in the folder, from its last checkpoint."""
    before = Run(folder).summary
    began_s = time.monotonic() - before["wall_s"]
    with run_folder.claimed(folder):
        if before["status"] == "complete":
            observer.tell("This run is already complete.")
        else:
            flight = prepare(folder / SCENARIO).renamed(before["name"], before["notes"])
            inputs = run_folder.stored_inputs(flight.loaded)
            (folder / REPORT).unlink(missing_ok=True)
            with venue.ready_for(flight):
                _drive(flight, inputs, folder, venue, observer, began_s, resuming=True)
        if not (folder / REPORT).exists():
            write_report(folder)
    return Run(folder)


def _drive(
    flight: Flight,
    inputs: dict[str, bytes],
    folder: Path,
    venue: Venue,
    observer: Observer,
    began_s: float,
    *,
    resuming: bool = False,
) -> None:
    driver = Driver(flight, folder, run_folder.fingerprint(inputs), observer, began_s)
    try:
        tick = driver.open()
        if resuming:
            observer.tell(f"Resuming at tick {tick}." if tick else "There is no usable checkpoint: starting over.")
        compile_kernels(flight.scenario.swarm.assignment, observer.tell)
        with venue.crew(flight) as crew:
            driver.fly(crew)
        driver.complete()
    except KeyboardInterrupt:
        driver.abandon("interrupted", "it was interrupted")
        raise
    except Exception as error:
        driver.abandon("failed", str(error) if isinstance(error, RunError | InputError) else repr(error))
        raise
