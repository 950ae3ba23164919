"""Starting and resuming a run: the steps that the command line and the Python interface share."""

import time
from pathlib import Path

from ...agents.checks import LawError
from ...core.errors import InputError, RunError
from ...results.folder import REPORT, SCENARIO, TRACEBACK, write_atomically
from ...results.report import write_report
from ...results.run import Run
from ..runtime.deployment import Deployment
from ..runtime.warm_up import compile_kernels, idle_kernels
from ..scenario.prepare import PreparedScenario, prepare
from . import run_folder
from .driver import Driver
from .observer import Observer


def start(
    prepared: PreparedScenario,
    folder: Path,
    deployment: Deployment,
    observer: Observer,
    *,
    overwrite: bool = False,
    report: bool = True,
    began_s: float | None = None,
) -> Run:
    """Fly a new run into the folder. `began_s` is the monotonic time at which the user asked for it."""
    began_s, inputs = began_s or time.monotonic(), run_folder.stored_inputs(prepared.loaded)
    run_folder.check_vacant(folder, inputs, overwrite=overwrite)
    with deployment.ready_for(prepared), run_folder.claimed(folder):
        run_folder.store(folder, inputs)
        _drive(prepared, inputs, folder, deployment, observer, began_s)
        if report:
            write_report(folder)
    return Run(folder)


def resume(folder: Path, deployment: Deployment, observer: Observer) -> Run:
    """Finish the run in the folder, from its last checkpoint."""
    before = Run(folder).summary
    began_s = time.monotonic() - before["wall_s"]
    with run_folder.claimed(folder):
        if before["status"] == "complete":
            observer.tell("This run is already complete.")
        else:
            prepared = prepare(folder / SCENARIO).renamed(before["name"], before["notes"])
            inputs = run_folder.stored_inputs(prepared.loaded)
            (folder / REPORT).unlink(missing_ok=True)
            with deployment.ready_for(prepared):
                _drive(prepared, inputs, folder, deployment, observer, began_s, resuming=True)
        if not (folder / REPORT).exists():
            write_report(folder)
    return Run(folder)


def _drive(
    prepared: PreparedScenario,
    inputs: dict[str, bytes],
    folder: Path,
    deployment: Deployment,
    observer: Observer,
    began_s: float,
    *,
    resuming: bool = False,
) -> None:
    driver = Driver(prepared, folder, run_folder.fingerprint(inputs), observer, began_s)
    try:
        tick = driver.open()
        if resuming:
            observer.tell(f"Resuming at tick {tick}." if tick else "There is no usable checkpoint: starting over.")
        compile_kernels(prepared.scenario.swarm.assignment, observer.tell, observer.compiling, idle_kernels(prepared))
        with deployment.launch(prepared) as backend:
            driver.fly(backend)
        driver.complete()
    except KeyboardInterrupt:
        driver.abandon("interrupted", "it was interrupted")
        raise
    except LawError as error:
        driver.abandon("failed", str(error))
        if not error.trace:
            raise
        write_atomically(folder / TRACEBACK, error.trace.encode(errors="replace"))
        raise LawError(f"{error}. The whole traceback is in {folder / TRACEBACK}") from error
    except Exception as error:
        driver.abandon("failed", str(error) if isinstance(error, RunError | InputError) else repr(error))
        raise
