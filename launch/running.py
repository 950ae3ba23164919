"""Starting and resuming a run: the steps that the command line and the Python interface share."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..astro.errors import InputError, RunError
from ..results.folder import REPORT, SCENARIO
from ..results.report import write_report
from ..results.run import Run
from . import run_folder
from .checkpoint import Checkpoint, read_checkpoint
from .driver import Driver
from .flight import Flight, prepare
from .observer import Observer
from .runtime import sizing
from .runtime.crew import Crew
from .runtime.inline import InlineCrew
from .runtime.ray_crew import RayCrew
from .runtime.session import ray_is_running, ray_session
from .warm_up import compile_kernels


@dataclass(frozen=True)
class Venue:
    """Where a run is flown. It never changes the result."""

    backend: str = "ray"
    workers: int | None = None
    address: str | None = None

    def __post_init__(self) -> None:
        if self.backend not in ("ray", "inline"):
            raise InputError(f"there is no backend '{self.backend}'. Choose ray or inline")
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers must be at least 1, not {self.workers}")
        if self.address and self.backend == "inline":
            raise InputError("--address needs the ray backend. Leave out --backend inline")

    def check(self, flight: Flight) -> None:
        if self.backend == "inline":
            sizing.check_fits(flight, 0, sizing.free_memory_bytes())
        elif not (self.address or ray_is_running()):
            sizing.check_fits(flight, self._workers(flight, sizing.processors()), sizing.free_memory_bytes())

    @contextlib.contextmanager
    def crew(self, flight: Flight) -> Iterator[Crew]:
        if self.backend == "inline":
            yield InlineCrew(flight)
            return
        workers = self._workers(flight, sizing.processors())
        with ray_session(self.address, workers + 2) as session:
            if not session.private:
                resources = session.ray.cluster_resources()
                workers = self._workers(flight, max(int(resources.get("CPU", 1)), 1))
                sizing.check_fits(flight, workers, resources.get("memory", float("inf")))
            crew = RayCrew(flight, workers, session)
            try:
                yield crew
            finally:
                if not session.private:
                    crew.stop()

    def _workers(self, flight: Flight, cores: int) -> int:
        return sizing.choose_workers(len(flight.ids), self.workers, cores)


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
    venue.check(flight)
    with run_folder.claimed(folder):
        run_folder.store(folder, inputs)
        _drive(
            Driver(flight, folder, run_folder.fingerprint(inputs), observer, began_s),
            None,
            flight,
            venue,
            observer,
        )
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
            venue.check(flight)
            inputs = run_folder.fingerprint(run_folder.stored_inputs(flight.loaded))
            checkpoint = read_checkpoint(folder, inputs)
            observer.tell(
                f"Resuming at tick {checkpoint.tick}."
                if checkpoint
                else "No usable checkpoint: starting over."
            )
            (folder / REPORT).unlink(missing_ok=True)
            _drive(Driver(flight, folder, inputs, observer, began_s), checkpoint, flight, venue, observer)
        if not (folder / REPORT).exists():
            write_report(folder)
    return Run(folder)


def _drive(
    driver: Driver, checkpoint: Checkpoint | None, flight: Flight, venue: Venue, observer: Observer
) -> None:
    try:
        driver.open(checkpoint)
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
