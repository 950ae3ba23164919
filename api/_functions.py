"""The functions of the Python interface."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from .launch.run import run_folder, running
from .launch.run.progress import progress_bar
from .launch.runtime.deployment import Deployment
from .launch.scenario.loading import ScenarioSource
from .launch.scenario.prepare import prepare
from .launch.tools.assign import assign_slots
from .results.run import Run

assign = assign_slots


def run(
    scenario: ScenarioSource,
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
    """Fly a scenario into the folder `out`, as `orbswarm run` does.

    It is a file, a built-in's name, or its keys as a dict or a `Scenario`. Among those keys, states may be arrays
    and a law may be a class.
    `set` changes dotted keys, as in `{"radio.loss": 0.3}`, and `faults` adds entries to `[[faults]]`.
    Raises InputError before anything starts, and RunError if the run cannot finish.
    """
    began_s, deployment = time.monotonic(), Deployment(backend, workers, address)
    prepared = prepare(scenario, {**(set or {}), **({} if seed is None else {"seed": seed})}, faults)
    folder = Path(out) if out else run_folder.default_folder(prepared.loaded.name)
    with progress_bar(prepared.loaded.name, shown=progress) as observer:
        return running.start(
            prepared, folder, deployment, observer, overwrite=overwrite, report=report, began_s=began_s
        )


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
        return running.resume(Path(folder), Deployment(backend, workers, address), observer)


def load(folder: str | Path) -> Run:
    """Open a run folder, finished or not."""
    return Run(folder)
